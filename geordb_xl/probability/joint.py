"""The joint distribution of all that is uncertain in a study."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import FaultList
from geordb_xl.core.study import Study
from geordb_xl.core.validation import correlation_faults
from geordb_xl.probability.distributions import marginal
from geordb_xl.probability.fields import FieldDistribution, field_distribution
from geordb_xl.probability.marginals import Marginal
from geordb_xl.probability.nataf import normal_correlations


@dataclass(frozen=True)
class Joint:
    """Arrays have one column per sample. `values` has a row per variable and then per cell of each field.

    `u`, in independent standard normal space, has a row per variable and then per eigenmode of each field.
    """

    marginals: tuple[Marginal, ...]
    correlated: list[int]  # the variables that have a correlation
    cholesky: Floats  # of their correlation matrix in normal space
    fields: tuple[FieldDistribution, ...]

    @property
    def dimension(self) -> int:
        return len(self.marginals) + sum(field.dimension for field in self.fields)

    @property
    def means(self) -> Floats:
        """(rows of `values`,)"""
        return np.concatenate([[m.mean for m in self.marginals], *(field.mean for field in self.fields)])

    @property
    def sds(self) -> Floats:
        """(rows of `values`,)"""
        return np.concatenate([[m.sd for m in self.marginals], *(field.sd for field in self.fields)])

    def to_physical(self, u: Floats) -> Floats:
        start = len(self.marginals)
        values = u[:start].copy()
        values[self.correlated] = self.cholesky @ values[self.correlated]
        for row, variable in enumerate(self.marginals):
            values[row] = variable.to_physical(values[row])
        parts = [values]
        for field in self.fields:
            parts.append(field.to_physical(u[start : start + field.dimension]))
            start += field.dimension
        return np.concatenate(parts) if self.fields else values

    def to_normal(self, values: Floats) -> Floats:
        start = len(self.marginals)
        u = np.empty((start, values.shape[1]))
        for row, variable in enumerate(self.marginals):
            u[row] = variable.to_normal(values[row])
        u[self.correlated] = np.linalg.inv(self.cholesky) @ u[self.correlated]
        parts: list[Floats] = [u]
        for field in self.fields:
            parts.append(field.to_normal(values[start : start + len(field.mean)]))
            start += len(field.mean)
        return np.concatenate(parts)

    def log_density(self, values: Floats) -> Floats:
        """Of the variables alone, without the fields: the marginals times the Gaussian copula."""
        total = np.zeros(values.shape[1])
        for row, variable in enumerate(self.marginals):
            total += variable.log_density(values[row])
        if self.correlated:
            z = np.array([self.marginals[row].to_normal(values[row]) for row in self.correlated])
            u = np.linalg.inv(self.cholesky) @ z
            total += 0.5 * np.sum(z**2 - u**2, axis=0) - np.sum(np.log(np.diag(self.cholesky)))
        return total


def joint_distribution(study: Study) -> Joint:
    """Raises InputError with every fault in the statistics."""
    return _joint_distribution(Study(variables=study.variables, correlations=study.correlations, fields=study.fields))


@lru_cache(maxsize=2)  # A command asks several times, and solving many correlations is slow.
def _joint_distribution(study: Study) -> Joint:
    faults = FaultList(correlation_faults(study))
    marginals: dict[str, Marginal] = {}
    for variable in study.variables:
        with faults.collecting():
            marginals[variable.name] = marginal(variable)
    fields = []
    for field in study.fields:
        with faults.collecting():
            fields.append(field_distribution(field))
    usable = [
        pair
        for pair in study.correlations
        if 0 < abs(pair.value) < 1 and len({pair.first, pair.second} & marginals.keys()) == 2
    ]
    linked = {name for pair in usable for name in (pair.first, pair.second)}
    names = [name for name in marginals if name in linked]
    with faults.collecting():
        matrix = normal_correlations(names, [marginals[name] for name in names], usable)
    faults.raise_any()
    correlated = [row for row, name in enumerate(marginals) if name in linked]
    return Joint(tuple(marginals.values()), correlated, np.linalg.cholesky(matrix), tuple(fields))
