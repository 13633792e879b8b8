"""Turning the levels of a subset simulation into a Run."""

from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.run import SYSTEM, Curves, Failures, Level, Lineage, Run, Samples
from geordb_xl.simulation import records
from geordb_xl.simulation.estimates import from_counts, stacked, unseen_bound
from geordb_xl.simulation.miscalculations import Tally, calculation_warnings
from geordb_xl.simulation.problem import Problem
from geordb_xl.simulation.weighting import WeightedSamples, Weighting

_TAIL_POINTS = 80
_FEW_SEEDS = 20
_STUCK = 0.05  # an acceptance rate


@dataclass(frozen=True)
class Stratum:
    """What is kept of one level."""

    level: Level
    values: Floats
    designs: Integers  # as Problem takes them
    failures: Failures
    readings: Floats
    system: Floats  # (designs, samples): the system's margin
    parent: Integers  # (samples,): each one's seed, among the samples of the level before
    seeded: Flags  # (samples,): the seeds of the next level
    covered: Flags  # (all designs, 1 + modes): the events that lie wholly inside this level's region


def run_of_strata(problem: Problem, tally: Tally, strata: list[Stratum], reached: Flags, preview: Floats) -> Run:
    study = problem.study
    samples = _samples(strata, study.design_count)
    weighting, bounds = Weighting(samples, len(study.mode_names)), _unseen_bounds(strata, samples)
    systems = _spread_out([stratum.system[:, None] for stratum in strata], strata, study.design_count)[:, 0]
    estimates, tails = [], []
    for design in range(study.design_count):
        weighted = weighting.of(design)
        estimates.append(_estimates(weighted, reached[design], bounds[design]))
        tails.append(_tail(systems[design if samples.design is None else 0][weighted.index], weighted.weights))
    return Run(
        study=study,
        method=study.settings.method,
        seed=problem.seed,
        drawn=samples.count,
        evaluations=tally.evaluations,
        errors=tally.errors,
        estimates=stacked(estimates),
        samples=samples,
        preview=preview,
        tails=Curves(*np.swapaxes(tails, 0, 1)),
        levels=tuple(stratum.level for stratum in strata),
        warnings=(*calculation_warnings(problem, tally), *_warnings(strata, reached)),
    )


def _samples(strata: list[Stratum], design_count: int) -> Samples:
    own_designs = strata[0].designs.shape[1] > 1
    depth = np.zeros(design_count, np.int32)
    roots, chains = [strata[0].parent], [strata[0].parent]
    for number, stratum in enumerate(strata[1:], 1):
        depth[slice(None) if own_designs else stratum.designs[:, 0]] = number
        roots.append(roots[-1][stratum.parent])
        chains.append(chains[-1].max() + 1 + np.unique(stratum.parent, return_inverse=True)[1])
    lineage = Lineage(
        level=np.repeat(np.arange(len(strata), dtype=np.int32), len(roots[0])),
        chain=np.concatenate(chains, dtype=np.int32),
        root=np.concatenate(roots, dtype=np.int32),
        seeded=np.concatenate([stratum.seeded for stratum in strata]),
        probability=np.cumprod([stratum.level.conditional_probability for stratum in strata]),
        depth=depth,
    )
    return Samples(
        np.concatenate([stratum.values for stratum in strata], axis=1),
        records.joined_failures([stratum.failures for stratum in strata], [len(roots[0])] * len(strata)),
        _spread_out([stratum.readings for stratum in strata], strata, design_count),
        np.concatenate([stratum.designs[0] for stratum in strata], dtype=np.int32) if own_designs else None,
        lineage,
    )


def _spread_out(parts: list[Floats], strata: list[Stratum], design_count: int) -> Floats:
    """Join (designs, rows, samples) arrays of the levels, with NaN where a design had been dropped."""
    if strata[0].designs.shape[1] > 1:
        return np.concatenate(parts, axis=2)
    joined = np.full((design_count, parts[0].shape[1], len(parts), parts[0].shape[2]), np.nan)
    for number, (part, stratum) in enumerate(zip(parts, strata, strict=True)):
        joined[stratum.designs[:, 0], :, number] = part
    return joined.reshape(design_count, parts[0].shape[1], len(parts) * parts[0].shape[2])


def _unseen_bounds(strata: list[Stratum], samples: Samples) -> Floats:
    """(designs, 1 + modes): how likely an event can be, if none of the samples shows it.

    That is the upper limit of the deepest region that holds the event, times 3 / the chains that explored
    it. A region's limit takes each level's seeds as a third as many independent ones.
    """
    bounds, probability, variance = np.ones(strata[0].covered.shape), 1.0, 0.0
    share = 1 if samples.design is None else len(bounds)
    for stratum in strata:
        level = stratum.level
        probability *= level.conditional_probability
        variance += 3 * (1 - level.conditional_probability) / max(level.seeds, 1)
        bound = probability * np.exp(2 * np.sqrt(variance)) * unseen_bound((level.seeds or level.samples) / share)
        bounds[stratum.covered] = np.minimum(bounds[stratum.covered], bound)
    return bounds


def _estimates(samples: WeightedSamples, reached: Flags, unseen: Floats) -> Estimates:
    if samples.error is None:  # The design ended at level 0, where samples are simply counted.
        found = from_counts(samples.failed(np.arange(len(reached))).sum(axis=1), len(samples.weights))
    else:
        found = samples.estimates(unseen=unseen)
    bound = found.bound | ~reached
    high = np.where(bound, np.maximum(found.high, unseen), found.high)
    return replace(found, low=np.where(bound, 0, found.low), high=high, bound=bound)


def _tail(margins: Floats, weights: Floats) -> Floats:
    """(2, points): margins, and the probability of a lower one, evenly spaced in log probability."""
    if not len(margins):
        return np.full((2, _TAIL_POINTS), np.nan)
    order = np.argsort(margins)
    below = np.cumsum(weights[order])
    wanted = np.geomspace(below[min(4, len(below) - 1)], below[-1], _TAIL_POINTS)
    at = np.minimum(np.searchsorted(below, wanted), len(below) - 1)
    return np.array([margins[order[at]], below[at]])


def _warnings(strata: list[Stratum], reached: Flags) -> list[str]:
    levels, warnings = [stratum.level for stratum in strata[1:]], []
    if missed := int(np.count_nonzero(~reached[:, SYSTEM])):
        which = "The system's failure region" if len(reached) == 1 else f"For {missed} designs, failure"
        warnings.append(
            f"{which} was not reached, so Pf is given as an upper bound. Either it is below Smallest Pf, or "
            "the response has a flat stretch that hides the way to failure."
        )
    if levels and (fewest := min(level.seeds for level in levels)) < _FEW_SEEDS:
        warnings.append(
            f"Some level had very few seeds ({fewest}), so the estimates and their intervals are rough. "
            "Use more samples per level."
        )
    if any((level.acceptance_rate or 0) < _STUCK for level in levels):
        warnings.append("The Markov chains hardly moved at some level. Check the result with the method 'mcs'.")
    return warnings
