"""Why one design fails: the ranking of the inputs and the design points, for its system and its modes.

Cao et al. (2019), "Values of Monte Carlo samples for geotechnical reliability-based design", Eqs. (9) to (11), take the
failure sample nearest the origin of standard normal space for the design point. With a model at hand, the samples are
only some of the starts from which FORM finds it.
"""

from dataclasses import dataclass

import numpy as np

from geordb_xl.analysis.design_points.of_events import (
    DETAILED_MODES,
    DesignPoint,
    EventDesignPoints,
    Searcher,
    worth_naming,
)
from geordb_xl.analysis.design_points.partial_factors import Factoring
from geordb_xl.analysis.design_points.search_doubts import search_doubts, unknown_doubts
from geordb_xl.analysis.explain.ranking import Influence, Ranking, rank_by_design_points, rank_by_samples
from geordb_xl.analysis.explain.sensitivity import ConditionalCurve, conditional_curve, hypothesis_statistics
from geordb_xl.analysis.system import analyse_system
from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.estimate import Estimate
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.memory import BLOCK_NUMBERS
from geordb_xl.core.model import Model
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.probability.joint import Joint, joint_distribution
from geordb_xl.simulation.estimates import FEW_FAILURES, effective_count, rule_of_three_bound
from geordb_xl.simulation.problem import Problem
from geordb_xl.simulation.weighting import WeightedSamples, Weighting
from geordb_xl.text.phrases import counted

MOST_CURVES = 6  # So many of the leading variables get a curve of P(F | X). More would crowd the report.
_CLOUD = 1500  # At most so many failure samples are kept for the scatter plots, which keeps those small.
_HINTS = 100  # At most so many of those samples are offered to FORM as starts.
_UNSEEN_MODES = 6  # If there are many modes and none is representative, so many of the likeliest are explained.
# These give a note and not a doubt: bisection is sound for a pass-or-fail cell, and an imported run has no model.
_USUAL = ("bisection", "no model")


@dataclass(frozen=True)
class SampleEvidence:
    """What the failure samples of one event show. Arrays have a row for each uncertain cell."""

    effective_failures: float
    z_h: Floats  # the hypothesis statistic Z_H: see `hypothesis_statistics`
    ranking: Ranking
    curves: dict[int, ConditionalCurve]  # by variable, the most important first
    cloud: Floats  # (cells, some failure samples), drawn by weight
    sampled: DesignPoint | None  # the nearest sample past the limit state; None if every sample fails


@dataclass(frozen=True)
class Event:
    """The explanation of one failure event: the system, or one mode."""

    number: int  # SYSTEM, or 1 + the mode's position
    name: str
    estimate: Estimate
    from_samples: SampleEvidence | None  # None if no sample failed
    search: EventDesignPoints | None  # None if there is no model
    ranking: Ranking | None  # by the failure samples, or if they tell too little, by the design points

    @property
    def polished(self) -> DesignPoint | None:
        """The design point by FORM."""
        return self.search.point if self.search else None

    @property
    def design_point(self) -> DesignPoint | None:
        """The design point by FORM, or else the nearest sample."""
        return self.polished or (self.from_samples.sampled if self.from_samples else None)


@dataclass(frozen=True)
class Explanation:
    design: int
    factoring: Factoring
    system: Event
    modes: tuple[Event, ...]
    beta_with_exact_tests: float | None  # FORM's beta of the system, if the statistics of all tests were exact
    doubts: tuple[Finding, ...]  # reasons to distrust a design point or its partial factors
    notes: tuple[Finding, ...]  # on the samples, modes and searches that the explanation rests on

    def influences(self, event: Event) -> list[Influence]:
        """The event's ranking of the inputs, without the constants."""
        ranked = event.ranking.influences if event.ranking else ()
        return [influence for influence in ranked if influence.position not in self.factoring.joint.constants]


