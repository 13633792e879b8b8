"""The Run: weighted samples, which of them failed, and what is needed to estimate the sampling error.

Every simulator returns one. `simulation.weighting.Weighting` gives the samples of one design, from which every estimate
follows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from geordb_xl.core.arrays import Bits, Flags, Floats, Integers
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.findings import Finding
from geordb_xl.core.sizing import Sizing
from geordb_xl.core.study import Study
from geordb_xl.core.surrogate_record import SurrogateRecord
from geordb_xl.core.version import __version__

SYSTEM = 0
"""The column of system failure (any mode fails) among a design's events. The modes follow, as in `mode_names`."""


@dataclass(frozen=True)
class Failures:
    """The samples that failed, design by design: the design at position d owns the entries `start[d]:start[d + 1]`."""

    start: Integers  # (designs + 1,)
    sample: Integers  # (entries,), rising within a design
    modes: Bits  # (entries, ceil(modes / 8)): the modes that failed


@dataclass(frozen=True, eq=False)
class Lineage:
    """How the samples of Markov chains are related, from which the sampling error of their estimates follows."""

    level: Integers  # (samples,)
    chain: Integers  # (samples,): numbered over the whole run; each sample of level 0 is a chain of its own
    root: Integers  # (samples,): the sample of level 0 from which this one descends
    seeded: Flags  # (samples,): whether it lies in the next level's region, whose samples then stand for it
    depth: Integers  # (designs,): the last level at which each design was calculated


@dataclass(frozen=True, kw_only=True)
class Samples:
    """A set of weighted samples, and what happened to them in some of the designs."""

    designs: Integers  # (designs,): the numbers of those designs, rising
    sampled: Floats  # the rows of `values` that are not fixed
    fixed: Floats | None = None  # (uncertain cells,): the value of each constant that is left out of those, or else NaN
    weights: Floats | None = None  # (samples,): the probability that each stands for; None if all are equal
    failures: Failures
    # The failures if every UNKNOWN response is counted as failing. None if no response was UNKNOWN.
    possible_failures: Failures | None = None
    # The failures that are only failed calculations, or None if there are none. Their bits are those of the system and
    # then the modes. The system's is set if no mode failed by a calculated response.
    failed_calculations: Failures | None = None
    # (designs, instruments, samples): what the model predicts for each instrument. The first axis has length 1 if
    # `drawn_design` is set.
    readings: Floats
    drawn_design: Integers | None = None  # (samples,): the design that each drew; None if all designs share them
    lineage: Lineage | None = None  # None if the samples are independent

    @property
    def count(self) -> int:
        return self.sampled.shape[1]

    @property
    def cells(self) -> int:
        return len(self.sampled if self.fixed is None else self.fixed)

    @cached_property
    def values(self) -> Floats:
        """(uncertain cells, samples): physical values, laid out by `spans(study.uncertain)`."""
        return with_fixed_rows(self.sampled, self.fixed)

    def without_values(self) -> "Samples":
        return replace(self, sampled=np.empty((0, self.count)), fixed=None)

    @property
    def kind(self) -> Literal["direct", "importance", "subset"]:
        if self.lineage:
            return "subset"
        return "direct" if self.weights is None else "importance"

    @property
    def direct_counts(self) -> Integers:
        """(designs,): how many of each design's samples are direct, as those of a subset simulation's level 0 are."""
        direct = self.lineage.level == 0 if self.lineage else np.full(self.count, self.weights is None)
        if self.drawn_design is None:
            return np.full(len(self.designs), np.count_nonzero(direct))
        return np.bincount(self.drawn_design[direct], minlength=len(self.designs))


def with_fixed_rows(sampled: Floats, fixed: Floats | None) -> Floats:
    """A row for each entry of `fixed`: that value throughout or, where it is NaN, the next row of `sampled`."""
    if fixed is None:
        return sampled
    values = np.empty((len(fixed), sampled.shape[1]))
    values[:] = fixed[:, None]
    values[np.isnan(fixed)] = sampled
    return values


