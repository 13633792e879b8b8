"""The density of a reading together with one class, from the weighted samples of a branch.

With a normal error, the density is the mean likelihood, which has no bias. With none, or one too small for the
samples to resolve, it is the probability of a narrow window around the reading, over the window's width.
"""

import math

import numpy as np

from geordb_xl.analysis.monitoring.branches import Branch
from geordb_xl.analysis.monitoring.evidence import UNSEEN_SAMPLES, Evidence
from geordb_xl.analysis.monitoring.readings import occurs
from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.simulation.weighting import effective_count

_CHAIN_SAMPLES = 3  # of Markov chains are taken to be worth one independent sample
_NARROWEST = 6  # Error SDs. In a window narrower than this, the error's own likelihood has samples enough.
_REACH = 38  # Error SDs. Further from a reading, the likelihood underflows.
_EQUAL = 1e-12  # relative


def mean_over(branch: Branch, at: Integers, h: Floats | Flags, unseen: float) -> Evidence:
    """The mean of `h`, which holds the values at the samples `at`. All others count as 0."""
    samples, unseen = branch.samples, float(unseen * UNSEEN_SAMPLES * _CHAIN_SAMPLES)
    terms = h * samples.weights[at]
    if not (total := float(terms.sum())) > 1e-200:
        return Evidence(0.0, unseen)
    average = samples.average(h[None] / total, at)
    effective = effective_count(terms) / (_CHAIN_SAMPLES if samples.error else 1)
    # Direct samples are shared by failure and safety. This COV allows for the one losing what the other gains.
    cov = math.sqrt(average.variance[0] if samples.error else 1 / effective)
    return Evidence(total, unseen, effective, cov, float(average.freedom[0]))


def by_class(branch: Branch, at: Integers, h: Floats | Flags, unseen: float) -> list[Evidence]:
    """As `mean_over`: for failure, and then for safety unless the branch is confined to failure."""
    failed = branch.failed[at]
    return [
        mean_over(branch, at[part], h[part], unseen) for part in ([failed] if branch.confined else [failed, ~failed])
    ]


def mean_likelihood(branch: Branch, likelihood: Floats | Flags) -> list[Evidence]:
    """By class, for a likelihood of at most 1 that is given for every sample."""
    return by_class(branch, np.arange(len(likelihood)), likelihood, branch.samples.weights[-1])


class Density:
    """Of one instrument's prediction, with failure and with safety. The two share their window.

    `width` is that of the window where no sample can suggest one.
    """

    def __init__(self, branch: Branch, instrument: int, error_sd: float, width: float) -> None:
        predicted = branch.samples.readings[instrument]
        at = np.flatnonzero(occurs(predicted) & (branch.failed | (not branch.confined)))
        self._at = at[np.argsort(predicted[at])]
        self._values, self._weights = predicted[self._at], branch.samples.weights[self._at]
        self._branch, self._error_sd, self._width = branch, error_sd, width
        # The window narrows as N^(-1/5), so that its bias and its noise fall together.
        self._neighbours = max(20, round(len(branch.tiers[0].failed) ** 0.8 / 2))

    def at(self, centre: float) -> list[Evidence]:
        """The density, for the reading that a prediction of `centre` gives on average."""
        half, sd = self._half_width(centre), self._error_sd
        if sd and half < _NARROWEST * sd:
            near, peak = self._within(centre, _REACH * sd), 1 / (sd * math.sqrt(2 * math.pi))
            return self._mean(centre, near, np.exp(-np.square((self._values[near] - centre) / sd) / 2), peak)
        near = self._within(centre, half) if half else slice(0)
        return self._mean(centre, near, np.ones(len(self._values[near])), 1 / (2 * half or self._width))

    def exactly(self, centre: float) -> list[Evidence]:
        """The probability of this very value, which a stepped or capped prediction can have."""
        near = self._within(centre, _EQUAL * abs(centre))
        return self._mean(centre, near, np.ones(len(self._values[near])), 1.0)

    def _mean(self, centre: float, near: slice, shape: Floats, peak: float) -> list[Evidence]:
        if len(self._values):
            weight = self._weights[np.argmin(np.abs(self._values - centre))]
        else:
            weight = self._branch.samples.weights[-1]
        return by_class(self._branch, self._at[near], peak * shape, peak * weight)

    def _within(self, centre: float, half: float) -> slice:
        values = self._values
        return slice(np.searchsorted(values, centre - half), np.searchsorted(values, centre + half, side="right"))

    def _half_width(self, centre: float) -> float:
        """Wide enough for the nearest samples, but over no edge, gap or spike. 0 if no such window has any."""
        values = self._values
        if not len(values) or not values[0] < centre < values[-1]:
            return 0.0
        count = min(self._neighbours, len(values) - 1)
        half = min(np.partition(np.abs(values - centre), count)[count], centre - values[0], values[-1] - centre)
        while half > _EQUAL * abs(centre) and len(weights := self._weights[near := self._within(centre, half)]):
            inner, failed = np.abs(values[near] - centre) <= half / 2, self._branch.failed[self._at[near]]
            if 0 < inner.mean() < 1 and all(_even(weights[part], inner[part]) for part in (failed, ~failed)):
                return float(half)
            half /= 2
        return 0.0


def _even(weights: Floats, inner: Flags) -> bool:
    """Whether the inner half of a window holds half of the weight, to within three standard errors."""
    if not len(weights):
        return True
    return abs(weights @ inner / weights.sum() - 0.5) < 1.5 * math.sqrt(_CHAIN_SAMPLES / effective_count(weights))
