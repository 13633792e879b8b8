"""Short-cut simulation, for small failure probabilities and many variables: Ching's report, section 4.

Subset simulation reaches each way of failing, and further levels on each prediction, inside that way, fill in the
tails of p(D | F). Where the report draws an error for each sample, we integrate over it, which has the same mean and
less noise. One more branch, the free one, is not confined to failures: it takes levels on the prediction alone, and
gives p(D | not F). Its failures are a check on the other branches at readings that make failure likely.
D stands for the reading, and F for failure.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import scipy

from geordb_xl.analysis.monitoring.curves import FURTHEST_DEVIATE, trace_curve
from geordb_xl.analysis.monitoring.densities import Densities
from geordb_xl.analysis.monitoring.evidence import Classes, Population
from geordb_xl.analysis.monitoring.outcome import Monitoring, Posterior, moments, updated
from geordb_xl.analysis.monitoring.readings import Observed, coded, misfit, occurs, readings_to_consider, spread_of
from geordb_xl.core.arrays import Flags, Floats
from geordb_xl.core.errors import InputError
from geordb_xl.core.progress import Progress
from geordb_xl.simulation.estimates import Average
from geordb_xl.simulation.evaluator import Evaluator, State
from geordb_xl.simulation.failed_calculations import calculation_warnings
from geordb_xl.simulation.problem import Problem
from geordb_xl.simulation.regions.failure_paths import Branch, Sampler, find_ways
from geordb_xl.simulation.subset.level_results import samples_per_level
from geordb_xl.simulation.subset.levels import Descent, Region
from geordb_xl.simulation.workers import Workers

DEFAULT_PER_LEVEL = 10_000  # The samples of a level have to resolve a density, and not just one probability.
# Levels stop at these probabilities. A reading that is rarer still is not one that the model explains.
_RAREST_FAILURE = 1e-24  # inside a way of failing
_RAREST_READING = 1e-12  # on the free branch
_NEGLIGIBLE = 0.01  # A way is followed no further once it could add only this share to the likelier ones.
_CHAIN_SAMPLES = 3  # So many samples of Markov chains are taken to be worth one independent sample.

Score = Callable[[Floats], Floats]
"""A number for each sample, from the predictions, which are (instruments, samples)."""


def shortcut(
    problem: Problem, samples: int | None, observed: Sequence[Observed], workers: Workers, progress: Progress
) -> Monitoring:
    """Trace each instrument's curve for a study of one design, and update Pf if readings were `observed`."""
    study = problem.study
    evaluator = Evaluator(problem, workers, kept=0)
    count = samples_per_level(evaluator, samples, DEFAULT_PER_LEVEL)
    rng = np.random.default_rng(problem.seed)
    sampler, branches = find_ways(evaluator, count, rng, progress)
    free = sampler.free()
    ones = _classes([_populations(branch, lambda p: np.ones(p.shape[1])) for branch in (*branches, free)])
    prior = ones.point(lambda part: part.evidence(part.values)).estimate
    if prior is None:
        cause = f"{count} samples per level are too few."
        raise InputError(
            study.settings.fault("samples" if samples else "samples_per_level", cause, "Use at least 1,000.")
        )
    lost = []
    curves = []
    account = evaluator.account
    for number in range(len(study.instruments)):
        densities = _densities(sampler, branches, free, number)
        curves.append(trace_curve(densities, study.settings.target))
        lost.append(densities.lost)
    update = _update(sampler, free, observed, lost) if observed else None
    findings = (*calculation_warnings(problem, account.tally), *sampler.findings)
    return Monitoring("shortcut", prior, tuple(curves), update, count, account.spent, account.tally.errors, findings)


def _densities(sampler: Sampler, branches: Sequence[Branch], free: Branch, number: int) -> Densities:
    """The densities of one instrument's reading.

    Each branch gets further levels towards the lowest and the highest reading. Those of the free branch also reach the
    predictions that are typical of failures.
    """
    study = sampler.evaluator.problem.study
    row = study.instruments[number]
    target = study.settings.target or 0
    spread = spread_of(_predicted(free, number))
    centres = np.array(readings_to_consider(row, spread)) - row.error_mean
    # This is the tail probability out to which alarm levels are sought, or 0 if they are not sought in the tails.
    depth = 0 if row.values or not target else scipy.special.ndtr(-FURTHEST_DEVIATE)

    def narrowed(branch: Branch, ends: Floats, least: float, depth: float) -> tuple[Population, ...]:
        def misses(predictions: Floats) -> Floats:
            own = predictions[number]
            return np.where(occurs(own), [own - ends.min(), ends.max() - own], np.inf)

        return _populations(_narrowed(sampler, branch, misses, row.error_sd, least, depth), lambda p: coded(p[number]))

    parts = []
    found = np.zeros(len(centres))
    goals = centres
    for branch in branches:
        parts.append(narrowed(branch, centres, _NEGLIGIBLE * found.min(), depth * target))
        failures = parts[-1][0]
        step = math.hypot(row.error_sd, spread.scale / 10)
        found += [failures.weights @ (np.abs(failures.values - centre) <= step) for centre in centres]
        own = _predicted(branch, number)
        if branch.probability > _NEGLIGIBLE * branches[0].probability and len(own):
            goals = np.r_[goals, np.quantile(own, [0.01, 0.99] if depth else [0.15, 0.85])]
    return Densities(row, spread, _classes([*parts, narrowed(free, goals, 0, depth)]), sampler.count)


def _predicted(branch: Branch, number: int) -> Floats:
    """The predictions of those samples of the last level that lie in the branch's way and give one."""
    predicted = branch.descent.state.readings[0, number]
    return predicted[(branch.shares[-1] > 0) & occurs(predicted)]


