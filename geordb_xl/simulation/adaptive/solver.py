"""The steps that take one design to a given COV. Each makes a new DesignState from the last.

`sketched` and `searched` make a plan, and `advanced` carries out one step of it. The final samples are independent
draws of a mixture that no longer changes, so their estimate has no bias. Where direct or subset simulation promises the
same precision for less, it is used instead.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.core.arrays import Flags, Floats
from geordb_xl.core.estimate import Estimate, Estimates
from geordb_xl.core.findings import finding
from geordb_xl.core.run import SYSTEM
from geordb_xl.core.study import NEGLIGIBLE
from geordb_xl.core.study_checks import FEWEST_PER_LEVEL
from geordb_xl.simulation.adaptive.density import (
    FEWEST_FAILURES,
    OUT_OF_REACH,
    Density,
    driver_for,
    explore,
    first_mixture,
    first_order,
    wanted_events,
)
from geordb_xl.simulation.adaptive.draws import Draws
from geordb_xl.simulation.adaptive.solution import DesignSolution, allowing_for, overlooked
from geordb_xl.simulation.estimates import FEW_FAILURES, with_bounds
from geordb_xl.simulation.evaluator import BudgetSpent, Evaluator
from geordb_xl.simulation.regions.region import FailureRegion
from geordb_xl.simulation.regions.survey import Survey, failure_points
from geordb_xl.simulation.subset.level_results import Followed, follow, most_per_level
from geordb_xl.simulation.weighting import WeightedSamples

# A search takes about USUAL_SEARCH evaluations. It shrinks so as to leave half of a small budget for the samples, and
# with fewer than SMALLEST_SEARCH left it is not begun.
USUAL_SEARCH, SMALLEST_SEARCH = 7000, 4000
USUAL_VARIANCE = 5  # A good mixture has about this unit variance: the squared COV times the number of samples.
# The unit variance of subset simulation is about this, times the square of its number of levels.
_VARIANCE_OF_LEVELS = 30


@dataclass(frozen=True)
class Sampling:
    """The plan to draw independent samples, direct or from a mixture."""

    draws: Draws
    wanted: Flags  # (1 + modes,): the events that are to reach the precision
    goal: float  # the number of samples to have after the next step
    unseen: Floats  # (1 + modes,): each event's upper limit if the samples do not resolve it
    complete: bool = True  # If false, the mixture may lack regions, and the upper limits allow `unseen` for those.


@dataclass(frozen=True)
class Levels:
    """The plan to run subset simulation. If a run misses the precision, the next starts afresh with more samples."""

    density: Density
    levels: float  # about how many there will be
    per_level: float


@dataclass(frozen=True)
class DesignState:
    """How far one design has come."""

    evaluator: Evaluator
    rng: np.random.Generator
    precision: float  # the COV to reach
    room: float  # the bytes that its kept samples may take
    first: WeightedSamples  # the samples that it began with
    solution: DesignSolution  # the best so far
    regions: tuple[FailureRegion, ...] = ()
    plan: Sampling | Levels | None = None
    is_searched: bool = False
    finished: bool = False  # whether the plan has been carried out
    checked_with: int = 0  # the number of samples of its direct check

    @property
    def system(self) -> Estimate:
        return self.solution.estimates[SYSTEM]

    @property
    def draws(self) -> Draws | None:
        return self.plan.draws if isinstance(self.plan, Sampling) else None


def sketched(state: DesignState, neighbours: Sequence[FailureRegion], count: float) -> DesignState:
    """A first estimate for a short budget: `count` samples of the regions that are easily found, with no search.

    Those are FORM's design points, and the regions of the direct samples' failures. The samples may overlook others, so
    they give the lower limit. The upper one stays that of the direct samples.
    """
    evaluator, unseen = state.evaluator, state.solution.estimates.high
    survey = Survey.begin(evaluator, state.rng, state.first.at_worst.probabilities()).from_starts(neighbours)
    regions = survey.from_failures(failure_points(evaluator, state.first)).regions
    regions += tuple(region for region in neighbours if region.found_by == "mean" or not regions)
    if not regions:
        return state
    pf = first_order(regions, len(unseen))
    system_only = np.arange(len(pf)) == SYSTEM
    draws = Draws(evaluator, first_mixture(regions, pf, system_only), state.room, negligible=NEGLIGIBLE * pf[SYSTEM])
    return advanced(replace(state, regions=regions, plan=Sampling(draws, system_only, count, unseen, complete=False)))


def searched(state: DesignState, neighbours: Sequence[FailureRegion]) -> DesignState:
    """Plan the design's samples, after a search for its regions unless direct samples would cost less than that."""
    evaluator, left = state.evaluator, state.evaluator.account.left
    first = state.first.at_worst.estimates()
    wanted = wanted_events(evaluator.problem.study, first.high)
    factor = _factor_for_precision(first, wanted, state.precision)
    if factor <= 1:
        return replace(state, is_searched=True, finished=True)
    needed = factor * max(len(state.first.weights), 1)
    if needed <= USUAL_SEARCH + USUAL_VARIANCE / state.precision**2:
        return _direct(state, wanted, needed)
    if left < SMALLEST_SEARCH:
        return state if state.plan else _direct(state, wanted, min(needed, left))
    chains, density = explore(evaluator, state.rng, neighbours, state.first, min(left / (2 * USUAL_SEARCH), 1))
    state = replace(state, is_searched=True, finished=False)
    if density:
        return _planned(replace(state, regions=density.regions), chains, density)
    if chains.estimates.high[0, SYSTEM] < first.high[SYSTEM]:
        state = replace(state, solution=_of_levels(chains))
    return replace(state, plan=None, finished=True)


