"""The level-by-level descent that subset simulation and its generalization share.

The two differ only in how they choose the next region, which is the job of a `Driver`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.core.errors import InputError
from geordb_xl.core.progress import Progress
from geordb_xl.core.run import Level, Run
from geordb_xl.core.validation import FEWEST_PER_LEVEL
from geordb_xl.simulation import records
from geordb_xl.simulation.chains import FIRST_SPREAD, State, grow_chains
from geordb_xl.simulation.evaluator import Evaluator
from geordb_xl.simulation.scouting import scouted
from geordb_xl.simulation.strata import Stratum, run_of_strata

MOST_LEVELS = 200
DEFAULT_PER_LEVEL = 5000
MOST_LEVEL_NUMBERS = 100_000_000  # samples per level x (designs x modes + random inputs)


@dataclass(frozen=True)
class Region:
    """The next level. `contains(margins, designs)` tests samples, calculated for `designs` alone."""

    contains: Callable[[Floats, Integers], Flags]
    designs: Integers
    covered: Flags  # (all designs, 1 + modes): the events that lie wholly inside it


Driver = Callable[[Floats, Integers, float], tuple[Region | None, Flags]]
"""From a level's margins, designs and probability: the next region if any, and the events reached so far."""


def samples_per_level(evaluator: Evaluator, asked: int | None, default: int = DEFAULT_PER_LEVEL) -> int:
    """As asked, or a default that fits in memory."""
    problem, settings = evaluator.problem, evaluator.problem.study.settings
    designs = 1 if evaluator.draws_design else problem.study.design_count
    most = MOST_LEVEL_NUMBERS // (designs * problem.response_cells + len(problem.joint.means))
    count = asked or settings.samples_per_level or max(min(default, most // 5), 100)
    if not FEWEST_PER_LEVEL <= count <= most:
        cause = f"This study can take {FEWEST_PER_LEVEL} to {most:,} samples per level, not {count:,}."
        cure = "Change the number, or use fewer designs, or the method 'mcs'."
        raise InputError(settings.fault("samples_per_level", cause, cure))
    return count


def descend(evaluator: Evaluator, driver: Driver, count: int, rng: np.random.Generator, progress: Progress) -> Run:
    """Simulate `count` samples a level, until the driver has no further region."""
    study = evaluator.problem.study
    shared: Integers = np.arange(study.design_count)
    progress("Level 0", None)
    state, preview = _first_level(evaluator, shared, count, rng)
    strata: list[Stratum] = []
    covered = np.ones((study.design_count, 1 + len(study.mode_names)), bool)
    parent, rate, spread, probability, reached_before = np.arange(count), None, FIRST_SPREAD, 1.0, 0
    while True:
        u, values, margins, readings = state
        designs = evaluator.designs_of(u, shared)
        region, reached = driver(margins, designs, probability)
        seeded = np.zeros(count, bool)
        if region and len(strata) + 1 < MOST_LEVELS:
            staying = slice(None) if evaluator.draws_design else np.isin(shared, region.designs)
            seeded = region.contains(margins[:, staying], evaluator.designs_of(u, region.designs))
        seeds = int(strata[-1].seeded.sum()) if strata else 0
        level = Level(seeds, count, seeds / count if strata else 1.0, rate, int(reached.sum()) - reached_before)
        failures = records.failures_of(margins < 0, designs, study.design_count)
        system = margins.min(axis=0)
        strata.append(Stratum(level, values, designs, failures, readings, system, parent, seeded, covered))
        if not region or not 0 < seeded.sum() < count:
            return scouted(run_of_strata(evaluator.problem, evaluator.tally, strata, reached, preview), evaluator, rng)
        probability *= float(seeded.mean())
        shared, covered, reached_before = region.designs, region.covered, int(reached.sum())
        progress(f"Level {len(strata)}, down to a probability of {probability:.1e}", None)
        start = (
            u[:, seeded],
            values[:, seeded],
            margins[..., seeded][:, staying],
            readings[staying][..., seeded],
        )
        chains = grow_chains(start, count, partial(_attempt, evaluator, region), spread, rng)
        state, rate, spread = chains.state, chains.acceptance_rate, chains.spread
        parent = np.flatnonzero(seeded)[chains.seed]


def _first_level(evaluator: Evaluator, shared: Integers, count: int, rng: np.random.Generator) -> tuple[State, Floats]:
    """Direct samples, and the preview that they give."""
    u = rng.standard_normal((evaluator.dimension, count))
    designs, length = evaluator.designs_of(u, shared), records.preview_length(evaluator.problem)
    state, responses = evaluator.state(u, designs)
    if evaluator.draws_design:
        return state, records.preview_by_design(records.preview_of(responses), designs[0], len(shared), length)
    return state, records.preview_of([response[..., :length] for response in responses])


def _attempt(evaluator: Evaluator, region: Region, u: Floats) -> tuple[Flags, State]:
    designs = evaluator.designs_of(u, region.designs)
    state, _ = evaluator.state(u, designs)
    return region.contains(state[2], designs), state
