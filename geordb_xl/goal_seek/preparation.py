"""Setting up the solved Model: a solver for each stage, tried out on samples from far out in the tails.

The trials show which short cuts are safe for this workbook.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.formula.adapters import SheetModel
from geordb_xl.goal_seek.bracket import BESIDE
from geordb_xl.goal_seek.cases import Cases, Residuals, SetCellFunction, cases_of
from geordb_xl.goal_seek.goals import Goal, Stage
from geordb_xl.goal_seek.least_value import Minimiser
from geordb_xl.goal_seek.one_equation import Equation
from geordb_xl.goal_seek.own_root import own_root
from geordb_xl.goal_seek.solved_model import SolvedModel
from geordb_xl.goal_seek.steps import Step, solve
from geordb_xl.goal_seek.tangent import Tangent


class Argument(NamedTuple):
    """An argument of the Model. `tried` has the workbook's own value, the mean, and then a value for each trial."""

    tried: Floats  # It is (cases,), or (cases, cells) for a range.
    is_parameter: bool
    is_name: bool


class Part(NamedTuple):
    """What calculates a stage. Both Models take the arguments, and then the value of each goal's changing cell."""

    set_cells: SheetModel
    signed: SheetModel  # It gives the signed difference in place of an absolute or percentage error.
    reads: frozenset[int]  # The arguments and changing cells that the set cells read.


def solved_model(
    responses: SheetModel,
    behind: Sequence[Sequence[Goal]],
    typed: Mapping[Goal, float],
    stages: Sequence[Stage],
    parts: Mapping[Stage, Part],
    arguments: Sequence[Argument],
) -> SolvedModel:
    """The Model that solves the goals of `typed`, and then calculates the responses. Nested stages need parts too."""
    sizes = tuple(math.prod(argument.tried.shape[1:]) for argument in arguments)
    trials, _ = cases_of([*(argument.tried for argument in arguments), *typed.values()], sizes + (1,) * len(typed))
    count = trials.size
    positions = {goal: len(arguments) + number for number, goal in enumerate(typed)}
    numeric = frozenset(at for at, argument in enumerate(arguments) if not argument.is_name)
    parameters = tuple(at for at, argument in enumerate(arguments) if argument.is_parameter)
    with np.errstate(all="ignore"):
        steps, trials = _Preparation(parts, positions, numeric).steps(stages, (), trials)
    is_own = trials.size == count
    if not any(stage.is_search for stage in stages):
        trials = trials.take(np.zeros(1, int))
    read = tuple(at for at in parameters if any(at in step.reads for step in steps))
    return SolvedModel(
        responses, tuple(map(tuple, behind)), tuple(typed), sizes, tuple(typed.values()), read, trials, steps, is_own
    )


@dataclass(frozen=True)
class _Preparation:
    parts: Mapping[Stage, Part]
    positions: Mapping[Goal, int]
    numeric: frozenset[int]  # The arguments that have values in between, unlike names.

    def steps(self, stages: Sequence[Stage], earlier: Sequence[Step], trials: Cases) -> tuple[tuple[Step, ...], Cases]:
        """A step for each stage, and the trials with their solutions. The first of those trials is the home."""
        steps: list[Step] = []
        for stage in stages:
            before = [*earlier, *steps]
            if stage.is_search:
                step, trials = self._search(stage, before, trials)
            else:
                step, trials = self._equations(stage, before, trials)
            steps.append(step)
        return tuple(steps), trials

    def _equations(self, stage: Stage, earlier: Sequence[Step], trials: Cases) -> tuple[Step, Cases]:
        part = self.parts[stage]
        positions = self._positions(stage)
        residuals = Residuals(part.signed, tuple(float(goal.to_value) for goal in stage.goals))
        number, (root, solver, _) = own_root(stage, SetCellFunction(residuals, trials, positions))
        trials = trials.take(np.arange(number, trials.size)).with_arrays(positions, root[:, None, None])
        step = Step(stage, part.set_cells, residuals, positions, _through(earlier, {*part.reads, *positions}), solver)
        if isinstance(solver, Equation):
            solver = solver.tried_on(step.function(trials), trials.values(positions))
            moving = self.numeric.union(self.positions.values()).difference(positions)
            step = _wary_of_rivals(replace(step, solver=solver), solver, trials, moving)
        return step, _solved(step, trials)

    def _search(self, stage: Stage, earlier: Sequence[Step], trials: Cases) -> tuple[Step, Cases]:
        part = self.parts[stage]
        positions = self._positions(stage)
        within, trials = self.steps(stage.within, earlier, trials)
        reads = part.reads.union(positions, *(step.reads for step in within))
        search = Minimiser.between(*stage.bounds)
        residuals = Residuals(part.set_cells, (0.0,))
        step = Step(stage, part.set_cells, residuals, positions, _through(earlier, reads), search, within)
        step = _hasty_within(step, trials)
        is_costly = bool(within) and len(positions) > 1
        search = search.tried_on(step.function(trials), trials.values(positions), is_costly=is_costly)
        step = replace(step, solver=search)
        return step, solve([step], trials)[0]

    def _positions(self, stage: Stage) -> tuple[int, ...]:
        return tuple(self.positions[goal] for goal in stage.goals)


