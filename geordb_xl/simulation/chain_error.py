"""The sampling error of an average over the levels of subset simulation.

To first order, the error is a sum of one term per sample. A sample that counts at level k adds its own
weighted deviation. A seed adds its share of the total T(k + 1) of all deeper levels, and every sample of
level k takes away its share of T(k). Terms within a group of related samples are added before squaring.

Grouping by chain gives the variance of Au and Beck (2001), "Estimation of small failure probabilities in
high dimensions by subset simulation", which leaves out the correlation between levels. Grouping by the
ancestor at level 0 includes it: Chan and Lai (2013), "A general theory of particle filters in hidden Markov
models and some applications". That one falls short when few families survive, so we take the larger.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.run import Lineage


@dataclass(frozen=True)
class ChainError:
    """Sparse matrices, with a row for each sample or level."""

    levels: Any  # (samples, levels): 1 where the sample is in the level
    members: tuple[Any, ...]  # for each grouping, (samples, groups): 1 where the sample is in the group
    shares: tuple[Any, ...]  # for each grouping, (levels, groups): the group's share of each total

    @property
    def groups(self) -> int:
        return max(members.shape[1] for members in self.members)

    def group_sums(self, terms: Floats, places: Integers) -> list[Floats]:
        """For each grouping, (rows of `terms`, groups). `places` says whose terms these are."""
        totals = np.cumsum((terms @ self.levels[places])[:, ::-1], axis=1)[:, ::-1]
        pairs = zip(self.members, self.shares, strict=True)
        return [terms @ members[places] + totals @ shares for members, shares in pairs]

    def of(self, terms: Floats, places: Integers, mean: Floats, baseline: list[Floats]) -> tuple[Floats, Floats]:
        """The variance of each mean, and its degrees of freedom by Satterthwaite's rule.

        `terms` are weight x value, and `baseline` the group sums of the weights alone.
        """
        variances, freedoms = [], []
        for sums, ones in zip(self.group_sums(terms, places), baseline, strict=True):
            squares = np.square(sums - mean[:, None] * ones)
            variances.append(squares.sum(axis=1))
            squares /= np.maximum(variances[-1], 1e-300)[:, None]
            freedoms.append(1 / np.maximum(np.einsum("ij,ij->i", squares, squares), 1e-12))
        return np.max(variances, axis=0), np.min(freedoms, axis=0)


def chain_error(lineage: Lineage, depth: int) -> ChainError:
    """The matrices for a design whose last level is `depth`."""
    from scipy.sparse import csr_array

    count = int(np.searchsorted(lineage.level, depth, side="right"))
    level, everyone, ones = lineage.level[:count], np.arange(count), np.ones(count)
    seeds = np.flatnonzero(lineage.seeded[:count] & (level < depth))
    share = np.r_[-1 / np.bincount(level)[level], 1 / np.bincount(level[seeds])[level[seeds]]]
    groupings = (lineage.chain[:count], lineage.root[:count])
    return ChainError(
        csr_array((ones, (everyone, level))),
        tuple(csr_array((ones, (everyone, group))) for group in groupings),
        tuple(csr_array((share, (np.r_[level, level[seeds] + 1], np.r_[g, g[seeds]]))) for g in groupings),
    )
