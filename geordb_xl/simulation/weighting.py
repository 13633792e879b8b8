"""The samples of one design with their probability weights: what every analysis works on.

After subset simulation the samples of level k that lie outside the next region stand for what lies between the
two regions, and those of the design's last level for all that is left: Cao et al. (2019), "Values of Monte Carlo
samples for geotechnical reliability-based design", Eq. (2).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from geordb_xl.core.arrays import Bits, Flags, Floats, Integers
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.memory import items_per_block
from geordb_xl.core.run import Failures, Samples, with_fixed_rows
from geordb_xl.simulation.chain_error import ChainError, chain_error
from geordb_xl.simulation.estimates import (
    EXTRA_DEGREES_OF_FREEDOM,
    Average,
    effective_count,
    from_average,
    from_counts,
    rule_of_three_bound,
    satterthwaite,
    stacked,
    widened,
)

# Importance weights add up to 1 only on average. If the system's Pf is above this, they are divided by their sum, so
# that it cannot exceed 1. A smaller Pf is left alone, because the noise of that sum would add to its error.
NORMALISED_ABOVE = 0.3


@dataclass(frozen=True)
class WeightedSamples:
    """The samples of one design. Their weights add up to 1, exactly if `normalised` and otherwise on average."""

    source: Samples
    design: int
    mode_count: int
    index: Integers | slice  # their indices in `source`
    weights: Floats  # (samples,)
    failing: Integers  # (failures,): the indices, among these samples, at which the system failed
    failed_bits: Bits  # (failures, bytes): the modes that failed there, packed
    possible: tuple[Integers, Bits] | None  # the same two with unknown outcomes as failures, if there are any
    chains: Callable[[], ChainError] | None  # None if the samples are independent
    equal: bool  # whether they are independent and of equal weight, so that failures can simply be counted
    normalised: bool = True
    failed_calculations: tuple[Integers, Bits] | None = None  # as `Samples.failed_calculations`, among these samples

    @cached_property
    def values(self) -> Floats:
        """(uncertain cells, samples)"""
        return with_fixed_rows(self.source.sampled[:, self.index], self.source.fixed)

    @property
    def readings(self) -> Floats:
        """(instruments, samples)"""
        source = self.source
        position = np.searchsorted(source.designs, self.design) if source.drawn_design is None else 0
        return source.readings[position][:, self.index]

    @cached_property
    def effective_count(self) -> float:
        return effective_count(self.weights)

    @property
    def at_worst(self) -> "WeightedSamples":
        """The samples with every unknown outcome taken for a failure."""
        failing, bits = self.possible or (self.failing, self.failed_bits)
        return replace(self, failing=failing, failed_bits=bits, possible=None)

    def as_own_set(self) -> Samples:
        """Direct samples that all the designs share, as the set of a study that has this design alone."""

        def listed(indices: Integers, bits: Bits) -> Failures:
            return Failures(np.array([0, len(indices)]), indices, bits)

        return replace(
            self.source,
            designs=np.zeros(1, np.intp),
            failures=listed(self.failing, self.failed_bits),
            possible_failures=listed(*self.possible) if self.possible else None,
            failed_calculations=listed(*self.failed_calculations) if self.failed_calculations else None,
            readings=self.readings[None],
        )

    def failed(self, events: Integers) -> Flags:
        """(events, failures): which of the failing samples are in each event, 0 being the system."""
        modes = np.maximum(events - 1, 0)
        flags = self.failed_bits.T[modes // 8] & (128 >> modes % 8).astype(np.uint8)[:, None] > 0
        flags[events == 0] = True
        return flags

    def failures(self, event: int) -> Integers:
        """The indices, among these samples, at which an event occurred."""
        return self.failing[self.failed(np.array([event]))[0]]

    def given(self, likelihood: Floats | Flags) -> "WeightedSamples":
        """The samples with each weight multiplied by a likelihood, or by a ratio of densities, and normalised."""
        weights = self.weights * likelihood
        return replace(self, weights=weights / (weights.sum() or 1.0), equal=False, normalised=True)

    def average(self, h: Floats | Flags, at: Integers | slice = slice(None)) -> Average:
        """The mean of each row of `h`, which holds the values at the samples `at`. All others count as 0."""
        terms = h * self.weights[at]
        mean = terms.sum(axis=1)
        if self.chains:
            variance, degrees = self.chains().of(self.chains().sums(terms, at), mean, self._baseline)
        else:  # Each sample's error is its term less its share of the mean.
            shares = self.weights if self.normalised else np.full(len(self.weights), 1 / len(self.weights))
            own = np.square(terms - mean[:, None] * shares[at])
            variance = own.sum(axis=1) + mean**2 * max(shares @ shares - shares[at] @ shares[at], 0)
            degrees = satterthwaite(own, variance)
        return Average(mean, variance, degrees + EXTRA_DEGREES_OF_FREEDOM)

    def estimates(self, events: Integers | None = None, rule_of_three: ArrayLike | None = None) -> Estimates:
        """The probabilities of the given events, by default the system and every mode.

        `rule_of_three` bounds those that no weighted sample shows. Its default is 3 / the effective sample size.
        """
        events = np.arange(1 + self.mode_count) if events is None else events
        moments = np.zeros((3, len(events)))
        for chunk in self.occurring(events):
            if self.equal:
                moments[0, chunk] = self.failed(events[chunk]).sum(axis=1)
            else:
                average = self.average(self.failed(events[chunk]), self.failing)
                moments[:, chunk] = average.mean, average.variance, average.degrees_of_freedom
        if self.equal:
            found = from_counts(moments[0].astype(np.int64), len(self.weights))
        else:
            rule_of_three = rule_of_three_bound(self.effective_count) if rule_of_three is None else rule_of_three
            found = from_average(Average(*moments), rule_of_three=rule_of_three, samples=self.effective_count)
        if self.failed_calculations:
            found = replace(found, pf_failed_calculations=found.pf * self.failed_calculation_shares()[events])
        return widened(found, self.at_worst.estimates(events, rule_of_three)) if self.possible else found

    def failed_calculation_shares(self) -> Floats:
        """(1 + modes,): the share of each event's probability that is failed calculations counted as failures."""
        if not self.failed_calculations:
            return np.zeros(1 + self.mode_count)
        indices, bits = self.failed_calculations  # The first bit is the system's, which is read as one more mode.
        part = replace(self, failing=indices, failed_bits=bits, mode_count=1 + self.mode_count).probabilities()[1:]
        whole = self.probabilities()
        # The two sums are rounded differently, which must not leave a trace of calculated failures where there is none.
        return np.round(np.divide(part, whole, out=np.zeros_like(part), where=whole > 0), 10)

    def running_estimates(self, counts: Integers) -> Estimates:
        """The system's Pf from the first n samples, for each n in `counts`. The samples must be independent."""
        if self.equal:
            certain, possible = (from_counts(np.searchsorted(s.failing, counts), counts) for s in (self, self.at_worst))
            return widened(certain, possible)
        rows = []
        for count in counts.tolist():
            weights = self.weights[:count]
            failing = self.failing[self.failing < count]
            weights = weights / (weights.sum() if self.normalised else count / len(self.weights))
            first = replace(
                self,
                weights=weights,
                failing=failing,
                failed_bits=self.failed_bits[: len(failing)],
                possible=None,
                failed_calculations=None,
            )
            rows.append(first.estimates(np.zeros(1, int), rule_of_three=1).of_design(0))
        return stacked(rows)

    def probabilities(self) -> Floats:
        """(1 + modes,): those of the system and every mode, without the work of finding their errors."""
        pf = np.zeros(1 + self.mode_count)
        for events in self.occurring(np.arange(len(pf)), groups=False):
            pf[events] = self.failed(events) @ self.weights[self.failing]
        return pf

    def effective_failures(self, factor: Floats | float = 1.0) -> Floats:
        """(1 + modes,): the effective number of each event's failure samples, with their weights times `factor`."""
        counts = np.zeros(1 + self.mode_count)
        weights = self.weights[self.failing] * factor
        for events in self.occurring(np.arange(len(counts)), groups=False):
            terms = self.failed(events) * weights
            terms /= np.maximum(terms.max(axis=1, keepdims=True), 1e-300)
            counts[events] = terms.sum(axis=1) ** 2 / np.maximum(np.einsum("ij,ij->i", terms, terms), 1)
        return counts

    def occurring(self, events: Integers, *, groups: bool = True) -> Iterator[Integers]:
        """The positions in `events` of the events that have a failure, in chunks that fit in memory.

        With `groups`, a chunk is also small enough for the sums over each chain that its variances need.
        """
        seen = np.r_[len(self.failing) > 0, np.unpackbits(np.bitwise_or.reduce(self.failed_bits, axis=0))]
        positions = np.flatnonzero(seen[events])
        group_count = self.chains().groups if groups and self.chains else 1
        step = items_per_block(4 * max(len(self.failing), group_count))  # An average holds four arrays of this size.
        return (positions[start : start + step] for start in range(0, len(positions), step))

    @cached_property
    def _baseline(self) -> list[Floats]:
        assert self.chains
        return self.chains().sums(self.weights[None])


