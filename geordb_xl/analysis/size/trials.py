"""Judging one design on fresh samples, which had no part in proposing it. The steps are those of the method `auto`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.core.estimate import Estimate, Estimates, Verdict, reliability_index
from geordb_xl.core.run import SYSTEM, Run, direct_samples_needed
from geordb_xl.core.study import Study
from geordb_xl.simulation.adaptive.density import first_mixture
from geordb_xl.simulation.adaptive.direct_check import checked
from geordb_xl.simulation.adaptive.draws import Draws
from geordb_xl.simulation.adaptive.mixture import Mixture
from geordb_xl.simulation.adaptive.solution import DesignSolution, with_solved
from geordb_xl.simulation.adaptive.solver import SMALLEST_SEARCH, DesignState, Sampling, advanced, searched, sketched
from geordb_xl.simulation.direct import direct_blocks, run_of_blocks
from geordb_xl.simulation.evaluator import Account, BudgetSpent, Evaluator
from geordb_xl.simulation.failed_calculations import with_steering_noted
from geordb_xl.simulation.regions.region import FailureRegion
from geordb_xl.simulation.regions.survey import Survey, failure_points
from geordb_xl.simulation.weighting import Weighting

_FIRST_SAMPLES = 500  # A trial begins with this many direct samples, which show a Pf that needs no search.
_LEAST_DISTANCE = 0.3  # A region whose centre lies nearer the medians than this gives no direction in which to look.


@dataclass(frozen=True)
class Trial:
    """One design that has been sampled."""

    state: DesignState
    target: float
    finest: float  # the COV down to which it was sampled, if it stayed undecided

    @property
    def study(self) -> Study:
        """The study whose only design is this one."""
        return self.state.evaluator.problem.study

    @property
    def estimates(self) -> Estimates:
        return self.state.solution.estimates

    @property
    def system(self) -> Estimate:
        return self.state.system

    @property
    def verdict(self) -> Verdict:
        return self.system.verdict(self.target)

    @property
    def may_meet(self) -> bool:
        """Whether it meets the target, or shows no failures but has too few direct samples to prove that."""
        return self.verdict == "meets" or (self.system.bound and self.system.pf < self.target)

    @property
    def beta(self) -> float:
        """A finite beta by which to rank it."""
        return reliability_index(float(np.clip(self.estimates.cautious_pf[SYSTEM], 1e-100, 0.999)))

    @property
    def regions(self) -> tuple[FailureRegion, ...]:
        return tuple(region for region in self.state.regions if np.linalg.norm(region.u) > _LEAST_DISTANCE)

    @property
    def mixture(self) -> Mixture | None:
        """A density for importance sampling. None if no way to fail was found."""
        if self.state.draws and self.state.draws.mixture:
            return self.state.draws.mixture
        if not self.regions:
            return None
        pf = self.estimates.cautious_pf
        return first_mixture(self.regions, pf, np.arange(len(pf)) == SYSTEM)


def judge(
    evaluator: Evaluator,
    rng: np.random.Generator,
    neighbours: Sequence[FailureRegion],
    *,
    precision: float,
    finest: float,
    confirmed_at: float,
    room: float,
) -> Trial:
    """Sample the evaluator's one design to the precision, and then on for as long as its verdict is not clear.

    An undecided design is sampled down to a COV of `finest`, and one that barely meets down to `confirmed_at` at least.
    It stops early at the end of the evaluator's budget. It raises BudgetSpent only if that allows no sample at all.
    """
    study = evaluator.problem.study
    assert study.settings.target
    first = Draws(evaluator, None, room).more(min(_FIRST_SAMPLES, evaluator.account.left / 5), rng)
    weighted = Weighting([first.kept()], len(study.mode_names)).of(0)
    solution = DesignSolution(first.weighted().estimates(), first.kept(), first.count)
    state = DesignState(evaluator, rng, precision, room, weighted, solution)
    with suppress(BudgetSpent):
        if evaluator.account.left < SMALLEST_SEARCH:
            state = sketched(state, neighbours, evaluator.account.left / 2)
        state = searched(state, neighbours)
        while state.plan and not state.finished:
            state = advanced(state)
        while finer := _finer(state, study.settings.target, finest, confirmed_at):
            state = advanced(finer)
    return Trial(_with_regions_of_direct_samples(state), study.settings.target, finest)


def _finer(state: DesignState, target: float, finest: float, confirmed_at: float) -> DesignState | None:
    """The plan to double the samples, or None if there is no need. Subset simulation would have to start afresh.

    Among many looks at many designs, one could meet the target by luck. So a design stops early only if its interval
    clears the target by its own width.
    """
    system, plan = state.system, state.plan
    low, high = system.interval
    if high < target:
        finest = min(finest, confirmed_at)
    if not isinstance(plan, Sampling) or not plan.complete or system.bound or system.cov <= finest:
        return None
    if low > target or high**2 < target * low:
        return None
    factor = float(np.clip(1.03 * (system.cov / finest) ** 2, 1.1, 2))
    return replace(state, plan=replace(plan, goal=factor * plan.draws.count + 1))


def _with_regions_of_direct_samples(state: DesignState) -> DesignState:
    """Add the regions in which the design's samples failed, if those were direct and so needed no search."""
    samples = Weighting([state.solution.samples], len(state.solution.estimates.pf) - 1).of(0)
    if not samples.equal or not 0 < state.system.pf < 0.5:
        return state
    with suppress(BudgetSpent):
        survey = Survey.begin(state.evaluator, state.rng, state.solution.estimates.pf).from_starts(state.regions)
        return replace(state, regions=survey.from_failures(failure_points(state.evaluator, samples)).regions)
    return state


def checked_directly(trial: Trial, account: Account) -> Trial:
    """The trial after the direct check of `auto`, if it needs that and the account has anything left."""
    state = trial.state
    has_enough = max(state.checked_with, state.solution.samples.direct_counts[0]) >= direct_samples_needed(trial.target)
    is_direct = state.draws is not None and state.draws.mixture is None
    if state.checked_with or has_enough or is_direct or trial.system.pf >= trial.target or account.left < 1:
        return trial
    after = checked(replace(state, evaluator=replace(state.evaluator, account=account)), trial.target)
    if after.solution is state.solution:
        return replace(trial, state=after)
    return replace(trial, state=_with_regions_of_direct_samples(after))


def run_of_trials(evaluator: Evaluator, trials: Mapping[int, Trial], shared: int) -> Run:
    """The run of the evaluator's designs, from their trials and from `shared` direct samples, as every run has."""
    problem, account = evaluator.problem, evaluator.account
    blocks = direct_blocks(problem, shared, evaluator.workers)
    first = run_of_blocks(problem, blocks, shared, lambda *_: None, account.tally)
    account.spent += shared * problem.study.design_count
    direct = first.direct_samples.copy()
    for design, trial in trials.items():
        direct[design] = max(direct[design], trial.state.checked_with)
    solved = {design: trial.state.solution for design, trial in trials.items()}
    return with_steering_noted(with_solved(replace(first, direct_samples=direct), solved, evaluator))