def explain_design(run: Run, design: int, model: Model | None, progress: Progress = no_progress) -> Explanation:
    """Rank the inputs and find the design points of one design. With no model, the nearest samples stand in."""
    study = run.study
    joint = joint_distribution(run.study)
    factoring = Factoring(study, joint)
    samples = Weighting(run.samples, len(study.mode_names)).of(design)
    # The run's Pf does not count what the compiler cannot calculate as a failure, so neither does the search.
    searcher = Searcher(Problem(study, joint, model), progress, unknown_fails=False) if model else None
    numbers = np.array([SYSTEM, *_modes_to_explain(run, design, searcher)])
    at_origin = searcher.origin_fails(design, numbers) if searcher else _nearest_fails(joint, samples, numbers)
    from_samples = [_evidence(run, factoring, samples, n, fails) for n, fails in zip(numbers, at_origin, strict=True)]
    searches = _searches(searcher, design, numbers, from_samples, at_origin) if searcher else [None] * len(numbers)
    names = ("system", *study.mode_names)
    system, *modes = (
        Event(n, names[n], run.estimates[design, n], found, search, _ranking(factoring, found, search))
        for n, found, search in zip(numbers.tolist(), from_samples, searches, strict=True)
    )
    shown = modes if len(study.mode_names) == 1 else [system, *modes]
    notes = [text for event in shown for text in _few_failures(event, run)]
    by_kind = [pair for event in modes for pair in _doubts(factoring, event).items()]
    doubts = [text for kind, text in by_kind if kind not in _USUAL]
    notes += [text for kind, text in by_kind if kind in _USUAL]
    if searcher:
        doubts += unknown_doubts(searcher, filter(None, searches))
    if len(modes) < len(study.mode_names):
        notes.append(
            finding(
                "modes-left-out",
                f"Of the {len(study.mode_names):,} modes, {len(modes)} representative ones are explained.",
            )
        )
    governing = [mode.number for mode in modes if mode.polished and mode.polished is system.polished]
    exact = searcher.beta_with_exact_tests(design, governing[0]) if searcher and governing else None
    return Explanation(design, factoring, system, tuple(modes), exact, tuple(doubts), tuple(notes))


def _modes_to_explain(run: Run, design: int, searcher: Searcher | None) -> list[int]:
    if len(run.study.mode_names) <= DETAILED_MODES:
        return list(range(1, 1 + len(run.study.mode_names)))
    representatives = [1 + mode.mode for mode in analyse_system(run, design).representatives[:DETAILED_MODES]]
    if representatives or not searcher:
        return representatives
    return searcher.likeliest_modes(design, _UNSEEN_MODES).tolist()