def _narrowed(sampler: Sampler, branch: Branch, misses: Score, sd: float, least: float, depth: float = 0) -> Branch:
    """Extend a branch by levels towards several goals at once, such as the lowest and the highest reading.

    `misses` gives each sample's distance from each goal, a row for each, and `sd` is the SD of the reading's error. A
    goal is dropped once the next level could add no more to its mean likelihood than is found already. It is kept down
    to a probability of `depth`, if that is given, but never below `least`.
    """
    settings = sampler.evaluator.problem.study.settings
    found = np.zeros(1)
    if not branch.way:
        rarest = _RAREST_READING
    elif settings.smallest_pf:
        # Smallest Pf applies to Pf given a reading, and the reading may itself be as rare as one in a thousand.
        rarest = settings.smallest_pf / 1000
    else:
        rarest = _RAREST_FAILURE
    least = max(least, rarest)

    def missed(state: State) -> Floats:
        return np.where(branch.way.holds(state) if branch.way else True, misses(state.readings[0]), np.inf)

    def next_region(descent: Descent) -> Region | None:
        nonlocal found
        now = missed(descent.state)
        likelihood = np.exp(-np.square(np.clip(now, 0, 40 * sd) / sd) / 2) if sd else now <= 0
        found = np.maximum(found, descent.probability * likelihood.mean(axis=1))
        limits, best = np.partition(now, [0, sampler.seeds], axis=1)[:, [sampler.seeds, 0]].T
        enough = np.maximum(np.minimum(found, depth or 1), least)
        wanted = (best < limits) & (descent.probability * settings.p0 > enough)
        if not wanted.any():
            return None
        # A limit is infinite if few samples give a reading, so it is capped.
        limits = np.minimum(limits, 1e100)[wanted, None]
        scales = np.mean(limits - now[wanted], axis=1, keepdims=True, where=now[wanted] < limits)
        return Region(
            lambda state: np.any(missed(state)[wanted] < limits, axis=0),
            driving=lambda state: np.min((missed(state)[wanted] - limits) / scales, axis=0),
        )

    return sampler.deeper(branch, next_region)


def _populations(branch: Branch, value: Score) -> tuple[Population, ...]:
    """A branch's failing samples, its unknown ones, and all that do not fail, each sorted by `value`."""
    samples = branch.descent.weighted
    values = value(samples.readings)
    shares = np.concatenate(branch.shares)[samples.index]
    count = len(branch.shares[0])
    counts = np.where(np.arange(samples.source.count)[samples.index] < count, 1, 1 / _CHAIN_SAMPLES)
    failing = np.zeros(len(values), bool)
    failing[samples.failing] = True
    unknown = np.zeros(len(values), bool)
    unknown[samples.at_worst.failing] = True

    def population(members: Flags, cut_short: bool = False) -> Population:
        at = np.flatnonzero(members & (shares > 0))
        at = at[np.argsort(values[at])]
        grain = samples.weights[-1] / counts[-1]

        def average(h: Floats, near: slice) -> Average:
            """The added variance makes the classes independent, as in `average_of_counts`."""
            found = samples.average((h * shares[at[near]])[None], at[near])
            return replace(found, variance=found.variance + found.mean**2 / count)

        return Population(values[at], samples.weights[at] * shares[at], counts[at], average, grain, cut_short)

    return population(failing, cut_short=True), population(unknown & ~failing), population(~failing)


def _classes(parts: Sequence[tuple[Population, ...]]) -> Classes:
    """From the populations of each way's branch, and last of the free one."""
    *ways, (check, _, safety) = parts
    return Classes([way[0] for way in ways], [way[1] for way in ways], safety, check)


def _update(sampler: Sampler, free: Branch, observed: Sequence[Observed], lost: Sequence[Floats]) -> Posterior:
    """The update for the observed readings, from new branches whose levels lower the misfit to all of them at once.

    Only these branches keep the variables' values, which the posterior means and SDs need.
    """
    study = sampler.evaluator.problem.study
    instruments = list(study.instruments)
    for reading in observed:
        row = instruments[reading.instrument]
        if not row.error_sd:
            blur = _blur(_predicted(free, reading.instrument), reading.value - row.error_mean)
            instruments[reading.instrument] = replace(row, error_sd=blur)

    def likelihood(predictions: Floats) -> Floats:
        return np.exp(-misfit(predictions, instruments, observed) / 2)

    sampler = replace(sampler, evaluator=replace(sampler.evaluator, kept=len(study.variables)))
    parts: list[tuple[Population, ...]] = []
    for start in (*sampler.reach_failure(), sampler.free()):
        least = 0.0
        if start.way:
            least = _NEGLIGIBLE * sum(float(failures.weights @ failures.values) for failures, _, _ in parts)
        branch = _narrowed(sampler, start, lambda p: np.sqrt(misfit(p, instruments, observed))[None], 1, least)
        parts.append(_populations(branch, likelihood))
    samples = branch.descent.weighted  # The free branch comes last, and has both classes in their right proportion.
    batch = moments(samples.values, samples.weights * likelihood(samples.readings))
    return updated(observed, _classes(parts), lost, [batch])


def _blur(predicted: Floats, centre: float) -> float:
    """A stand-in Error SD for an exact reading, whose likelihood would otherwise be 0 at every sample.

    It is half the distance within which the nearest 2% of the predictions lie, and at most 1% of their spread.
    """
    if not len(predicted) or math.isinf(centre):
        return 1.0
    scale = float(np.ptp(np.quantile(predicted, [0.25, 0.75])) or np.ptp(predicted) or 1.0)
    return float(np.clip(np.quantile(np.abs(predicted - centre), 0.02) / 2, scale * 1e-9, scale / 100))
