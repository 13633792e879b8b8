"""From the sheet's rows to a Model, on either engine: tied cells, names, verdicts and Goal Seek.

An engine only maps input cells to output cells. `Wiring.model` wraps its Model, from the inside out: Tied gives
one value to several cells, SolvedModel solves the Goal Seek table, Tied and Constants take the constants out of the
samples, and Named turns a name into its number.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.study import DesignParameter, DesignValue, Input, Study, Variable, is_constant, size_of, spans
from geordb_xl.formula import CompiledModel, Dependence, is_typed, own_values
from geordb_xl.formula.adapters import Constants, Named, SheetModel, Tied, numbered
from geordb_xl.formula.compiler import compile_parts
from geordb_xl.formula.reach import random_function_in
from geordb_xl.formula.texts_as_numbers import Words
from geordb_xl.goal_seek.goals import Goal, Stage, goals_behind, stages_of, typed_value
from geordb_xl.goal_seek.signed_difference import with_signed_differences
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.sheets.read.sheet_study import SheetStudy, has_texts, link_key
from geordb_xl.simulation.problem import Problem
from geordb_xl.text.phrases import first_few
from geordb_xl.workbook import Area, Book

if TYPE_CHECKING:
    from geordb_xl.goal_seek.solved_model import SolvedModel

TRIAL_SPREAD = 2.5  # Trial samples have up to this many times the true scatter, since failure happens in the tails.
# Goal Seek is tried out on this many samples before a run. Each takes some 50 calculations.
_ROOT_TRIALS = 64
_SAVED_DIGITS = 1e-14  # A number that is copied into a row may be saved with only 15 digits.
FEW_TRIALS = 4  # Live Excel gets this many instead, as does a model that is wanted for a few points only.


def trial_values(study: Study, count: int, spread: float = TRIAL_SPREAD) -> Floats:
    """Samples that reach further and further out, until their scatter is `spread` times the true one."""
    joint = joint_distribution(study)
    u = np.random.default_rng(0).standard_normal((joint.dimension, count))
    return joint.to_physical(u * np.linspace(0.5, spread, count))


def trial_designs(study: Study, count: int) -> Integers:
    """`count` design numbers, evenly spaced from the first design to the last."""
    return np.linspace(0, study.design_count - 1, count).round().astype(int)


@dataclass(frozen=True)
class Wiring:
    """The cells of a Model from the study's linked inputs to `outputs`, which are its responses unless given."""

    book: Book
    sheet: SheetStudy
    study: Study
    other_outputs: tuple[Area, ...] | None = None

    @cached_property
    def rows(self) -> list[Input]:
        """The study's inputs that are linked to a cell."""
        return [row for row in self.study.inputs if self.sheet.area(row)]

    @cached_property
    def outputs(self) -> list[Area]:
        return self.sheet.areas(self.study.responses) if self.other_outputs is None else list(self.other_outputs)

    @cached_property
    def goals(self) -> tuple[Goal, ...]:
        """The rows of the Goal Seek table on which some output depends."""
        return tuple(goal for goal in self.sheet.goals if any(goal in behind for behind in self._behind))

    @cached_property
    def groups(self) -> list[tuple[Area, ...]]:
        """The cells that are written for each row, and then for each goal.

        A constant that its cells hold already is not written, so the compiler can fold it.
        """
        rows = [() if self._is_held(at) else self.sheet.cells(row) for at, row in enumerate(self.rows)]
        return [*rows, *(goal.cells for goal in self.goals)]

    @property
    def inputs(self) -> list[Area]:
        """The engine's input cells: all of `groups` in one list."""
        return [area for group in self.groups for area in group]

    @property
    def parts(self) -> list[list[Area]]:
        """The lists of cells that are calculated separately: the outputs, then each Goal Seek stage's set cells."""
        return [self.outputs, *(stage.set_cells for stage in self._every_stage)]

    @cached_property
    def words(self) -> Words:
        """The input cells that take names, with their options, and the outputs that are text verdicts."""
        rows = self.study.responses if self.other_outputs is None else ()
        verdicts = {at: verdict for at, row in enumerate(rows) if (verdict := self.sheet.verdicts.get(link_key(row)))}
        return Words({area: values for at, values in self._choices.items() for area in self.groups[at]}, verdicts)

    @property
    def calculations(self) -> int:
        """About how many times the workbook is calculated for one sample."""
        return 1 + sum(stage.calculations for stage in self._stages)

    def arguments(self, values: Floats, designs: Integers) -> list[Floats]:
        """The Model's arguments, for values and designs as a Problem takes them."""
        everything = Problem(self.study, joint_distribution(self.study), lambda: ()).arguments(values, designs)
        return [given for row, given in zip(self.study.inputs, everything, strict=True) if self.sheet.area(row)]

    def model(self, parts: Sequence[SheetModel], trials: int = _ROOT_TRIALS) -> SheetModel:
        """Wrap the engine's Model of each of `parts` into one Model. Goal Seek is tried out on `trials` samples."""
        return self.model_and_note(parts, trials)[0]

    def model_and_note(self, parts: Sequence[SheetModel], trials: int = _ROOT_TRIALS) -> tuple[SheetModel, str]:
        """The Model, and what to tell of its Goal Seek. The note starts with a space, or is empty."""
        solved = self._solved(parts, trials) if self.goals else None
        model = solved or self._tied(parts[0])
        if len(self._written) < len(self.rows):
            model = Tied(model, tuple(int(bool(group)) for group in self.groups[: len(self.rows)]))
        if overriding := {at: value for at, value in self._constants.items() if self.groups[at]}:
            model = Constants(model, overriding)
        return Named(model, self._choices) if self._choices else model, _goal_note(solved) if solved else ""

    def solver(self, parts: Sequence[SheetModel], trials: int = _ROOT_TRIALS) -> Callable[..., list[Floats]]:
        """A function from the Model's arguments to the value of each goal's changing cell, or NaN if it has none."""
        if not self.goals:
            return lambda *_: []
        model = self._solved(parts, trials)
        return lambda *arguments: model.solutions(*self._of_written(self.numbered(arguments)))

    def numbered(self, arguments: Sequence[Floats]) -> list[Floats]:
        """The arguments with each name replaced by its position among its design parameter's values."""
        return numbered(arguments, self._choices)

    def unsolved(self, parts: Sequence[SheetModel], arguments: Sequence[Floats]) -> tuple[Floats, ...]:
        """The results of all the parts without solving any goal, given an argument for each row and each goal."""
        given = [*self._of_written(arguments), *arguments[len(self.rows) :]]
        return tuple(result for part in parts for result in self._tied(part)(*given))

    def _solved(self, parts: Sequence[SheetModel], trials: int) -> "SolvedModel":
        from geordb_xl.goal_seek.preparation import Argument, Part, solved_model

        by_stage = {
            stage: Part(self._tied(part), self._tied(self._signed(stage, part)), self._read_by(stage))
            for stage, part in zip(self._every_stage, parts[1:], strict=True)
        }
        if any(goal.is_search for goal in self.goals):
            # The trials give a search its valleys, so every command needs the same ones. Excel is too slow for many.
            trials = _ROOT_TRIALS if isinstance(parts[0], CompiledModel) else 1
        tried = self._tried(trials)
        arguments = [
            Argument(self._after_own(at, tried[at]), isinstance(self.rows[at], DesignParameter), at in self._choices)
            for at in self._written
        ]
        typed = {goal: typed_value(self.book, goal) for goal in self.goals}
        return solved_model(self._tied(parts[0]), self._behind, typed, self._stages, by_stage, arguments)

    def _signed(self, stage: Stage, part: SheetModel) -> SheetModel:
        """The Model of a stage's signed differences. Live Excel has only the cells that the workbook has."""
        if isinstance(part, CompiledModel) and (signed := with_signed_differences(self.book, stage.goals)):
            book, cells = signed
            return compile_parts(book, self.inputs, [cells], Words(self.words.choices, {}), workers=1)[0]
        return part

    def _tried(self, trials: int) -> list[Floats]:
        """For each row, its mean or first value, and then its value in each trial. A name is given as its position."""
        study = self.study
        values = np.hstack([joint_distribution(study).means[:, None], trial_values(study, trials)])
        tried = [
            values[span.start] if size_of(row) is None else values[span].T
            for row, span in zip(study.uncertain, spans(study.uncertain), strict=True)
        ]
        generator = np.random.default_rng(0)
        for row in study.parameters:
            places = np.linspace(0, len(row.values) - 1, trials + 1)
            generator.shuffle(places[1:])
            if has_texts(row):
                tried.append(places.round())
            else:
                # Half the trials lie between the listed values. A row number has none there, so the rest keep to them.
                places[: len(places) // 2] = places[: len(places) // 2].round()
                tried.append(np.interp(places, np.arange(len(row.values)), np.array(row.values, float)))
        return [given for row, given in zip(study.inputs, tried, strict=True) if self.sheet.area(row)]

    def _after_own(self, position: int, tried: Floats) -> Floats:
        """A row's values, after the one that is now in the workbook. If that is no valid value, the first stands in."""
        options = self._choices.get(position)
        first = tried[:1].copy()
        for cell, own in enumerate(own_values(self.book, self.groups[position][:1]).values()):
            if options and own in options:
                first[0] = options.index(own)
            elif not options and isinstance(own, float):
                first.flat[cell] = own
        return np.concatenate([first, tried])

    def _is_held(self, position: int) -> bool:
        """Whether the row is a constant whose cells all hold its value, typed as a number or as arithmetic."""
        if position not in self._constants:
            return False
        book = self.book
        for cell, own in own_values(book, self.sheet.cells(self.rows[position])).items():
            if not is_typed(book, cell) or random_function_in(book, cell, book.at(cell).formula):
                return False
            if not isinstance(own, float) or not math.isclose(own, self._constants[position], rel_tol=_SAVED_DIGITS):
                return False
        return True

    def _read_by(self, stage: Stage) -> frozenset[int]:
        """The positions, among the groups that are written, of those on which a stage's set cells depend."""
        read = set(self._dependence.path(stage.set_cells).inputs)
        return frozenset(at for at, group in enumerate(filter(None, self.groups)) if not read.isdisjoint(group))

    def _tied(self, part: SheetModel) -> SheetModel:
        """An engine's Model, with one argument for each group that is written."""
        counts = tuple(len(group) for group in self.groups if group)
        return Tied(part, counts) if set(counts) - {1} else part

    def _of_written(self, arguments: Sequence[Floats]) -> list[Floats]:
        return [arguments[at] for at in self._written]

    @cached_property
    def _written(self) -> list[int]:
        """The positions of the rows that are written. The others are constants, and reach no Model."""
        return [at for at in range(len(self.rows)) if self.groups[at]]

    @cached_property
    def _constants(self) -> dict[int, float]:
        """The value of each row that is a constant, by its position."""
        return {
            at: row.mean
            for at, row in enumerate(self.rows)
            if isinstance(row, Variable) and is_constant(row) and row.mean is not None
        }

    @cached_property
    def _choices(self) -> dict[int, tuple[DesignValue, ...]]:
        return {
            at: row.values for at, row in enumerate(self.rows) if isinstance(row, DesignParameter) and has_texts(row)
        }

    @cached_property
    def _dependence(self) -> Dependence:
        return Dependence(self.book, self.sheet.written(self.rows))

    @cached_property
    def _behind(self) -> list[list[Goal]]:
        return goals_behind(self._dependence, self.sheet.goals, self.outputs)

    @cached_property
    def _stages(self) -> list[Stage]:
        return stages_of(self._dependence, self.goals)

    @property
    def _every_stage(self) -> list[Stage]:
        return [each for stage in self._stages for each in (stage, *stage.within)]


def _goal_note(model: "SolvedModel") -> str:
    """A solution that is not the typed number may show a wrong row, or another root than the one that was meant."""
    note = f" Goal Seek found {', '.join(str(goal.changing) for goal in model.goals)} anew for every calculation."
    moved = [
        f"{goal.changing} = {found:.4g} (typed: {typed:.4g})"
        for goal, typed, found in zip(model.goals, model.typed, model.own_solutions, strict=False)
        if f"{found:.3g}" != f"{typed:.3g}"
    ]
    return f"{note} For the workbook's own inputs it finds {first_few(moved)}." if moved else note
