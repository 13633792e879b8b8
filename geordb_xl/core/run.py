"""The Run: samples, their probability weights, and what happened to them.

Every simulator returns one. Analyses read it through `simulation.weighting.Weighting`, which hides
the differences between the methods.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from geordb_xl.core.arrays import Bits, Flags, Floats, Integers
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.study import Study

SYSTEM = 0
"""The events of a design are its system, in column 0, and then its modes, in the order of `mode_names`."""


@dataclass(frozen=True)
class Failures:
    """The samples that failed, design by design: design d owns the entries `start[d]:start[d + 1]`."""

    start: Integers  # (designs + 1,)
    sample: Integers  # (entries,), rising within a design
    modes: Bits  # (entries, ceil(modes / 8)): the modes that failed


@dataclass(frozen=True)
class Lineage:
    """How Markov chain samples came about. It gives their weights and their correlation."""

    level: Integers  # (samples,)
    chain: Integers  # (samples,): numbered over the whole run; each sample of level 0 is a chain of its own
    root: Integers  # (samples,): the sample of level 0 from which this one descends
    seeded: Flags  # (samples,): whether it lies in the next level's region
    probability: Floats  # (levels,): of each level's region
    depth: Integers  # (designs,): the last level at which each design was calculated


@dataclass(frozen=True)
class Samples:
    """The samples that a run kept."""

    values: Floats  # (uncertain cells, samples): physical values, laid out by `spans(study.uncertain)`
    failures: Failures
    readings: Floats  # (designs, instruments, samples): predictions; the first axis is 1 if `design` is set
    design: Integers | None = None  # (samples,): the design each one drew; None if all designs share them
    lineage: Lineage | None = None  # None for independent samples of equal weight

    @property
    def count(self) -> int:
        return self.values.shape[1]


@dataclass(frozen=True)
class Level:
    """One level of subset simulation. Level 0 is direct simulation: no seeds, and no acceptance rate."""

    seeds: int
    samples: int
    conditional_probability: float  # of this level's region, given the one before
    acceptance_rate: float | None
    events_reached: int  # at this level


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
    drawn: int  # samples simulated; more than `samples.count` if the run was too large to keep whole
    evaluations: int  # (sample, design) pairs calculated
    errors: int  # those in which a failure mode's response failed to calculate
    estimates: Estimates  # (designs, 1 + modes), from every sample drawn
    samples: Samples
    # (designs, response cells, some samples): responses to unconditional samples, laid out by
    # `spans(study.responses)`. NaN marks a failed calculation, and pads a design that drew fewer.
    preview: Floats
    tails: Curves | None = None  # chain methods: the probability (y) that the system's margin is below x
    levels: tuple[Level, ...] = ()
    warnings: tuple[str, ...] = ()
    # What the command that ran the simulation knows of the model.
    costs: Floats | None = None  # (designs,)
    engine: str = "python"
    fingerprint: Mapping[str, str] = field(default_factory=dict)
