"""Bayes' rule: P(F | D) = p(D, F) / (p(D, F) + p(D, not F)).

Ching, in the report on short-cut simulation, Eq. (7). Counted on direct samples, it is Eq. (7) of Li, Zhang,
Cao, Tang and Au (2019), "Reliability sensitivity analysis of geotechnical monitoring variables using Bayesian
updating".
"""

import math
from dataclasses import dataclass

import scipy

from geordb_xl.core.estimate import Estimate

UNSEEN_SAMPLES = 3.0  # What no sample shows may be worth this many samples, with 95% confidence.
_FEW_OF_A_CLASS = 10
_FEW_IN_ALL = 50


@dataclass(frozen=True)
class Evidence:
    """How likely a reading is together with one class, failure or safety, up to a factor that both share."""

    total: float
    unseen: float  # how much more could have escaped the samples
    effective: float = 0.0  # how many samples of equal weight stand behind it
    cov: float = 0.0
    freedom: float = 1.0  # of `cov`

    @property
    def resolved(self) -> bool:
        """False if it rests on a few samples, which together count for less than half of one."""
        return self.effective >= _FEW_OF_A_CLASS or self.total > self.unseen / (2 * UNSEEN_SAMPLES)

    @property
    def doubt(self) -> float:
        """What the COV cannot be trusted to allow for."""
        return self.unseen if self.effective < _FEW_OF_A_CLASS else 0.0


@dataclass(frozen=True)
class Point:
    """The failure probability after a reading. `estimate` is None if the samples do not reach the reading."""

    estimate: Estimate | None
    samples: float = 0.0  # effective
    failures: float = 0.0  # effective

    @property
    def resolved(self) -> bool:
        return self.estimate is not None and not self.estimate.bound

    @property
    def rough(self) -> bool:
        """Whether it is a value that few samples support."""
        return self.resolved and (self.samples < _FEW_IN_ALL or self.failures < _FEW_OF_A_CLASS)


def bayes(failure: Evidence, safety: Evidence) -> Point:
    """The two are independent, so their squared COVs add up to the variance of the log of the odds."""
    a, b = (evidence.total if evidence.resolved else 0.0 for evidence in (failure, safety))
    if a + b < max(failure.unseen, safety.unseen):
        return Point(None)
    pf = a / (a + b)
    most = failure.total + failure.doubt
    low, high = a / (a + safety.total + safety.doubt), most / (most + b)
    error = math.hypot(failure.cov, safety.cov)
    if a and b and error:
        freedom = error**4 / (failure.cov**4 / failure.freedom + safety.cov**4 / safety.freedom)
        odds, reach = math.log(a / b), scipy.special.stdtrit(freedom, 0.975) * error
        low, high = (
            min(low, float(scipy.special.expit(odds - reach))),
            max(high, float(scipy.special.expit(odds + reach))),
        )
    shares = ((pf, failure.effective), (1 - pf, safety.effective))
    samples = 1 / sum(share**2 / effective for share, effective in shares if share)
    estimate = Estimate(pf, (1 - pf) * error if a else math.nan, (low, high), bound=not a)
    return Point(estimate, samples, failure.effective if a else 0.0)
