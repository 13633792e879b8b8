"""The level loop of subset simulation: nested regions, each sampled by chains seeded from the level before.

The methods that use it differ only in how they choose the next region. Its result, a Descent, is immutable, so several
continuations can share the levels so far.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.run import Lineage, Samples
from geordb_xl.simulation import records
from geordb_xl.simulation.estimates import rule_of_three_bound
from geordb_xl.simulation.evaluator import Evaluator, State
from geordb_xl.simulation.subset.chains import FIRST_PROPOSAL_SD, Arrays, grow_chains
from geordb_xl.simulation.weighting import WeightedSamples, Weighting

MOST_LEVELS = 200  # This ends a run whose levels hardly shrink. At a p0 of 0.1, 15 levels reach 1e-15.
# A sweep is one more step of every sample of a level. This caps the cost of a level whose chains mix slowly.
_MOST_SWEEPS = 30
# The sweeps stop once the correlation of the driving variable between samples and their seeds is at most this.
_FORGOTTEN = 0.15
_FEW_SEEDS = 20  # Fewer seeds than this draw a warning, since the level's probability then has a COV above about 20%.
_STUCK = 0.05  # Below this acceptance rate, a chain mostly repeats its seed.


@dataclass(frozen=True)
class Region:
    """The intermediate event that defines the next level.

    With `driving`, all the level's samples take further steps until that variable is nearly uncorrelated with its value
    at their seeds. A narrow region needs this: chains take short steps there, the descendants of a few samples take
    over, and the estimates come out far too low.
    """

    contains: Callable[[State], Flags]
    designs: Integers | None = None  # Only these are calculated from here on; by default, the same as before.
    driving: Callable[[State], Floats] | None = None


@dataclass(frozen=True)
class SampledLevel:
    """What is kept of one level. `chain`, `root` and `seeded` are as in `Lineage`."""

    probability: float  # of its region
    seeds: int
    acceptance_rate: float | None
    samples: Samples
    system: Floats  # (calculated designs, samples): the system's margin
    designs: Integers  # as Problem takes them
    chain: Integers
    root: Integers
    seeded: Flags


@dataclass(frozen=True)
class Descent:
    """The levels of a subset simulation so far, and what is needed to add another."""

    levels: tuple[SampledLevel, ...]
    state: State  # of the last level
    shared: Integers  # the designs that are still calculated
    proposal_sd: float = FIRST_PROPOSAL_SD

    @property
    def probability(self) -> float:
        return self.levels[-1].probability

    @cached_property
    def samples(self) -> Samples:
        """The samples of all the levels. Each stands for an equal share of its level's probability."""
        levels = self.levels
        count = len(self.levels[0].seeded)
        joined = records.joined([level.samples for level in levels])
        depth = np.zeros(len(joined.designs), np.int32)
        for number, level in enumerate(levels):
            depth[level.designs[:, 0] if joined.drawn_design is None else slice(None)] = number
        lineage = Lineage(
            level=np.repeat(np.arange(len(levels), dtype=np.int32), count),
            chain=np.concatenate([level.chain for level in levels], dtype=np.int32),
            root=np.concatenate([level.root for level in levels], dtype=np.int32),
            seeded=np.concatenate([level.seeded for level in levels]),
            depth=depth,
        )
        weights = np.repeat([level.probability / count for level in levels], count)
        return replace(joined, weights=weights, lineage=lineage)

    @cached_property
    def weighted(self) -> WeightedSamples:
        """The samples with their probability weights, where the study has one design."""
        return Weighting([self.samples], len(self.state.margins)).of(0)

    def rule_of_three_bounds(self, designs: int = 1) -> Floats:
        """For each level, an upper bound on the probability of an event in its region that none of its samples shows.

        It is the upper limit of the region's probability, times about 3 / the number of chains. Since seeds are
        correlated, that limit counts three of them as one independent sample. `designs` is the number of designs among
        which the chains are divided.
        """
        count = len(self.levels[0].seeded)
        bounds = []
        variance = 0.0
        for level in self.levels:
            variance += 3 * (1 / level.seeds - 1 / count) if level.seeds else 0
            chains = (level.seeds or count) / designs
            bounds.append(level.probability * math.exp(2 * math.sqrt(variance)) * rule_of_three_bound(chains))
        return np.array(bounds)

    @property
    def findings(self) -> list[Finding]:
        deeper, findings = self.levels[1:], []
        if deeper and (fewest := min(level.seeds for level in deeper)) < _FEW_SEEDS:
            findings.append(
                finding(
                    "few-samples",
                    f"Some level had very few seeds ({fewest}), so the estimates and their intervals are rough. "
                    "Use more samples per level.",
                )
            )
        if any((level.acceptance_rate or 0) < _STUCK for level in deeper):
            findings.append(
                finding(
                    "few-samples", "The Markov chains hardly moved at some level. Check the result with direct samples."
                )
            )
        return findings


