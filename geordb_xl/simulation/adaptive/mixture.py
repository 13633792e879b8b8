"""The importance sampling density: a mixture of normal distributions in standard normal space.

Each sample is weighted by the density of the whole mixture, and some components are wide ones at the origin, which
bound every weight: defensive importance sampling, as in Owen and Zhou (2000), "Safe and effective importance
sampling". The other components are refitted to weighted failure samples by expectation-maximisation.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.simulation.regions.shrinkage import trusted_shift

# The defensive components get at least this share. A larger one bounds the weights more tightly, but leaves fewer
# samples for the known failure regions.
DEFENSIVE_SHARE = 0.15
# The range of a component's variance across its axis. Below 1/2 the weights of that component alone would have infinite
# variance, and near 1/2 their tail is heavy. The upper limit keeps a noisy fit from spreading too thinly.
_VARIANCES = (0.7, 3.0)
# Failures crowd against the limit state, so along its axis a component may be narrow. It gets this variance, the least
# that keeps the variance of its weights finite, plus that of its failures.
_LEAST_ALONG = 0.5


@dataclass(frozen=True)
class Mixture:
    """Each component has one variance along the line from the origin to its centre, and another across it.

    The defensive components come last, and are alike in all directions.
    """

    centres: Floats  # (components, dimension)
    along: Floats  # (components,)
    across: Floats  # (components,)
    shares: Floats  # (components,), adding up to 1
    defensive: int  # how many of the components are defensive

    @cached_property
    def _axes(self) -> tuple[Floats, Floats, Floats]:
        """Each component's distance from the origin, its direction, and its variance along that."""
        distance = np.linalg.norm(self.centres, axis=1)
        direction = self.centres / np.maximum(distance, 1e-300)[:, None]
        return distance, direction, np.where(distance > 0, self.along, self.across)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw points from the mixture, shaped (dimension, count)."""
        _, direction, along = self._axes
        component = np.searchsorted(np.cumsum(self.shares[:-1]), rng.random(count))
        z = rng.standard_normal((self.centres.shape[1], count))
        axis = direction.T[:, component]
        sd_along = np.sqrt(along)[component]
        sd_across = np.sqrt(self.across)[component]
        return self.centres.T[:, component] + sd_across * z + (sd_along - sd_across) * np.sum(z * axis, axis=0) * axis

    def _ratios(self, u: Floats) -> Floats:
        """(components, points): each component's density times its share, over the standard normal density."""
        distance, direction, along = (part[:, None] if part.ndim == 1 else part for part in self._axes)
        squared = np.einsum("ij,ij->j", u, u)
        length = direction @ u
        across = self.across[:, None]
        exponent = squared - (length - distance) ** 2 / along - (squared - length**2) / across
        exponent -= np.log(along) + (len(u) - 1) * np.log(across)
        return self.shares[:, None] * np.exp(np.clip(exponent / 2, -300, 300))

    def weights(self, u: Floats) -> Floats:
        """The importance weight of each point: the standard normal density divided by the mixture's."""
        return 1 / self._ratios(u).sum(axis=0)

    def refitted(self, u: Floats, weights: Floats) -> "Mixture":
        """One step of expectation-maximisation towards the distribution of these weighted points."""
        ratios = self._ratios(u)
        free = slice(len(self.shares) - self.defensive)
        responsibility = ratios / ratios.sum(axis=0)
        claims = responsibility * (weights / weights.sum())
        shares = claims.sum(axis=1)
        own = claims[free] / np.maximum(shares[free], 1e-300)[:, None]
        effective = own.sum(axis=1) ** 2 / np.maximum(np.sum(own**2, axis=1), 1e-300)
        # A component with no failures near it still has tiny responsibilities for distant ones, which must not move it.
        effective = np.minimum(effective, responsibility[free].sum(axis=1))
        centres = self.centres.copy()
        along = self.along.copy()
        across = self.across.copy()
        centres[free] += trusted_shift(own @ u.T - centres[free], effective)
        distance, direction, _ = (part[free] for part in replace(self, centres=centres)._axes)
        length = direction @ u
        # The present variances count for as much as 10 samples, which damps the noise of the new estimates.
        trust = effective / (effective + 10)
        found = _LEAST_ALONG + np.sum(own * (length - distance[:, None]) ** 2, axis=1)
        along[free] += trust * (np.minimum(found, 1) - along[free])
        found = np.sum(own * (np.einsum("ij,ij->j", u, u) - length**2), axis=1) / max(len(u) - 1, 1)
        across[free] += trust * (np.clip(found, *_VARIANCES) - across[free])
        defended = max(shares[free.stop :].sum(), DEFENSIVE_SHARE)
        shares[free] *= (1 - defended) / shares[free].sum()
        shares[free.stop :] *= defended / shares[free.stop :].sum()
        return replace(self, centres=centres, along=along, across=across, shares=shares)


def mixture_at(centres: Floats, across: Floats, shares: Floats, betas: Floats) -> Mixture:
    """A mixture of these components, and for each of `betas` a defensive one that is wide enough to reach it."""
    dimension = centres.shape[1]
    count = len(betas)
    shares = np.r_[(1 - DEFENSIVE_SHARE) * shares / shares.sum(), np.full(count, DEFENSIVE_SHARE / count)]
    variances = np.r_[np.clip(across, *_VARIANCES), 1 + betas**2 / dimension]
    return Mixture(np.vstack([centres, np.zeros((count, dimension))]), np.ones(len(shares)), variances, shares, count)
