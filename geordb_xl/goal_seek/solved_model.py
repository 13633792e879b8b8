"""The Model that solves the Goal Seek table for every case, and then calculates the responses.

The home is one case that was solved beforehand, usually the workbook's own inputs. Each design is solved from the
home, and each sample from its design. A design is solved when it is first met, so it may have any values.

A narrow valley moves with the design. So a search is made thoroughly for all the trial samples in each design, and the
design's other samples try every point at which one of those ended.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.memory import items_per_block
from geordb_xl.core.model import UNKNOWN
from geordb_xl.formula.adapters import SheetModel
from geordb_xl.goal_seek.cases import Cases, cases_of, in_blocks
from geordb_xl.goal_seek.goals import Goal, Stage
from geordb_xl.goal_seek.least_value import SCATTERED, Minimiser
from geordb_xl.goal_seek.steps import Failures, Step, solve

# The most cases solved at once: few enough for the iterates to stay in the cache, yet enough to outweigh call overhead.
_BLOCK = 1 << 16
_REMEMBERED = 1 << 20  # The most solutions of trials that are kept, for designs that may be met again.


@dataclass(frozen=True)
class SolvedModel:
    """A Model that solves the goals before it calculates the responses.

    It is Traceable, and can be pickled if its engine can. No result depends on an earlier call, or on the other cases.
    `responses` and the model of each step take this model's arguments, and then the value of each changing cell.
    """

    responses: SheetModel
    behind: tuple[tuple[Goal, ...], ...]  # For each response, the goals that it rests on.
    goals: tuple[Goal, ...]
    sizes: tuple[int, ...]  # The number of cells of each of its arguments.
    typed: tuple[float, ...]  # What the workbook holds in each goal's changing cell.
    parameters: tuple[int, ...]  # The arguments that are design parameters, and that some step reads.
    trials: Cases  # The first is the home. Only a search needs more.
    steps: tuple[Step, ...]
    is_home_own: bool  # Whether the home is the workbook's own inputs. It is not if those have no root.
    _designs: dict[bytes, Floats] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __call__(self, *inputs: ArrayLike) -> tuple[Floats, ...]:
        cases, shape = self._cases(inputs)
        results: list[Floats] = []
        for rows, columns in self._blocks(*cases.shape):
            block = self._responses(cases.block(rows, columns))
            results = results or [np.empty(cases.shape + part.shape[2:]) for part in block]
            for result, part in zip(results, block, strict=True):
                result[rows, columns] = part
        return tuple(result.reshape(shape + result.shape[2:]) for result in results)

    def solutions(self, *inputs: ArrayLike) -> list[Floats]:
        """The value of each goal's changing cell, with NaN where there is none."""
        cases, shape = self._cases(inputs)
        return [values.reshape(shape) for values in self._solutions(*self._solved(cases))]

    @property
    def own_solutions(self) -> list[float]:
        """The value of each goal's changing cell for the workbook's own inputs. It is empty if they have no root."""
        return self._home((1, 1)).values(self._changing)[:, 0].tolist() if self.is_home_own else []

    def trace(self, response: int, element: int, *inputs: Floats) -> str:
        """Name the row that has no solution for one sample, or else the first cell that went wrong."""
        cases, failures = self._solved(self._cases(inputs)[0])
        arguments = [array[0, 0] for array in cases.arrays]
        for step in self._failed(self.behind[response], failures):
            causes = [
                each.model.trace(at, 0, *arguments)
                for each in (*step.within, step)
                for at in np.flatnonzero(np.isnan(np.ravel(each.model(*arguments)))).tolist()
            ]
            if causes and failures[step.stage].unknown[0]:
                tried = " and ".join(f"{goal.changing} = {self._value(goal, arguments):g}" for goal in step.stage.goals)
                return f"where Goal Seek tries {tried}, {causes[0]}"
            return step.stage.failure + (f" ({causes[0]})" if causes else "")
        return self.responses.trace(response, element, *arguments)

    @property
    def _changing(self) -> range:
        return range(len(self.sizes), len(self.sizes) + len(self.goals))

    def _value(self, goal: Goal, arguments: Sequence[Floats]) -> float:
        return float(arguments[self._changing[self.goals.index(goal)]])

    def _cases(self, inputs: Sequence[ArrayLike]) -> tuple[Cases, tuple[int, ...]]:
        return cases_of([*inputs, *self.typed], self.sizes + (1,) * len(self.typed))

    def _solved(self, cases: Cases) -> tuple[Cases, dict[Stage, Failures]]:
        """Each case starts from the solution of its design."""
        with np.errstate(all="ignore"):
            solutions, numbers = self._of_designs(cases)
            starts = solutions[:, 0][:, numbers]
            origins = self._home(cases.shape).with_arrays(self.parameters, (cases.arrays[at] for at in self.parameters))
            started, origins = (one.with_arrays(self._changing, starts) for one in (cases, origins))
            return solve(self.steps, started, origins, self._valleys)

    def _home(self, shape: tuple[int, ...]) -> Cases:
        return replace(self.trials.block(slice(1), slice(1)), shape=shape)

    def _solutions(self, cases: Cases, failures: Mapping[Stage, Failures]) -> Floats:
        x = cases.values(self._changing)
        for stage, (failed, _) in failures.items():
            for goal in stage.goals:
                x[self.goals.index(goal), failed] = np.nan
        return x

    def _of_designs(self, cases: Cases) -> tuple[Floats, Integers]:
        """The solutions of the trials in the designs of these cases, as (goals, trials, designs), and whose is whose.

        The numbers of the designs have the two axes of `cases`, of length 1 where they do not vary.
        """
        values = np.broadcast_arrays(np.zeros((1, 1)), *(cases.arrays[at] for at in self.parameters))
        designs, numbers = np.unique(np.reshape(values, (len(values), -1)), axis=1, return_inverse=True)
        keys = [design.tobytes() for design in designs.T]
        solutions = {key: known for key in keys if (known := self._designs.get(key)) is not None}
        new = np.flatnonzero([key not in solutions for key in keys])
        steps = [step.finer() for step in self.steps]
        per_trial = max(step.numbers_per_case for step in steps) + SCATTERED * self.trials.size * len(self.goals)
        for some in in_blocks(new, self.trials.size * per_trial):
            solved = self._of_trials(steps, designs[1:, some])
            solutions.update(zip((keys[number] for number in some), solved, strict=True))
        if len(self._designs) * self.trials.size > _REMEMBERED:
            self._designs.clear()
        self._designs.update(solutions)
        table = np.reshape([solutions[key] for key in keys], (len(keys), len(self.goals), self.trials.size))
        return table.transpose(1, 2, 0), numbers.reshape(values[0].shape)

    def _of_trials(self, steps: Sequence[Step], designs: Floats) -> Floats:
        """(designs, goals, trials): the solutions. A trial that has none keeps the home's."""
        home = self._home((designs.shape[1], self.trials.size))
        starts = [home.arrays[at] for at in self._changing]
        cases = replace(self.trials, shape=home.shape).with_arrays(self._changing, starts)
        cases = cases.with_arrays(self.parameters, designs[..., None])
        cases, failures = solve(steps, cases, home, partial(_scattered, anywhere=True))
        if any(step.stage.is_search for step in steps):
            cases, failures = solve(self.steps, cases, further=partial(_scattered, anywhere=False))
        x = self._solutions(cases, failures)
        x = np.where(np.isnan(x), home.values(self._changing), x)
        return x.reshape(-1, *home.shape).swapaxes(0, 1)

    def _valleys(self, step: Step, cases: Cases) -> Floats:
        """Where the search ended for the trials, in the design of each case."""
        solutions, numbers = self._of_designs(cases)
        ends = solutions[[self._changing.index(at) for at in step.positions]]
        return ends if ends.shape[2] == 1 else ends[..., cases.flat(numbers)]

    def _responses(self, cases: Cases) -> list[Floats]:
        cases, failures = self._solved(cases)
        results = list(self.responses(*cases.arrays))
        for step in reversed(self._failed(self.goals, failures)):  # The earliest failure is written last, and wins.
            failed, unknown = failures[step.stage]
            for number in (number for number, goals in enumerate(self.behind) if step.stage.goals[0] in goals):
                shape = cases.shape + results[number].shape[2:]
                by_case = np.array(np.broadcast_to(results[number], shape)).reshape(cases.size, -1)
                by_case[failed] = np.nan
                by_case[unknown] = UNKNOWN
                results[number] = by_case.reshape(shape)
        return results

    def _failed(self, goals: Sequence[Goal], failures: Mapping[Stage, Failures]) -> list[Step]:
        steps = [each for step in self.steps for each in (step, *step.within)]
        return [step for step in steps if step.stage in failures and step.stage.goals[0] in goals]

    def _blocks(self, rows: int, columns: int) -> Iterator[tuple[slice, slice]]:
        size = min(_BLOCK, items_per_block(max(sum(self.sizes), *(step.numbers_per_case for step in self.steps))))
        height = max(min(rows, size), 1)
        width = size // height
        for top in range(0, max(rows, 1), height):
            for left in range(0, max(columns, 1), width):
                yield slice(top, top + height), slice(left, left + width)


def _scattered(step: Step, cases: Cases, *, anywhere: bool) -> Floats:
    assert isinstance(step.solver, Minimiser)
    return step.solver.scattered(cases.values(step.positions).reshape(-1, *cases.shape), anywhere=anywhere)
