"""The distribution of one variable, as a map from a standard normal z to the physical value x.

Normal and lognormal variables have closed forms. All others go through their quantile functions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any, Protocol

import numpy as np
import scipy

from geordb_xl.core.arrays import Floats

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_SMALLEST_TAIL = 1e-300  # It stands in for 0, so that logarithms and normal quantiles stay finite.
_SMALLEST_QUANTILE = 1e-70  # This is z = 17.7. Further out, SciPy's beta and Student's T give wrong quantiles.


class Marginal(Protocol):
    """The distribution of one variable. `to_physical` is x = F^-1(Phi(z)), and `to_normal` is its inverse."""

    @property
    def mean(self) -> float: ...

    @property
    def sd(self) -> float: ...

    @property
    def support(self) -> tuple[float, float]: ...

    def to_physical(self, z: Floats) -> Floats: ...

    def to_normal(self, x: Floats) -> Floats: ...

    def log_density(self, x: Floats) -> Floats: ...


def quantile(marginal: Marginal, probability: float) -> float:
    """The value below which the variable lies with this probability."""
    return float(marginal.to_physical(np.array([NormalDist().inv_cdf(probability)]))[0])


def has_moment(marginal: Marginal, order: int) -> bool:
    """Whether the moment of this order is finite: 1 for the mean, 2 for the variance."""
    return not isinstance(marginal, NumericalMoments) or marginal.has_moment(order)


def true_moments(marginal: Marginal) -> tuple[float | None, float | None]:
    """The mean and the SD, each None if the distribution has none."""
    mean = marginal.mean if has_moment(marginal, 1) else None
    sd = marginal.sd if has_moment(marginal, 2) else None
    return mean, sd


def integrated_moments(to_physical: Callable[[Floats], Floats]) -> tuple[float, float]:
    """The mean and the SD, by the trapezoidal rule in z."""
    z = np.linspace(-9, 9, 721)  # The steps are 0.025, and the probability beyond either end is about 1e-19.
    x = to_physical(z)
    weights = np.exp(-0.5 * z**2)
    mean = np.average(x, weights=weights)
    return float(mean), math.sqrt(np.average((x - mean) ** 2, weights=weights))


class NumericalMoments:
    """The `mean` and `sd` of a distribution that may have to integrate for them, or may have none.

    The median stands in for a missing mean. Half the range from 16% to 84% stands in for a missing SD.
    """

    def to_physical(self, z: Floats) -> Floats:
        raise NotImplementedError

    def has_moment(self, order: int) -> bool:
        return True

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return integrated_moments(self.to_physical)

    @cached_property
    def mean(self) -> float:
        return self._moments[0] if self.has_moment(1) else float(self.to_physical(np.zeros(1))[0])

    @cached_property
    def sd(self) -> float:
        return self._moments[1] if self.has_moment(2) else float(np.ptp(self.to_physical(np.array([-1.0, 1.0])))) / 2


@dataclass(frozen=True)
class Constant:
    mean: float
    sd = 0.0

    @property
    def support(self) -> tuple[float, float]:
        return self.mean, self.mean

    def to_physical(self, z: Floats) -> Floats:
        return np.full(np.shape(z), self.mean)

    def to_normal(self, x: Floats) -> Floats:
        return np.zeros(np.shape(x))

    def log_density(self, x: Floats) -> Floats:
        return np.where(x == self.mean, 0.0, -np.inf)


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float
    support = (-math.inf, math.inf)

    def to_physical(self, z: Floats) -> Floats:
        return self.mean + self.sd * z

    def to_normal(self, x: Floats) -> Floats:
        return (x - self.mean) / self.sd

    def log_density(self, x: Floats) -> Floats:
        return -0.5 * self.to_normal(x) ** 2 - math.log(self.sd) - _LOG_ROOT_TWO_PI


@dataclass(frozen=True)
class Lognormal:
    mean: float
    sd: float
    support = (0.0, math.inf)

    @cached_property
    def logarithm(self) -> Normal:
        """The distribution of ln(x)."""
        variance = math.log1p((self.sd / self.mean) ** 2)
        return Normal(math.log(self.mean) - variance / 2, math.sqrt(variance))

    def to_physical(self, z: Floats) -> Floats:
        return np.exp(self.logarithm.to_physical(z))

    def to_normal(self, x: Floats) -> Floats:
        return self.logarithm.to_normal(np.log(np.maximum(x, _SMALLEST_TAIL)))

    def log_density(self, x: Floats) -> Floats:
        log_x = np.log(np.maximum(x, _SMALLEST_TAIL))
        return np.where(x > 0, self.logarithm.log_density(log_x) - log_x, -np.inf)


@dataclass(frozen=True)
class Gumbel:
    """The usual distribution of a load. It is written out here, since SciPy's takes long to import."""

    mean: float
    sd: float
    support = (-math.inf, math.inf)

    @property
    def scale(self) -> float:
        return self.sd * math.sqrt(6) / math.pi

    @property
    def location(self) -> float:
        return self.mean - np.euler_gamma * self.scale

    def to_physical(self, z: Floats) -> Floats:
        return self.location - self.scale * np.log(np.maximum(-scipy.special.log_ndtr(z), _SMALLEST_QUANTILE))

    def to_normal(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            log_below = -np.exp((self.location - x) / self.scale)
        return scipy.special.ndtri_exp(np.clip(log_below, math.log(_SMALLEST_TAIL), -_SMALLEST_TAIL))

    def log_density(self, x: Floats) -> Floats:
        reduced = (x - self.location) / self.scale
        with np.errstate(over="ignore"):
            return -reduced - np.exp(-reduced) - math.log(self.scale)


@dataclass(frozen=True)
class ByQuantiles(NumericalMoments):
    """A frozen SciPy distribution, `parent`, truncated to lie between `lower` and `upper`.

    A cumulative probability near 1 loses the digits of a far tail, so the upper half uses the survival function.
    """

    parent: Any
    lower: float = -math.inf
    upper: float = math.inf

    @cached_property
    def support(self) -> tuple[float, float]:
        lower, upper = self.parent.support()
        return float(max(lower, self.lower)), float(min(upper, self.upper))

    @cached_property
    def mass(self) -> float:
        """The parent's probability between the bounds."""
        return float(self._between(*self.support))

    @cached_property
    def _tails(self) -> tuple[float, float]:
        """The parent's probability below the lower bound, and above the upper."""
        with np.errstate(all="ignore"):
            return float(self.parent.cdf(self.lower)), float(self.parent.sf(self.upper))

    @cached_property
    def _z_of_parents_median(self) -> float:
        """The z that maps to the median of the untruncated distribution. It is infinite if the bounds exclude that."""
        return float(scipy.special.ndtri(np.clip((0.5 - self._tails[0]) / self.mass, 0, 1)))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        if self._tails == (0, 0):
            return float(self.parent.mean()), float(self.parent.std())
        return integrated_moments(self.to_physical)

    def to_physical(self, z: Floats) -> Floats:
        flat = np.ravel(z)
        is_low = flat < self._z_of_parents_median
        # Indexing by position is far faster than indexing by a mask.
        low, high = np.flatnonzero(is_low), np.flatnonzero(~is_low)
        below = self._tails[0] + scipy.special.ndtr(flat[low]) * self.mass
        above = self._tails[1] + scipy.special.ndtr(-flat[high]) * self.mass
        x = np.empty(len(flat))
        # Far in the tails SciPy gives NaN for a few beta distributions. fmax and fmin then return the bound.
        lowest, highest = self.support
        x[low] = np.fmax(self.parent.ppf(np.maximum(below, _SMALLEST_QUANTILE)), lowest)
        x[high] = np.fmin(self.parent.isf(np.maximum(above, _SMALLEST_QUANTILE)), highest)
        return np.clip(x, lowest, highest, out=x).reshape(np.shape(z))

    def to_normal(self, x: Floats) -> Floats:
        below, above = self._between(self.lower, x), self._between(x, self.upper)
        z = scipy.special.ndtri(np.clip(np.minimum(below, above) / self.mass, _SMALLEST_TAIL, 0.5))
        return np.where(below < above, z, -z)

    def log_density(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            density = self.parent.logpdf(x) - math.log(self.mass)
        return np.where((x >= self.lower) & (x <= self.upper), density, -np.inf)

    def _between(self, start: Floats | float, stop: Floats | float) -> Floats:
        """The parent's probability between two values, taken from whichever tail loses fewer digits."""
        cdf = self.parent.cdf
        sf = self.parent.sf
        with np.errstate(all="ignore"):
            return np.where(cdf(start) < sf(stop), cdf(stop) - cdf(start), sf(start) - sf(stop))
