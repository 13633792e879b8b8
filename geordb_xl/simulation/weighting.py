"""The samples of one design with their probability weights: what every analysis works on.

After subset simulation the samples of level k that lie outside the next region stand for the stratum between
the two regions, and those of the design's last level for all that is left: Cao et al. (2019), "Values of
Monte Carlo samples for geotechnical reliability-based design", Eq. (2).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from geordb_xl.core.arrays import Bits, Flags, Floats, Integers
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.run import Samples
from geordb_xl.simulation.chain_error import ChainError, chain_error
from geordb_xl.simulation.estimates import Average, freedom, from_average, unseen_bound

_CHUNK = 1_000_000  # numbers worked on at a time, when there are thousands of modes
_EXTRA_FREEDOM = 3.0  # Where one term is all the variance, t would have 1 degree, and the interval no use.


@dataclass(frozen=True)
class WeightedSamples:
    """The samples of one design. Their weights add up to 1."""

    source: Samples
    design: int
    mode_count: int
    index: Integers | slice  # where they lie among the run's samples
    weights: Floats  # (samples,)
    failing: Integers  # (failures,): where, among these samples, the system failed
    failed_bits: Bits  # (failures, bytes): the modes that failed there, packed
    error: ChainError | None  # None if the samples are independent

    @cached_property
    def values(self) -> Floats:
        """(uncertain cells, samples)"""
        return self.source.values[:, self.index]

    @property
    def readings(self) -> Floats:
        """(instruments, samples)"""
        return self.source.readings[self.design if self.source.design is None else 0][:, self.index]

    @cached_property
    def effective_count(self) -> float:
        return effective_count(self.weights)

    def failed(self, events: Integers) -> Flags:
        """(events, failures): which of the failing samples are in each event, 0 being the system."""
        modes = np.maximum(events - 1, 0)
        flags = self.failed_bits.T[modes // 8] & (128 >> modes % 8).astype(np.uint8)[:, None] > 0
        flags[events == 0] = True
        return flags

    def failures(self, event: int) -> Integers:
        """Where, among these samples, an event occurred."""
        return self.failing[self.failed(np.array([event]))[0]]

    def given(self, likelihood: Floats | Flags) -> "WeightedSamples":
        """The samples with each weight multiplied by a likelihood, or by a ratio of densities."""
        weights = self.weights * likelihood
        return replace(self, weights=weights / (weights.sum() or 1.0))

    def average(self, h: Floats | Flags, at: Integers | slice = slice(None)) -> Average:
        """The mean of each row of `h`, which holds the values at the samples `at`. All others count as 0."""
        weights = self.weights[at]
        terms = h * weights
        mean = terms.sum(axis=1)
        if self.error:
            variance, degrees = self.error.of(self.error.sums(terms, at), mean, self._baseline)
        else:
            own = terms - mean[:, None] * weights
            own *= own
            rest = max(1 / self.effective_count - weights @ weights, 0) if self.effective_count else 0
            variance = own.sum(axis=1) + mean**2 * rest
            degrees = freedom(own, variance)
        return Average(mean, variance, degrees + _EXTRA_FREEDOM)

    def estimates(self, events: Integers | None = None, unseen: ArrayLike | None = None) -> Estimates:
        """The probabilities of the given events, by default the system and every mode.

        `unseen` bounds those that no sample shows; by default it is 3 / the effective number of samples.
        """
        events = np.arange(1 + self.mode_count) if events is None else events
        moments = np.zeros((3, len(events)))
        for chunk in self.occurring(events):
            average = self.average(self.failed(events[chunk]), self.failing)
            moments[:, chunk] = average.mean, average.variance, average.freedom
        unseen = unseen_bound(self.effective_count) if unseen is None else unseen
        return from_average(Average(*moments), unseen=unseen, samples=self.effective_count)

    def occurring(self, events: Integers) -> Iterator[Integers]:
        """The positions in `events` of those that have a failure, some at a time."""
        seen = np.r_[len(self.failing) > 0, np.unpackbits(np.bitwise_or.reduce(self.failed_bits, axis=0))]
        positions = np.flatnonzero(seen[events])
        step = 1 + _CHUNK // max(len(self.failing), self.error.groups if self.error else 1)
        return (positions[start : start + step] for start in range(0, len(positions), step))

    @cached_property
    def _baseline(self) -> list[Floats]:
        assert self.error
        return self.error.sums(self.weights[None])


def effective_count(weights: Floats) -> float:
    """How many samples of equal weight these are worth: Kish (1965), "Survey sampling"."""
    if not weights.any():
        return 0.0
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / np.square(scaled).sum())


class Weighting:
    """Hands out the weighted samples of each design of a run, sharing the work common to them."""

    def __init__(self, samples: Samples, mode_count: int) -> None:
        self._samples, self._mode_count = samples, mode_count
        self._strata: dict[int, tuple[Floats, ChainError | None]] = {}

    def of(self, design: int) -> WeightedSamples:
        samples, failures = self._samples, self._samples.failures
        weights, error = self._stratified(int(samples.lineage.depth[design]) if samples.lineage else 0)
        entries = slice(failures.start[design], failures.start[design + 1])
        failing, bits = failures.sample[entries], failures.modes[entries]
        if samples.design is None and not samples.lineage:
            return WeightedSamples(samples, design, self._mode_count, slice(None), weights, failing, bits, None)
        index = np.arange(samples.count) if samples.design is None else self._by_design[design]
        index, counted = index[weights[index] > 0], weights[failing] > 0
        weights = weights[index] / (weights[index].sum() or 1.0)
        failing = np.searchsorted(index, failing[counted])
        error = error and error.among(index, few=samples.design is not None)
        return WeightedSamples(samples, design, self._mode_count, index, weights, failing, bits[counted], error)

    @cached_property
    def _by_design(self) -> list[Integers]:
        design = self._samples.design
        assert design is not None
        counts = np.bincount(design, minlength=len(self._samples.failures.start) - 1)
        return np.split(np.argsort(design, kind="stable"), np.cumsum(counts)[:-1])

    def _stratified(self, depth: int) -> tuple[Floats, ChainError | None]:
        """The weight of every sample of the run, for a design whose last level is `depth`."""
        if depth not in self._strata:
            count, lineage = self._samples.count, self._samples.lineage
            if lineage is None:
                self._strata[depth] = np.full(count, 1 / count), None
            else:
                counted = (lineage.level == depth) | ((lineage.level < depth) & ~lineage.seeded)
                weights = counted * (lineage.probability / np.bincount(lineage.level))[lineage.level]
                self._strata[depth] = weights, chain_error(lineage, depth) if depth else None
        return self._strata[depth]
