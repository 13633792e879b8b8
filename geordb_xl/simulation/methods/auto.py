"""The method `auto`: estimate every design's Pf to a given COV, within a budget of evaluations.

The four steps below are those of the manual. Each design has a frozen state, which a step replaces by the next, so
whatever has been found when the budget runs out is kept. Each design also has its own stream of random numbers, so a
seed repeats the run on any number of workers.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.methods import DEFAULT_PRECISION
from geordb_xl.core.run import SYSTEM, Run, direct_samples_needed
from geordb_xl.core.study import Study
from geordb_xl.simulation import records
from geordb_xl.simulation.adaptive.density import FEWEST_FAILURES
from geordb_xl.simulation.adaptive.direct_check import checked
from geordb_xl.simulation.adaptive.solution import DesignSolution, with_solved
from geordb_xl.simulation.adaptive.solver import (
    SMALLEST_SEARCH,
    USUAL_SEARCH,
    USUAL_VARIANCE,
    DesignState,
    advanced,
    searched,
    sketched,
)
from geordb_xl.simulation.direct import direct_blocks, run_of_blocks
from geordb_xl.simulation.evaluator import Account, BudgetSpent, Evaluator
from geordb_xl.simulation.methods import surrogate
from geordb_xl.simulation.regions.region import FailureRegion
from geordb_xl.simulation.task import Task
from geordb_xl.simulation.weighting import Weighting
from geordb_xl.text.phrases import counted

# Each design first gets this many direct samples, which resolve a Pf of 0.1 to a COV of 10%. Together they may take at
# most this share of the budget, so that most of it is left for the rare events.
_FIRST_SAMPLES, _FIRST_SHARE = 1000, 0.2
_SKETCH = (100, 300)  # The fewest and the most samples of a sketch. On a plane they give a COV of about 22% and 13%.
_MOST_FOR_SURROGATE = 500  # The surrogate is sampled for each design, so more designs than this would take minutes.
# Work is evaluations times `Task.effort`, and a compiled model does about 2e8 in a second. So the default budget is
# about 100 seconds' work, kept between these least and greatest numbers of evaluations.
_DEFAULT_WORK, _DEFAULT_BUDGETS = 2e10, (50_000, 20_000_000)


def default_budget(effort: float) -> int:
    """It follows from the number of formulas and not from the clock, so that a seed repeats a run."""
    return int(np.clip(_DEFAULT_WORK / effort, *_DEFAULT_BUDGETS))


def expected_evaluations(study: Study, samples: int | None) -> int:
    precision = study.settings.precision or DEFAULT_PRECISION
    usual = int(USUAL_SEARCH + 2 * USUAL_VARIANCE / precision**2) * study.design_count
    return min(usual, study.settings.budget or usual)


def simulate(task: Task) -> Run:
    has_few_designs = task.problem.study.design_count <= _MOST_FOR_SURROGATE
    if has_few_designs and surrogate.suits_small_budget(task.problem, SMALLEST_SEARCH + _FIRST_SAMPLES):
        return surrogate.simulate(task)
    settings = task.problem.study.settings
    precision = settings.precision or DEFAULT_PRECISION
    budget = settings.budget or default_budget(task.effort)
    evaluator = Evaluator(task.problem, task.workers, account=Account(budget))
    first, states = _first_samples(task, evaluator, precision)
    target = settings.target
    with suppress(BudgetSpent):
        if target:
            _settle_verdicts(task, states, target)
            _check_choice(task, states, target, in_full=True)
        _reach_precision(task, states)
    if target:  # The choice may have changed since, or the budget may allow only a part of the check.
        _check_choice(task, states, target, in_full=False)
    direct = np.maximum(first.direct_samples, [state.checked_with for state in states])
    solved = {design: state.solution for design, state in enumerate(states)}
    run = with_solved(replace(first, direct_samples=direct), solved, evaluator)
    study = replace(run.study, settings=replace(settings, precision=precision, budget=budget))
    shortfall = _shortfall(states, budget)
    return replace(run, study=study, budget_spent=bool(shortfall), findings=(*run.findings, *shortfall))


def _first_samples(task: Task, evaluator: Evaluator, precision: float) -> tuple[Run, list[DesignState]]:
    """Step 1: the direct samples that all the designs share, and each design's state after them."""
    problem, account = evaluator.problem, evaluator.account
    designs = problem.study.design_count
    count = min(_FIRST_SAMPLES, max(int(_FIRST_SHARE * account.left / designs), account.left >= designs))
    blocks = direct_blocks(problem, count, task.workers)
    first = run_of_blocks(problem, blocks, count, lambda *_: task.progress("Direct samples", None), account.tally)
    account.spent = first.evaluations
    weighting = Weighting(first.samples, len(problem.study.mode_names))
    return first, [
        DesignState(
            evaluator=evaluator.of_design(design),
            rng=np.random.default_rng([first.seed, design, 1]),
            precision=precision,
            room=records.KEPT_BYTES / designs,
            first=weighting.of(design),
            solution=DesignSolution(first.estimates.of_design(design), first.samples[0], 0),
        )
        for design in range(designs)
    ]


