"""A failure probability with its uncertainty: one, or a table of them."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Literal

import numpy as np

from geordb_xl.core.arrays import Flags, Floats

Verdict = Literal["meets", "misses", "undecided"]


def reliability_index(pf: float) -> float:
    """The reliability index, beta = -Phi^-1(Pf). It is NaN for a Pf of 0 or 1, which samples cannot establish."""
    return -NormalDist().inv_cdf(pf) if 0 < pf < 1 else math.nan


def beta_of(pf: Floats) -> Floats:
    """The reliability index of each probability, kept finite for a Pf of 0 or 1. It guides searches."""
    return -np.vectorize(NormalDist().inv_cdf, otypes=[float])(np.clip(pf, 1e-100, 0.999))


@dataclass(frozen=True)
class Estimate:
    """A failure probability with its sampling error.

    Parameters
    ----------
    pf : The estimated probability.
    cov : Its standard error, over itself.
    interval : The ends of its 95% interval.
    bound : If true the samples did not resolve it: all they say is that it lies below `interval[1]`.
    pf_failed_calculations : The part of `pf` that is failed calculations counted as failures. It is NaN for a run of
        an earlier version, which did not keep them apart.

    Examples
    --------
    >>> estimate = gx.Estimate(9e-4, 0.1, (7.4e-4, 1.1e-3))
    >>> round(estimate.beta, 2), estimate.verdict(1e-3), estimate.verdict(1e-2)
    (3.12, 'undecided', 'meets')
    """

    pf: float
    cov: float
    interval: tuple[float, float]
    bound: bool = False
    pf_failed_calculations: float = field(default=0.0, kw_only=True, repr=False)

    @property
    def beta(self) -> float:
        """The reliability index, or NaN for a bound."""
        return math.nan if self.bound else reliability_index(self.pf)

    def verdict(self, target: float) -> Verdict:
        """`meets` if the whole interval lies below the target Pf, `misses` if it lies above, or else `undecided`."""
        low, high = self.interval
        if high < target:
            return "meets"
        if low > target:
            return "misses"
        return "undecided"


@dataclass(frozen=True)
class Estimates:
    """Many estimates, as arrays of one shape. Indexing down to one element gives an Estimate."""

    pf: Floats
    cov: Floats
    low: Floats
    high: Floats
    bound: Flags
    pf_failed_calculations: Floats = field(default_factory=lambda: np.zeros(()))  # By default there are none.

    def __post_init__(self) -> None:
        if self.pf_failed_calculations.shape != self.pf.shape:
            object.__setattr__(self, "pf_failed_calculations", np.full(self.pf.shape, self.pf_failed_calculations))

    @property
    def rule_of_three(self) -> Floats:
        """The rule-of-three bound: the 95% upper bound on the probability of an event that no sample shows.

        An estimate rests on about 1 / cov^2 failures, so each stands for a probability of pf cov^2, and the bound is
        three times that. It never exceeds `high`.
        """
        return np.where(self.bound, self.high, np.fmin(3 * self.pf * self.cov**2, self.high))

    @property
    def cautious_pf(self) -> Floats:
        """The Pf by which designs are ranked, and held against the target.

        A Pf that is only a bound counts by its upper limit. Any other is raised to at least the rule-of-three bound of
        its samples, so that a design with one or two failures never ranks as safer than one with none.
        """
        return np.maximum(self.pf, self.rule_of_three)

    def of_design(self, design: int) -> "Estimates":
        """One row of a table of (designs, events)."""
        return Estimates(*(part[design] for part in vars(self).values()))

    def __getitem__(self, at: int | tuple[int, ...]) -> Estimate:
        interval = (float(self.low[at]), float(self.high[at]))
        failed = float(self.pf_failed_calculations[at])
        return Estimate(
            float(self.pf[at]), float(self.cov[at]), interval, bool(self.bound[at]), pf_failed_calculations=failed
        )