def first_level(evaluator: Evaluator, count: int, rng: np.random.Generator) -> tuple[Descent, list[Floats]]:
    """Simulate level 0, which is direct samples. Returns the descent and the samples' responses."""
    u = rng.standard_normal((evaluator.dimension, count))
    shared = np.arange(evaluator.problem.study.design_count)
    state, responses = evaluator.state(u, evaluator.designs_of(u, shared))
    everyone = np.arange(count)
    return Descent((_sampled(evaluator, state, shared, everyone, everyone),), state, shared), responses


def descend(
    evaluator: Evaluator,
    descent: Descent,
    next_region: Callable[[Descent], Region | None],
    rng: np.random.Generator,
    progress: Progress = no_progress,
) -> Descent:
    """Add levels until there is no next region, or it holds none or all of the last level's samples."""
    while (region := next_region(descent)) and len(descent.levels) < MOST_LEVELS:
        state, shared = descent.state, descent.shared
        if region.designs is not None and len(region.designs) < len(shared):
            staying = np.isin(shared, region.designs)
            shared = region.designs
            state = state._replace(margins=state.margins[:, staying], readings=state.readings[staying])
        seeded = region.contains(state)
        if not 0 < seeded.sum() < len(seeded):
            break
        progress(
            f"Level {len(descent.levels)}, down to a probability of {descent.probability * seeded.mean():.1e}", None
        )
        descent = _deeper(evaluator, replace(descent, state=state, shared=shared), region, seeded, rng)
    return descent


def _deeper(evaluator: Evaluator, descent: Descent, region: Region, seeded: Flags, rng: np.random.Generator) -> Descent:
    """Add one level, grown from the samples of the last level that `seeded` marks."""

    def attempt(u: Floats) -> tuple[Flags, Arrays]:
        state, _ = evaluator.state(u, evaluator.designs_of(u, descent.shared))
        return region.contains(state), state

    last = descent.levels[-1]
    seeds = State(*(part[..., seeded] for part in descent.state))
    chains = grow_chains(seeds, len(seeded), attempt, descent.proposal_sd, rng)
    for _ in range(_MOST_SWEEPS):
        if not (driving := region.driving) or _forgot(driving(seeds)[chains.seed], driving(State(*chains.samples))):
            break
        moved = grow_chains(chains.samples, len(seeded), attempt, chains.proposal_sd, rng)
        chains = replace(moved, seed=chains.seed[moved.seed])
    state = State(*chains.samples)
    chain = last.chain.max() + 1 + chains.seed
    root = last.root[seeded][chains.seed]
    level = replace(
        _sampled(evaluator, state, descent.shared, chain, root),
        probability=last.probability * float(seeded.mean()),
        seeds=int(seeded.sum()),
        acceptance_rate=chains.acceptance_rate,
    )
    levels = (*descent.levels[:-1], replace(last, seeded=seeded), level)
    return Descent(levels, state, descent.shared, chains.proposal_sd)


def _forgot(before: Floats, after: Floats) -> bool:
    """Whether the driving variable at the samples is nearly uncorrelated with that at their seeds, or is constant."""
    return not (np.ptp(before) and np.ptp(after) and np.corrcoef(before, after)[0, 1] > _FORGOTTEN)


def _sampled(evaluator: Evaluator, state: State, shared: Integers, chain: Integers, root: Integers) -> SampledLevel:
    designs = evaluator.designs_of(state.u, shared)
    design_count = evaluator.problem.study.design_count
    samples = records.samples_of(
        state.values, state.margins, state.readings, designs, design_count, drawn=evaluator.draws_design
    )
    return SampledLevel(
        1.0, 0, None, samples, state.margins.min(axis=0), designs, chain, root, np.zeros(len(root), bool)
    )
