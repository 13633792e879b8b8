"""Detecting typed numbers that were solved for, by Goal Seek, by Solver or by trial, and so should not stay fixed.

A number x was solved for if it is the root of an equation g = 0 that the workbook holds. Newton's step g / g' says how
far x is from the root. As a share of x, that is also about the chance of coming so near by luck. A number cannot show
more agreement than it has digits, so the chance is taken as at least one unit of its last digit.

Nearness alone is never enough. The formula must give the number back, or a label must speak of solving, or the number
must have all the digits that Goal Seek and Solver leave.

The workbook needs no Uncertainty sheet.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from geordb_xl.formula import Dependence, own_values
from geordb_xl.formula.dependence import Path
from geordb_xl.goal_seek.goals import Goal
from geordb_xl.inspection.digits import NO_CHANCE, resolution
from geordb_xl.inspection.equations import MOST_TRIED, ROUNDING, Equation, Slopes, near_equations, slopes_of
from geordb_xl.inspection.labels import label_of, labelled, labels_of, words_of
from geordb_xl.inspection.named_unknowns import SolvedNumber, named_unknowns
from geordb_xl.inspection.tables import in_a_table
from geordb_xl.workbook import Area, Book

_UNLIKELY = 0.02  # This chance is small enough where a label speaks of solving. Iteration by hand stops about here.
_GUESS = re.compile(r"guess|\btrial(?! ?(pit|hole|mix))|\biterate|goal ?seek|\bsolve", re.IGNORECASE)
_ASSUMED = re.compile(r"\bassum", re.IGNORECASE)  # Plain inputs are called so too, so this is a weaker sign.
_RESIDUAL = re.compile(
    r"residual|balance|equilibri|converge|be (0|zero)|moments? about|^eq(n|uation)?[. \d]*$|"
    r"(sum( of)?|net|[Σ∑]) ?(moments?|forces?|[MQ](?![^\W_]))",  # Q is the interslice force of Spencer's method.
    re.IGNORECASE,
)
# These words tell a guess from its echo, as in `FS assumed` and `FS calculated`.
_ROLES = words_of("assumed initial old start calc calculated computed new next result updated")


class _Root(NamedTuple):
    """A number that nearly satisfies an equation. Of two such, the lesser is the likelier to have been solved for."""

    is_unnamed: bool  # It is neither labelled as a guess, nor a design parameter.
    is_in_a_table: bool
    is_a_residual: bool  # An echo is plainer to solve than the differences and ratios that restate it.
    chance: float
    cell: Area
    equation: Equation


def solved_cells(
    book: Book, path: Path, inputs: Sequence[Area] = (), goals: Sequence[Goal] = (), designed: Sequence[Area] = ()
) -> list[SolvedNumber]:
    """The typed cells on a path that seem solved for.

    If the random `inputs` are given, an equation counts only where they would disturb it. `goals` are the rows that the
    Goal Seek table has already, and `designed` the cells of the design parameters.
    """
    typed = set(path.typed)
    named = {one.cell: one for one in named_unknowns(book) if one.cell in typed}
    search = _Search(book, path, designed)
    found = search.solved(inputs, goals, list(named)) if search.equations else ()
    return sorted([*named.values(), *found], key=lambda one: one.cell)


class _Search:
    """Looks for roots among the typed numbers. A `designed` cell accounts for the equations that it solves."""

    def __init__(self, book: Book, path: Path, designed: Sequence[Area]) -> None:
        self.book = book
        self.designed = designed
        values = own_values(book, [*path.typed, *designed])
        numbers = {cell: value for cell, value in values.items() if isinstance(value, float) and value != 0}
        self.guesses = set(labelled(book, numbers, _GUESS))
        fine = [cell for cell, number in numbers.items() if cell in self.guesses or resolution(number) <= _UNLIKELY]
        fine.sort(key=lambda cell: (cell not in self.guesses, in_a_table(book, cell), resolution(numbers[cell])))
        self.numbers = {cell: numbers[cell] for cell in fine[:MOST_TRIED]}
        self.unrounded = _unrounded(book, self.numbers)
        near = near_equations(book, path, self.numbers) if self.numbers else []
        self.residuals = set(labelled(book, [one.formula for one in near if not one.is_an_echo], _RESIDUAL))
        self.equations = [one for one in near if self._could_count(one)]

    def solved(self, inputs: Sequence[Area], goals: Sequence[Goal], named: Sequence[Area]) -> Iterator[SolvedNumber]:
        """One number for each independent equation, the likeliest first. Those that read a `named` cell are its own."""
        solved = [cell for goal in goals for cell in goal.cells]
        formulas = [equation.formula for equation in self.equations]
        read = set(Dependence(self.book, [*self.numbers, *inputs, *solved], strays=False).path(formulas).inputs)
        varied = list(dict.fromkeys([*(cell for cell in self.numbers if cell in read), *named, *inputs, *solved]))
        set_cells = [goal.set_cell for goal in goals if not goal.is_search]
        slopes = slopes_of(self.book, varied, list(dict.fromkeys([*formulas, *set_cells]))) if read else {}
        known = [slopes[cell] for cell in set_cells if cell in slopes]
        gaps = {one: _of_the_gap(one, slopes[one.formula], varied) for one in self.equations if one.formula in slopes}
        roots = [self._roots(one, varied, slopes[one.formula], gap) for one, gap in gaps.items()]
        for root in sorted((min(found) for found in roots if found), key=lambda root: root[:-1]):
            gap = gaps[root.equation]
            moving = set(compress(varied, _moved(root.equation, gap)))
            is_taken = root.cell in solved or moving.intersection(named)
            if is_taken or not _is_independent(varied.index(root.cell), gap, known, varied, goals):
                continue
            if root.cell not in self.designed and (not inputs or moving.intersection([*inputs, *solved])):
                yield _described(root)
            known.append(gap)
            solved.append(root.cell)

    def _could_count(self, equation: Equation) -> bool:
        """Whether the equation is worth compiling. A rounded number needs an echo or a label, and most have neither.

        A steep formula passes many numbers within a short Newton step, so an echo must itself be close.
        """
        cell = equation.target
        if not isinstance(cell, Area):
            return bool(self.guesses or self.unrounded) or equation.formula in self.residuals
        share = resolution(self.numbers[cell])
        is_exact = share <= NO_CHANCE and abs(equation.gap) <= max(share * equation.size, self.book.iteration_change)
        is_close = abs(equation.gap) <= _UNLIKELY * equation.size
        return cell in self.guesses or (is_close and (is_exact or self._speaks_of_solving(cell, equation)))

    def _roots(self, equation: Equation, varied: Sequence[Area], formula: Slopes, gap: Slopes) -> list[_Root]:
        """The numbers that move the equation, and are so near its root that luck cannot explain it.

        Without a label, that is as near as solving leaves one: by hand to the last digit, or by Goal Seek to the
        workbook's Maximum change. A share alone would not do, since 0.1% of a level is 10 cm. The chance is then
        multiplied by the count of unrounded numbers (Bonferroni's correction), as one of many may well come near.
        """
        roots = []
        for at in np.flatnonzero(_moved(equation, gap) & _moved(equation, formula)).tolist():
            cell = varied[at]
            if cell not in self.numbers or (equation.is_an_echo and cell != equation.target):
                continue
            distance = abs(equation.gap) / gap.least[at]
            last_digit = resolution(self.numbers[cell])
            chance = distance if cell in self.guesses else max(distance, last_digit)
            # A mean of nearly equal numbers gives each of them back, and nobody solves a difference of two levels.
            is_curved = not _are_equal(gap.below[at], gap.above[at])
            if cell not in self.guesses and not is_curved and _are_equal(gap.above[at], self.numbers[cell]):
                continue
            is_settled = distance <= last_digit or abs(equation.gap) <= self.book.iteration_change
            has_digits = cell in self.unrounded or (equation.is_an_echo and is_curved)
            is_exact = has_digits and is_settled and chance <= min(NO_CHANCE, _UNLIKELY / (1 + len(self.unrounded)))
            if is_exact or (chance <= _UNLIKELY and self._speaks_of_solving(cell, equation)):
                is_unnamed = cell not in self.guesses and cell not in self.designed
                is_tabled = in_a_table(self.book, cell)
                roots.append(_Root(is_unnamed, is_tabled, not equation.is_an_echo, chance, cell, equation))
        return roots

    def _speaks_of_solving(self, cell: Area, equation: Equation) -> bool:
        """Whether the labels call the formula a residual, or the number a guess, assumed, or by its echo's name."""
        if cell in self.guesses or not equation.is_an_echo:
            return cell in self.guesses or equation.formula in self.residuals
        own, echo = (words_of(label_of(self.book, one)) - _ROLES for one in (cell, equation.formula))
        in_one_line = cell.top == equation.formula.top or cell.left == equation.formula.left
        is_next_entry = in_one_line and label_of(self.book, cell) == label_of(self.book, equation.formula)
        is_assumed = any(map(_ASSUMED.search, labels_of(self.book, cell)))
        return bool(own & echo and is_assumed) or bool(own and own == echo and not is_next_entry)


def _of_the_gap(equation: Equation, slopes: Slopes, varied: Sequence[Area]) -> Slopes:
    """The slopes of the formula less its target."""
    own = np.array([cell == equation.target for cell in varied]) * (equation.value - equation.gap)
    return Slopes(slopes.below - own, slopes.above - own)


def _is_independent(at: int, own: Slopes, known: list[Slopes], varied: Sequence[Area], goals: Sequence[Goal]) -> bool:
    """Whether the equation of the cell `varied[at]` is more than the known ones, as Spencer's moments are.

    It is if its gradient is no linear combination of theirs. That is so if none of them reads the cell. Otherwise
    gradients cannot tell it at the kink of an ABS, and there the answer is no.
    """
    if not any(one.least[at] for one in known):
        return True
    if any(one.below @ one.above < 0 for one in (own, *known)):
        return False
    # Cells that are tied move together, so their slopes add up.
    groups = {next((tuple(goal.cells) for goal in goals if cell in goal.cells), (cell,)) for cell in varied}
    together = np.array([[one in group for one in varied] for group in groups], float)
    gradient = together @ own.mean
    others = together @ np.transpose([one.mean for one in known])
    rest = gradient - others @ np.linalg.lstsq(others, gradient)[0]
    return bool(np.linalg.norm(rest) > _UNLIKELY * np.linalg.norm(gradient))


def _are_equal(first: float, second: float) -> bool:
    """Whether two slopes are of one size, to the rounding of a secant."""
    return math.isclose(abs(first), abs(second), rel_tol=ROUNDING / NO_CHANCE)


def _unrounded(book: Book, numbers: Mapping[Area, float]) -> set[Area]:
    """The numbers with more digits than anyone types. Typed arithmetic, such as `=10/3`, and copies do not count."""
    counts = Counter(numbers.values())
    fine = (cell for cell, number in numbers.items() if resolution(number) <= ROUNDING and counts[number] == 1)
    return {cell for cell in fine if not book.at(cell).formula}


def _moved(equation: Equation, slopes: Slopes) -> np.ndarray:
    """Whether each varied cell moves it by more than rounding. None moves a check that is 0 whatever the inputs."""
    return slopes.least > ROUNDING * equation.size


def _described(root: _Root) -> SolvedNumber:
    formula, target, value, *_ = root.equation
    if isinstance(target, Area):
        why = f"{formula} is calculated from it and gives {value:.6g}"
        return SolvedNumber(root.cell, f"={formula}-{root.cell}", 0.0, why, formula)
    return SolvedNumber(root.cell, str(formula), target, f"it makes {formula} nearly {target:g}", formula)