def _direct(state: DesignState, wanted: Flags, needed: float) -> DesignState:
    draws = Draws(state.evaluator, None, state.room, (state.first.as_own_set(),))
    plan = Sampling(draws, wanted, max(needed / 3, 2 * draws.count), np.ones(len(wanted)))
    return replace(state, plan=plan, is_searched=True, finished=False)


def _planned(state: DesignState, chains: Followed, density: Density) -> DesignState:
    """Choose among importance, direct and subset simulation by their unit variances."""
    per_variance = state.precision**-2
    rarest = max(float(density.pf[density.wanted].min()), 1e-100)
    levels = 1 - math.log10(min(rarest, chains.descent.probability))
    by_levels = _VARIANCE_OF_LEVELS * levels**2
    by_direct = (1 - rarest) / rarest
    by_mixture = density.variance if density.complete else math.inf
    explored = _of_levels(chains)
    chains_arrived = not explored.estimates.bound[density.wanted].any()
    affordable = by_direct < by_levels or by_direct * per_variance < state.evaluator.account.left
    if affordable and by_direct < min(by_mixture, by_levels if chains_arrived else math.inf):
        return _direct(state, density.wanted, by_direct * per_variance)
    if chains_arrived and by_levels < by_mixture:
        missed = overlooked(state.evaluator, chains.descent.weighted, density.regions, density.region_pf)
        if missed[SYSTEM] < explored.estimates.pf[SYSTEM]:  # Otherwise the listed regions hold most of Pf.
            plan = Levels(density, levels, by_levels * per_variance / levels)
            return replace(state, plan=plan, solution=allowing_for(explored, missed))
    return by_importance(state, density, np.minimum(explored.estimates.high, state.first.estimates().high))


def by_importance(state: DesignState, density: Density, unseen: Floats) -> DesignState:
    """Plan to sample the mixture. The first step draws a third of what the pilot suggests, and will tell better."""
    variance = float(np.clip(density.variance, USUAL_VARIANCE, OUT_OF_REACH))
    goal = variance * max(state.precision**-2 / 3, FEW_FAILURES)
    draws = Draws(
        state.evaluator, density.mixture, state.room, negligible=NEGLIGIBLE * density.pf[density.wanted].min()
    )
    return replace(state, plan=Sampling(draws, density.wanted, goal, unseen, density.complete))