def _through(earlier: Sequence[Step], read: Collection[int]) -> frozenset[int]:
    """These arguments, and all that the earlier steps need in order to find those that are changing cells."""
    behind = [step for step in earlier if any(at in read for each in (step, *step.within) for at in each.positions)]
    return frozenset(read).union(*(step.reads for step in behind))


def _solved(step: Step, trials: Cases) -> Cases:
    """The trials with the step's solutions. The home's is there already, and one that has none keeps the home's."""
    x = trials.values(step.positions)
    found = step.found(trials).solutions
    x[:, 1:] = np.where(np.isnan(found), x, found)[:, 1:]
    return trials.with_values(step.positions, x)


def _wary_of_rivals(step: Step, solver: Equation, trials: Cases, moving: frozenset[int]) -> Step:
    """The step, made to start on the tangent if the home has other roots of its kind, and trials stray to those."""
    home = trials.take(np.zeros(1, int))
    tangent = Tangent(tuple(sorted(moving & step.reads)), solver.scale)
    on_tangent = tangent.started(step.function(trials), home)
    (plain,) = step.found(trials).solutions
    (followed,) = step.found(on_tangent).solutions
    (expected,) = on_tangent.values(step.positions)
    differ = np.abs(plain - followed) > BESIDE * solver.scale
    if not differ.any() or (np.abs(plain - expected) < np.abs(followed - expected))[differ].any():
        return step
    (root,) = home.values(step.positions)
    below = replace(solver, upper=max(solver.lower, root[0] - BESIDE * solver.scale))
    above = replace(solver, lower=min(solver.upper, root[0] + BESIDE * solver.scale))
    if all(side.scanned(step.function(home), root).missing.size for side in (below, above)):
        return step
    return replace(step, tangent=tangent)


def _hasty(step: Step) -> Step:
    assert not isinstance(step.solver, Minimiser), "a search holds only equations"
    return replace(step, solver=replace(step.solver, is_hasty=True))


def _hasty_within(step: Step, trials: Cases) -> Step:
    """The search, made to solve its equations by their quick method alone, if that gets all its better points right.

    Many points of a search are absurd, as is a circle that misses the slope, and a scan of each would take very long.
    """
    if not step.within:
        return step
    hasty = replace(step, quick_within=tuple(map(_hasty, step.within)))
    lower, upper = step.stage.bounds
    points = np.random.default_rng(0).uniform(lower, upper, (trials.size, 2 * len(lower), len(lower))).T
    quick, careful = (one.function(trials).at_points(points)[0] for one in (hasty, step))
    numbers = careful[~np.isnan(careful)]
    if not numbers.size:
        return step
    is_better = careful <= np.median(numbers)
    return hasty if np.allclose(quick[is_better], careful[is_better], rtol=BESIDE, atol=0) else step
