"""The last stage of `ss` and `gss`: a search for failure regions that their chains missed.

A design in which one is found is solved again by importance sampling, and those samples take the place of the
chains' in the Run.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geordb_xl.core.arrays import Flags, Floats
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.simulation import records
from geordb_xl.simulation.adaptive.density import PILOT, betas_to_search, fit
from geordb_xl.simulation.adaptive.solution import DesignSolution, allowing_for, overlooked, with_solved
from geordb_xl.simulation.adaptive.solver import DesignState, advanced, by_importance
from geordb_xl.simulation.evaluator import Account, BudgetSpent, Evaluator
from geordb_xl.simulation.regions.region import FailureRegion
from geordb_xl.simulation.regions.survey import Survey, failure_points
from geordb_xl.simulation.subset.level_results import USUAL_LEVELS, Followed, run_of_levels
from geordb_xl.simulation.task import Task
from geordb_xl.simulation.weighting import WeightedSamples, Weighting

# The search draws this share of a level's samples, but from 400 to 2,000. Of 400, about 9 land beyond any plane at the
# distance beta. Very small levels suggest a slow model, so the search then draws only as many as USUAL_LEVELS levels
# do.
_SHARE_OF_A_LEVEL, _WIDE = 0.4, (400, 2000)
_PRECISION = 0.07  # A design is solved again to this COV, which is better than the chains usually give.
_MOST_EVALUATIONS = 100_000  # This caps the cost of solving one design again. Its search may take a quarter as many.
# No further design is searched once the searches have taken both this many evaluations and as many as the chains.
_ALWAYS_AFFORDABLE = 200_000


def solve_missed(
    evaluator: Evaluator,
    samples: WeightedSamples,
    estimates: Estimates,
    wide: int,
    rng: np.random.Generator,
    neighbours: Sequence[FailureRegion],
) -> tuple[DesignSolution, tuple[FailureRegion, ...]]:
    """Search the evaluator's one design for failure regions that the chains' samples and estimates leave out.

    Returns a solution, and the regions that were left out. If any matters, the solution has importance samples of all
    the regions, or if those cannot be drawn well, the chains' own samples with wider intervals.
    """
    points = failure_points(evaluator, samples)
    start = Survey.begin(evaluator, rng, samples.at_worst.probabilities())
    # With no allowance, the chains' own failures get regions at their means, which costs no evaluation.
    known = replace(start, allowance=0).from_failures(points)
    survey = replace(known, allowance=min(start.allowance, _MOST_EVALUATIONS / 4))
    survey = survey.from_wide_samples(betas_to_search(known), wide, neighbours)
    hidden = tuple(region for region in survey.regions if not any(region is old for old in known.regions))
    missed = overlooked(evaluator, samples, hidden, [region.probability for region in hidden])
    chains = DesignSolution(estimates, samples.source, 0)
    if not _matters(missed, estimates, evaluator).any():
        return chains, hidden
    own = replace(evaluator, account=Account(_MOST_EVALUATIONS, 0, evaluator.account.tally))
    state = DesignState(own, rng, _PRECISION, records.KEPT_BYTES / 10, samples, chains, is_searched=True)
    with suppress(BudgetSpent):
        density = fit(replace(survey, evaluator=own).from_starts().from_failures(points), points, PILOT)
        missed = overlooked(evaluator, samples, density.regions, density.region_pf)
        state = by_importance(state, density, estimates.high)
        while not state.finished:
            state = advanced(state)
    evaluator.account.spent += own.account.spent
    found = state.solution.estimates
    if state.solution.drawn and np.any(
        ~found.bound & ((found.pf > estimates.high) | _matters(missed, estimates, evaluator))
    ):
        text = (
            "the Markov chains missed a way to fail, which a search with widely spread samples found. Its "
            "probabilities come from importance sampling of all the ways found."
        )
        return replace(state.solution, findings=(finding("missed-region", text), *state.solution.findings)), hidden
    return allowing_for(chains, missed), hidden


def _matters(missed: Floats, estimates: Estimates, evaluator: Evaluator) -> Flags:
    """(1 + modes,): whether so much more probability would strain the interval, or resolve the system's bound."""
    matters = missed > (estimates.high - estimates.pf) / 2
    matters[SYSTEM] |= estimates.bound[SYSTEM] and missed[SYSTEM] > (evaluator.problem.study.settings.smallest or 0)
    return matters


def with_missed_regions(task: Task, evaluator: Evaluator, followed: Followed) -> Run:
    """The run of these levels, after the search of each design that needed more than direct samples."""
    run = run_of_levels(evaluator, followed)
    account, study = evaluator.account, run.study
    weighting = Weighting(run.samples, len(study.mode_names))
    designs = [design for design in task.cheapest_first.tolist() if not followed.steps[0].reached[design].all()]
    failing = run.estimates.low[:, SYSTEM] > (study.settings.target or 1)
    designs.sort(key=lambda design: failing[design])
    per_level = run.levels[0].samples // (study.design_count if evaluator.draws_design else 1)
    wide = int(min(np.clip(_SHARE_OF_A_LEVEL * per_level, *_WIDE), USUAL_LEVELS * max(per_level, 20)))
    rng = np.random.default_rng([run.seed, 1])
    most = account.spent + max(account.spent, _ALWAYS_AFFORDABLE)
    hidden: tuple[FailureRegion, ...] = ()
    solved: dict[int, DesignSolution] = {}
    while designs and account.spent < most:
        task.progress("Searching for other ways to fail", None)
        design = designs.pop(0)
        known = weighting.of(design), run.estimates.of_design(design)
        solved[design], hidden = solve_missed(evaluator.of_design(design), *known, wide, rng, hidden)
    run = with_solved(run, solved, evaluator)
    findings = [*run.findings, *_unreached(run), *followed.descent.findings]
    if unsearched := sum(not failing[design] for design in designs):
        findings.append(
            finding(
                "missed-region",
                f"{unsearched:,} of the {'dearer' if task.costs is not None else 'last'} designs were not searched for "
                "ways to fail that the Markov chains missed. Run the one that you choose on its own, or use 'auto'.",
            )
        )
    return replace(run, findings=tuple(findings))


def _unreached(run: Run) -> Iterator[Finding]:
    if count := int(np.count_nonzero(run.estimates.bound[:, SYSTEM])):
        which = (
            "The system's failure region" if run.study.design_count == 1 else f"For {count:,} of the designs, failure"
        )
        text = (
            f"{which} was not reached, so Pf is given as an upper bound. Either it is below Smallest Pf, or the "
            "response has a flat stretch that hides the way to failure."
        )
        yield finding("few-samples", text)