def advanced(state: DesignState) -> DesignState:
    """Carry out one step of the plan."""
    assert state.plan
    return _drawn(state, state.plan) if isinstance(state.plan, Sampling) else _descended(state, state.plan)


def _drawn(state: DesignState, plan: Sampling) -> DesignState:
    """Draw up to the plan's goal, and set the next.

    That is 1.1 to 5 times the samples so far, so that it makes headway but a noisy COV cannot cause a huge batch.
    """
    draws = plan.draws.more(plan.goal - plan.draws.count, state.rng)
    samples = draws.weighted()
    found = _bounded(samples, plan.unseen)
    solution = DesignSolution(found, draws.kept(), draws.count)
    if not plan.complete and state.is_searched:
        solution = allowing_for(solution, plan.unseen / 2)
    elif not plan.complete:
        solution = replace(solution, estimates=replace(found, high=np.maximum(found.high, plan.unseen)))
    possible = _bounded(samples.at_worst, found.high) if samples.possible else found
    wanted = plan.wanted & wanted_events(state.evaluator.problem.study, possible.high)
    factor = _factor_for_precision(possible, wanted, state.precision)
    plan = replace(plan, draws=draws, goal=float(np.clip(1.03 * factor, 1.1, 5)) * draws.count + 1)
    return replace(state, solution=solution, plan=plan, finished=factor <= 1)


def _descended(state: DesignState, plan: Levels) -> DesignState:
    """Run subset simulation once."""
    evaluator = state.evaluator
    levels = 1 + 1.3 * plan.levels  # This allows for 30% more levels than expected, and one besides.
    fitting = most_per_level(evaluator) / levels
    count = int(min(plan.per_level, fitting, evaluator.account.left / levels))
    if count < FEWEST_PER_LEVEL or count * levels < state.solution.drawn:
        raise BudgetSpent
    chains = follow(evaluator, driver_for(evaluator, 0.1), count, state.rng)
    missed = overlooked(evaluator, chains.descent.weighted, plan.density.regions, plan.density.region_pf)
    solution = allowing_for(_of_levels(chains), missed)
    factor = _factor_for_precision(solution.estimates, plan.density.wanted & ~solution.estimates.bound, state.precision)
    # A miss wastes the whole run, hence a fifth to spare.
    plan = replace(plan, per_level=1.2 * factor * count)
    out_of_memory = factor > 1 and 1.2 * count > fitting
    if out_of_memory:
        text = "subset simulation cannot reach the Precision within the memory that it may take."
        solution = replace(solution, findings=(*solution.findings, finding("budget-spent", text)))
    return replace(state, solution=solution, plan=plan, finished=factor <= 1 or out_of_memory)


def _of_levels(chains: Followed) -> DesignSolution:
    return DesignSolution(chains.estimates.of_design(0), chains.descent.samples, chains.descent.samples.count)


def _factor_for_precision(estimates: Estimates, wanted: Flags, precision: float) -> float:
    """The factor by which the number of samples must grow for every wanted event's COV to reach the precision."""
    return float(np.max(np.where(estimates.bound, np.inf, estimates.cov)[wanted], initial=0) / precision) ** 2


def _bounded(samples: WeightedSamples, rule_of_three: Floats) -> Estimates:
    """The estimates, with only a bound for an event that has too few failures among importance samples."""
    if samples.equal:
        return samples.estimates()
    found = samples.estimates(rule_of_three=0)
    few = samples.effective_failures() < FEWEST_FAILURES
    most = np.where(few, np.maximum(found.high, rule_of_three), found.high)
    return with_bounds(replace(found, high=np.minimum(found.high, most[SYSTEM])), few, np.minimum(most, most[SYSTEM]))