@dataclass(frozen=True)
class Level:
    """One level of subset simulation. Level 0 is direct simulation: no seeds, and no acceptance rate."""

    seeds: int
    samples: int
    conditional_probability: float  # of this level's region, given the one before
    acceptance_rate: float | None
    events_reached: int  # the number of events whose failure region was reached at this level


@dataclass(frozen=True)
class Curves:
    """One curve for each design, both arrays being (designs, points). NaN pads a shorter curve."""

    x: Floats
    y: Floats


@dataclass(frozen=True, kw_only=True)
class Run:
    """The outcome of one simulation."""

    study: Study
    method: str
    seed: int
    drawn: int  # samples simulated; more than were kept if the run was too large to keep whole
    # (designs,): how many samples were drawn from the inputs' own distributions, with no steering, kept or not. After
    # an update, it is the number of such samples of the new statistics that they are sure to be worth.
    direct_samples: Integers
    evaluations: int  # (sample, design) pairs calculated
    errors: int  # evaluations in which a failure mode's response failed to calculate
    unknown: int = 0  # evaluations in which a failure mode's response was UNKNOWN (see `core.model`)
    estimates: Estimates  # (designs, 1 + modes), from every sample drawn
    # The first set covers every design. A later set supersedes it for the designs that the later one covers.
    samples: tuple[Samples, ...]
    # (designs, response cells, some samples): responses to unconditional samples, laid out by
    # `spans(study.responses)`. NaN marks a failed calculation, and pads a design that drew fewer.
    unconditional: Floats
    tails: Curves | None = None  # subset simulation: the probability (y) that the system's margin is below x
    levels: tuple[Level, ...] = ()
    budget_spent: bool = False  # whether `auto` stopped because its budget of evaluations ran out
    reweighted: bool = False  # If true, the study and the estimates are those of an update, which is never stored.
    findings: tuple[Finding, ...] = ()
    sizing: Sizing | None = None  # None unless `size` made the run
    surrogate: SurrogateRecord | None = None  # If given, the samples and their responses are a surrogate's.
    # The command that ran the simulation fills in the fields below, since a simulator knows nothing of the workbook.
    costs: Floats | None = None  # (designs,)
    costs_from_python: bool = False  # If true, a function took the place of the sheet's Cost.
    engine: str = "python"
    solver: str = ""  # The command of `--solver`. It is kept for the report to show, and is never run from here.
    batch: int | None = None  # as `--batch` gave it
    fingerprint: Mapping[str, str] = field(default_factory=dict)  # hashes that show whether the model has changed
    version: str = __version__  # of geordb-xl, when it made the run

    @property
    def current_sizing(self) -> Sizing | None:
        """What `size` found, unless the statistics, the target or the costs on which that rests have changed."""
        return None if not self.sizing or self.sizing.outdated or self.reweighted else self.sizing

    @property
    def command(self) -> str:
        """The command that makes such a run again."""
        return "size" if self.sizing else "run"

    @property
    def excluded_pf(self) -> Floats:
        """(designs,): a likelier way to fail would have shown in the direct samples, 19 times in 20."""
        return 3 / np.maximum(self.direct_samples, 3)

    @property
    def is_steered(self) -> bool:
        """Whether some evaluations were no direct samples, so that a share of the evaluations is no probability."""
        return bool(self.evaluations > self.direct_samples.sum())

    @property
    def may_meet(self) -> Flags:
        """(designs,): whether each may be said to meet a target. With a surrogate, that takes a clean audit."""
        if not self.surrogate:
            return np.ones(len(self.direct_samples), bool)
        return self.surrogate.audits.clean & (not self.reweighted)

    def samples_of(self, design: int) -> Samples:
        """The set of samples on which this design's estimates rest."""
        return next(samples for samples in reversed(self.samples) if design in samples.designs)


def direct_samples_needed(target: float) -> int:
    """The fewest direct samples that bring `Run.excluded_pf` below the target."""
    return int(3 / target) + 1