def _nearest_sample(joint: Joint, values: Floats, among: Integers) -> int:
    """Which of these samples lies nearest the origin."""
    chunks = np.array_split(among, 1 + len(among) * len(values) // BLOCK_NUMBERS)
    distances = np.concatenate([np.sum(joint.to_normal(values[:, chunk]) ** 2, axis=0) for chunk in chunks])
    return int(among[np.argmin(distances)])


def _nearest_fails(joint: Joint, samples: WeightedSamples, events: Integers) -> list[bool]:
    """Guess, with no model, whether each event occurs at the origin.

    It is taken to if the sample nearest the origin fails, and Pf is above one half.
    """
    if not len(samples.failing):
        return [False] * len(events)
    nearest = _nearest_sample(joint, samples.values, np.arange(len(samples.weights)))
    failed = samples.failed(events)
    likely = failed @ samples.weights[samples.failing] > 0.5
    return (np.any(failed & (samples.failing == nearest), axis=1) & likely).tolist()


def _sampled_point(
    joint: Joint, samples: WeightedSamples, failures: Integers, origin_fails: bool
) -> DesignPoint | None:
    """The nearest sample on the far side of the limit state from the origin, if there is one."""
    among = np.setdiff1d(np.arange(len(samples.weights)), failures, assume_unique=True) if origin_fails else failures
    if not len(among):
        return None
    values = samples.values[:, _nearest_sample(joint, samples.values, among)]
    u = joint.to_normal(values[:, None])[:, 0]
    return DesignPoint(float(np.linalg.norm(u)) * (-1 if origin_fails else 1), u, values, "sample")


def _evidence(
    run: Run, factoring: Factoring, samples: WeightedSamples, event: int, origin_fails: bool
) -> SampleEvidence | None:
    joint = factoring.joint
    failures = samples.failures(event)
    weights = samples.weights[failures]
    if not weights.any():
        return None
    count = effective_count(weights)
    values = samples.values[:, failures]
    estimates = run.estimates.of_design(samples.design)
    # A Markov chain's samples repeat each other. The COV of their Pf tells how many independent ones they are worth.
    cov = float(estimates.cov[event]) if samples.chains else 0.0
    ranking = rank_by_samples(factoring, values, weights, min(count, cov**-2) if cov > 0 else count)
    ranked = [one.position for one in ranking.influences if one.position in joint.random_variables][:MOST_CURVES]
    bound = float(rule_of_three_bound(len(samples.weights)) if samples.equal else estimates.rule_of_three[event])
    curves = {row: conditional_curve(samples, failures, row, joint.marginals[row], bound) for row in ranked}
    evenly = np.searchsorted(np.cumsum(weights), (np.arange(_CLOUD) + 0.5) / _CLOUD * weights.sum())
    z_h = hypothesis_statistics(joint, values, weights, count)
    sampled = _sampled_point(joint, samples, failures, origin_fails)
    return SampleEvidence(count, z_h, ranking, curves, values[:, np.unique(evenly)], sampled)


def _searches(
    searcher: Searcher, design: int, events: Integers, from_samples: list[SampleEvidence | None], at_origin: list[bool]
) -> list[EventDesignPoints | None]:
    """Search for the design points of each event.

    The system's design points are those of its modes. It gets a search of its own only if there are several modes, and
    either the origin fails or not all of them are explained.
    """
    joint = searcher.problem.joint
    modes = len(searcher.problem.study.mode_names)
    system_too = modes > 1 and (at_origin[0] or modes >= len(events))
    first = 0 if system_too else 1

    def hints(found: SampleEvidence | None, origin_fails: bool) -> Floats:
        if not found or not found.sampled:
            return np.empty((joint.dimension, 0))
        starts = [found.sampled.values]
        if not origin_fails:  # The failure samples then lie past the limit state.
            starts.append(found.cloud[:, :: 1 + found.cloud.shape[1] // _HINTS])
        return joint.to_normal(np.column_stack(starts))

    offered = [hints(*pair) for pair in zip(from_samples[first:], at_origin[first:], strict=True)]
    searches = searcher.search(np.full(len(offered), design), events[first:], offered)
    of_system = searches[:1] if system_too else []
    of_modes = searches[1:] if system_too else searches
    if modes == 1 or at_origin[0]:
        return [searches[0], *of_modes]
    return [_any_of(of_modes + of_system), *of_modes]


def _any_of(searches: list[EventDesignPoints]) -> EventDesignPoints:
    """The design points of the union of several events, none of which occurs at the origin."""
    points = worth_naming([point for search in searches for point in search.points])
    nearest = min(search.nearest_beyond for search in searches)
    unsettled = min((search.nearest_beyond for search in searches if not search.points), default=np.inf)
    if points and points[0].beta <= unsettled:
        return EventDesignPoints(points, False, nearest)
    return EventDesignPoints((), False, nearest)


def _ranking(factoring: Factoring, found: SampleEvidence | None, search: EventDesignPoints | None) -> Ranking | None:
    telling = found and found.effective_failures >= FEW_FAILURES and found.ranking.influences[0].side
    if search and search.points and not telling:
        return rank_by_design_points(factoring, search.points)
    return found.ranking if found else None


def _few_failures(event: Event, run: Run) -> list[Finding]:
    name = "the system" if event.number == SYSTEM else f"'{event.name}'"
    found = event.from_samples
    if found and found.effective_failures >= FEW_FAILURES:
        return []
    if found:
        count = round(found.effective_failures)
        verb = "is" if count == 1 else "are"
        few = f"{verb} in effect only {counted(count, 'failure sample')}"
    else:
        few = "are no failure samples"
    if event.polished:
        outcome = "it is explained from its design point, by FORM"
    elif found:
        outcome = "its ranking is rough"
    else:
        outcome = "it cannot be explained"
    note = f"There {few} of {name}, so {outcome}."
    never_fails = not found and event.search is not None and event.search.out_of_reach
    if run.method != "auto" and run.engine != "external" and not never_fails:
        note += " A run with the method 'auto' may give more."
    return [finding("few-samples", note, about=event.name)]


def _doubts(factoring: Factoring, mode: Event) -> dict[str, Finding]:
    """The warnings about a mode's design point, keyed by their kind."""
    name = f"'{mode.name}'"
    found = mode.from_samples
    if mode.polished or not found:
        return search_doubts(factoring, mode.search, name) if mode.search else {}
    if not found.sampled:
        text = f"Every sample fails by {name}, so there is no design point."
        return {"all fail": finding("design-point", text, about=name)}
    kind, why = ("sample", "FORM did not converge") if mode.search else ("no model", "FORM has no model to work on")
    text = (
        f"The design point of {name} is just the nearest sample, as {why}. The true one lies nearer the medians. "
        "Pf does not rest on it."
    )
    return {kind: finding("design-point", text, about=name)}
