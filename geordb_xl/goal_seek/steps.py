"""Solving the stages of the Goal Seek table in turn. Each starts from the values that its changing cells hold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geordb_xl.core.arrays import Flags, Floats
from geordb_xl.core.model import UNKNOWN
from geordb_xl.formula.adapters import SheetModel
from geordb_xl.goal_seek.cases import Cases, Found, Residuals, SetCellFunction
from geordb_xl.goal_seek.goals import Stage
from geordb_xl.goal_seek.least_value import Minimiser
from geordb_xl.goal_seek.one_equation import Equation
from geordb_xl.goal_seek.several_equations import System
from geordb_xl.goal_seek.tangent import Tangent


class Failures(NamedTuple):
    """For each case, whether a stage has no value for it, and whether that is because it is unknown."""

    failed: Flags
    unknown: Flags


@dataclass(frozen=True)
class Step:
    """A stage with its solver."""

    stage: Stage
    model: SheetModel  # It gives the stage's set cells.
    residuals: Residuals
    positions: tuple[int, ...]  # The indices of its changing cells among the arguments.
    reads: frozenset[int]  # The arguments that its solution depends on, also through the stages before it.
    solver: Equation | System | Minimiser
    within: tuple["Step", ...] = ()
    quick_within: tuple["Step", ...] = ()  # If there are any, they stand in for `within` during the search.
    tangent: Tangent | None = None

    def function(self, cases: Cases) -> SetCellFunction:
        """The residuals of these cases or, for a search, what is to be made least."""
        calculate = self._objective if self.stage.is_search else self.residuals
        return SetCellFunction(calculate, cases, self.positions)

    def found(self, cases: Cases, further: Floats | None = None) -> Found:
        """Solve the cases. A search also tries the `further` points, as `Minimiser` takes them."""
        start = cases.values(self.positions)
        if not isinstance(self.solver, Minimiser):
            return self.solver(self.function(cases), start)
        started, _ = solve(self.quick_within, cases)  # A sample's own root is a better start than its design's.
        found = self.solver(self.function(started), start, further)
        if self.quick_within and (hard := found.missing).size:
            further = None if further is None else further[..., hard % further.shape[2]]
            found.put(hard, replace(self, quick_within=()).found(cases.take(hard), further))
        return found

    def finer(self) -> "Step":
        """The step with its search, if it is one, on a finer grid."""
        return replace(self, solver=self.solver.finer()) if isinstance(self.solver, Minimiser) else self

    @property
    def numbers_per_case(self) -> int:
        """About how many numbers a search holds at once for one case. The solvers of equations limit their own."""
        return 8 * self.solver.points if isinstance(self.solver, Minimiser) else 1

    def _objective(self, cases: Cases) -> Floats:
        """The set cell, negated for `max`, after solving the equations within the search."""
        cases, failures = solve(self.quick_within or self.within, cases)
        values = self.residuals(cases) * (1 if self.stage.goals[0].to_value == "min" else -1)
        for failed, unknown in reversed(failures.values()):
            values[:, failed] = np.nan
            values[:, unknown] = UNKNOWN
        return values


def solve(
    steps: Sequence[Step],
    cases: Cases,
    origins: Cases | None = None,
    further: Callable[[Step, Cases], Floats] | None = None,
) -> tuple[Cases, dict[Stage, Failures]]:
    """Solve the stages in order. Returns the cases with their changing cells filled in, and the failures.

    Where a case has no solution, its changing cells keep their values. `origins` are the cases that those values solve.
    `further` gives the points that a search tries for some cases, besides its own.
    """
    failures: dict[Stage, Failures] = {}
    for step in steps:
        started = step.tangent.started(step.function(cases), origins) if origins and step.tangent else cases
        distinct, rows = started.distinct(step.reads)
        found = step.found(distinct, further(step, distinct) if further and step.stage.is_search else None)
        x = found.x.reshape(len(found.x), *distinct.shape)
        unknown = found.unknown.reshape(distinct.shape)
        if rows is not None:
            x, unknown = x[:, rows], unknown[rows]
        missing = np.isnan(x[0])
        if (failed := missing | unknown).any():
            failures[step.stage] = Failures(cases.flat(failed), cases.flat(unknown))
            x = np.array([np.where(missing, cases.arrays[at], one) for at, one in zip(step.positions, x, strict=True)])
        cases, inner = solve(step.within, cases.with_arrays(step.positions, x))
        failures.update(inner)
    return cases, failures
