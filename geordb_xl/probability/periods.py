"""The largest value of a load in another period. With independent years, that in n periods has the distribution F^n."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from geordb_xl.core.arrays import Floats
from geordb_xl.probability.marginals import ByQuantiles, Gumbel, Marginal, NumericalMoments, has_moment
from geordb_xl.probability.tabulated import Discrete

_FARTHEST_Z = 37.0  # Beyond this, the probability of a higher value underflows.


def largest_of(one_period: Marginal, periods: float) -> Marginal:
    """The distribution of the largest value in so many periods. That may be a fraction of one."""
    if periods == 1 or not one_period.sd:
        return one_period
    if isinstance(one_period, Discrete):
        probabilities = _of_discrete(one_period, periods)
        return Discrete(one_period.values[probabilities > 0], probabilities[probabilities > 0])
    if isinstance(one_period, Gumbel):
        return Gumbel(one_period.mean + one_period.scale * math.log(periods), one_period.sd)
    if isinstance(one_period, ByQuantiles) and one_period.mass == 1 and _is_extreme_value(one_period):
        return _moved_up(one_period, periods)
    return Largest(one_period, periods)


@dataclass(frozen=True)
class Largest(NumericalMoments):
    """F^n, as a change of the standard normal variable behind F. Logarithms keep the digits of both tails."""

    one_period: Marginal
    periods: float

    @property
    def support(self) -> tuple[float, float]:
        return self.one_period.support

    def has_moment(self, order: int) -> bool:
        return has_moment(self.one_period, order)

    def to_physical(self, z: Floats) -> Floats:
        return self.one_period.to_physical(_to_power(z, 1 / self.periods))

    def to_normal(self, x: Floats) -> Floats:
        return _to_power(self.one_period.to_normal(x), self.periods)

    def log_density(self, x: Floats) -> Floats:
        log_f = scipy.special.log_ndtr(self.one_period.to_normal(x))
        return math.log(self.periods) + (self.periods - 1) * log_f + self.one_period.log_density(x)


def _to_power(z: Floats, power: float) -> Floats:
    """The z whose probability is that of this z, raised to the power."""
    return scipy.special.ndtri_exp(power * scipy.special.log_ndtr(np.minimum(z, _FARTHEST_Z)))


def _of_discrete(one_period: Discrete, periods: float) -> Floats:
    """The probability of each value: F^n at it, times the share of that which the lower values do not take."""
    log_f = periods * scipy.special.log_ndtr(np.r_[-np.inf, one_period.steps, np.inf])
    return np.exp(log_f[1:]) * -np.expm1(-np.diff(log_f))


def _is_extreme_value(marginal: ByQuantiles) -> bool:
    return hasattr(marginal.parent, "dist") and marginal.parent.dist.name in ("gumbel_r", "genextreme")


def _moved_up(one_period: ByQuantiles, periods: float) -> ByQuantiles:
    """A Gumbel or GEV variable keeps its shape. This is exact even for a small fraction of the period."""
    old = one_period.parent.kwds
    shape = -old.get("c", 0.0)
    location = old["loc"] + old["scale"] * scipy.special.boxcox(periods, shape)
    parent = one_period.parent.dist(**{**old, "loc": location, "scale": old["scale"] * periods**shape})
    return ByQuantiles(parent, one_period.lower, one_period.upper)