def _settle_verdicts(task: Task, states: list[DesignState], target: float) -> None:
    """Step 2: sample each undecided design, cheapest first, until it meets or misses the target.

    If the budget cannot pay for a search of each, a design is sketched first. It is then searched only if it looks
    like the cheapest that meets the target.
    """

    def is_undecided(state: DesignState) -> bool:
        return state.system.verdict(target) == "undecided"

    designs = [design for design in task.cheapest_first.tolist() if is_undecided(states[design])]
    one_meets = False
    for done, design in enumerate(designs):
        task.progress("Settling the verdicts", done / len(designs))
        is_short = _sketch_if_short(task, states, design, len(designs) - done)
        if not is_short or (not one_meets and _is_worth_a_search(states[design], target)):
            states[design] = searched(states[design], _neighbours(task, states, design))
            _advance(states, design, is_undecided)
            one_meets |= states[design].system.verdict(target) == "meets"


def _is_worth_a_search(state: DesignState, target: float) -> bool:
    """Whether the budget allows one, and the sketch is below the target by two standard errors or shows nothing."""
    looks_safe = state.system.bound or not state.plan or state.system.pf * (1 + 2 * state.system.cov) < target
    return looks_safe and state.evaluator.account.left >= SMALLEST_SEARCH


def _check_choice(task: Task, states: list[DesignState], target: float, *, in_full: bool) -> None:
    """Step 3: check the design that will be chosen with direct samples, and the next if it is not then shown to meet.

    With `in_full`, the check is put off if the budget does not allow all its samples. Without costs the engineer may
    choose any design, so all that meet the target are checked, the safest first.
    """
    pf = np.array([state.solution.estimates.cautious_pf[SYSTEM] for state in states])
    lacking = direct_samples_needed(target) - len(states[0].first.weights)
    for design in np.lexsort((pf,) if task.costs is None else (pf, task.costs)).tolist():
        state = states[design]
        is_steered = not state.draws or state.draws.mixture
        if lacking > 0 and is_steered and state.is_searched and not state.checked_with and state.system.pf < target:
            if state.evaluator.account.left < (lacking if in_full else 1):
                return
            task.progress("Checking with direct samples", None)
            states[design] = checked(states[design], target)
        if task.costs is not None and states[design].system.verdict(target) == "meets":
            return


def _reach_precision(task: Task, states: list[DesignState]) -> None:
    """Step 4: sample each design until its COV reaches the precision. Those that miss the target come last."""
    target = task.problem.study.settings.target
    misses = [bool(target and state.system.verdict(target) == "misses") for state in states]
    order = sorted(task.cheapest_first.tolist(), key=misses.__getitem__)
    unresolved = [
        design
        for design in order
        if len(states[design].first.failing) < FEWEST_FAILURES
        and not (misses[design] or states[design].plan or states[design].is_searched)
    ]
    for done, design in enumerate(unresolved):
        _sketch_if_short(task, states, design, len(unresolved) - done)
    for done, design in enumerate(order):
        task.progress("Refining the probabilities", done / len(order))
        if not states[design].is_searched:
            states[design] = searched(states[design], _neighbours(task, states, design))
        _advance(states, design)


def _sketch_if_short(task: Task, states: list[DesignState], design: int, to_do: int) -> bool:
    """Sketch the design if the budget is too short to search `to_do` designs, and say whether it is."""
    left = states[design].evaluator.account.left
    is_short = left / to_do < 2 * USUAL_SEARCH
    count = np.clip(left / to_do / 2, *_SKETCH)
    if is_short and count < left:
        states[design] = sketched(states[design], _neighbours(task, states, design), count)
    return is_short


def _advance(states: list[DesignState], design: int, going_on: Callable[[DesignState], bool] = bool) -> None:
    """Carry out the design's plan, for as long as `going_on` holds."""
    while states[design].plan and not states[design].finished and going_on(states[design]):
        states[design] = advanced(states[design])


def _neighbours(task: Task, states: Sequence[DesignState], design: int) -> tuple[FailureRegion, ...]:
    """The regions of the design that is the fewest steps of the parameters away, among the others that have any."""
    others = [other for other, state in enumerate(states) if state.regions and other != design]
    if not others:
        return ()
    counts = [len(parameter.values) for parameter in task.problem.study.parameters]
    positions = np.array(np.unravel_index([design, *others], counts))
    steps = np.abs(positions[:, 1:] - positions[:, :1]).sum(axis=0)
    return states[others[steps.argmin()]].regions


def _shortfall(states: Sequence[DesignState], budget: int) -> list[Finding]:
    """A warning if the budget ran out."""
    if all(state.finished and state.is_searched for state in states):
        return []
    precision = states[0].precision
    text = f"The Budget of {budget:,} evaluations ran out."
    if rough := sum(state.system.bound or state.system.cov > precision for state in states):
        text += f" The Pf of {counted(rough, 'design')} did not reach the Precision of {100 * precision:g}%."
    if sketches := sum(bool(state.plan) and not state.is_searched for state in states):
        text += (
            f" It allowed no search of {counted(sketches, 'design')} for other ways to fail than those that FORM "
            "found, so there the upper limit is that of direct samples."
        )
    return [finding("budget-spent", f"{text} A larger Budget would narrow the intervals.")]