class Weighting:
    """Hands out the weighted samples of each design of a run, sharing the work common to them."""

    def __init__(self, sets: Sequence[Samples], mode_count: int) -> None:
        self._sets, self._mode_count = sets, mode_count
        self._owner = {design: samples for samples in sets[1:] for design in samples.designs.tolist()}
        self._chain_error = cache(chain_error)

    def of(self, design: int) -> WeightedSamples:
        """The weighted samples of one design, from the last set that holds it."""
        samples = self._owner.get(design, self._sets[0])
        position = int(np.searchsorted(samples.designs, design))
        lineage = samples.lineage
        depth = int(lineage.depth[position]) if lineage else 0
        index: Integers | slice = slice(None) if samples.drawn_design is None else self._drawing[position]
        if lineage:
            index = np.arange(samples.count)[index]
            level = lineage.level[index]
            index = index[(level == depth) | ((level < depth) & ~lineage.seeded[index])]
        count = samples.count if isinstance(index, slice) else len(index)
        weights = np.full(count, 1 / max(count, 1)) if samples.weights is None else samples.weights[index]

        def among(failures: Failures) -> tuple[Integers, Bits]:
            entries = slice(failures.start[position], failures.start[position + 1])
            failing, bits = failures.sample[entries], failures.modes[entries]
            if isinstance(index, slice):
                return failing, bits
            places = np.searchsorted(index, failing)  # The index rises, so this is far faster than `np.isin`.
            counted = np.append(index, -1)[places] == failing
            return places[counted], bits[counted]

        @cache
        def chains() -> ChainError:
            assert lineage and not isinstance(index, slice)
            return self._chain_error(lineage, depth).among(index, few=samples.drawn_design is not None)

        failing, bits = among(samples.failures)
        normalised = samples.kind != "importance" or weights[failing].sum() > NORMALISED_ABOVE
        return WeightedSamples(
            samples,
            design,
            self._mode_count,
            index,
            weights / (weights.sum() or 1.0) if normalised else weights,
            failing,
            bits,
            among(samples.possible_failures) if samples.possible_failures else None,
            chains if depth else None,
            equal=samples.kind != "importance" and not depth,
            normalised=normalised,
            failed_calculations=among(samples.failed_calculations) if samples.failed_calculations else None,
        )

    @cached_property
    def _drawing(self) -> list[Integers]:
        """For each design, the samples that drew it. Only the first set of a run draws designs."""
        drawn = self._sets[0].drawn_design
        assert drawn is not None
        counts = np.bincount(drawn, minlength=len(self._sets[0].designs))
        return np.split(np.argsort(drawn, kind="stable"), np.cumsum(counts)[:-1])
