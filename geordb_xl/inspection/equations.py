"""The equations that a calculation nearly satisfies as it stands, and their slopes with respect to typed numbers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import InputError
from geordb_xl.formula import Dependence, compile_model, own_values
from geordb_xl.formula.compiler import translated
from geordb_xl.formula.dependence import Path
from geordb_xl.inspection.digits import NO_CHANCE, resolution
from geordb_xl.workbook import Area, Book
from geordb_xl.workbook.syntax import Call, Chain, Literal, walk

ROUNDING = 1e-9
"""A smaller relative change is the rounding of floating-point numbers."""
MOST_TRIED = 200
"""This bounds the time. So many numbers are tried at most, and no formula that is filled down more rows."""
_NEAR = 0.25  # A formula that misses by more than this share is not tried. This only saves time.


class Equation(NamedTuple):
    """`formula` = `target`. The target is 0 for a residual, 1 for a ratio, and a typed number's cell for an echo."""

    formula: Area
    target: float | Area
    value: float  # That of the formula.
    gap: float  # The formula less the target.
    size: float  # That of its terms, beside which the gap is small.

    @property
    def is_an_echo(self) -> bool:
        return isinstance(self.target, Area)


class Slopes(NamedTuple):
    """A formula's change for 100% more of each varied cell, to first order: from just below it, and just above.

    Neither secant spans the cell's own value, so a jump there counts for nothing, and ABS has opposite slopes.
    """

    below: Floats
    above: Floats

    @property
    def mean(self) -> Floats:
        return (self.below + self.above) / 2

    @property
    def least(self) -> Floats:
        return np.minimum(np.abs(self.below), np.abs(self.above))


def near_equations(book: Book, path: Path, numbers: Mapping[Area, float]) -> list[Equation]:
    """The formulas that are nearly one of the numbers, the sums that are nearly 0, and the ratios that are nearly 1.

    A ratio that a response reads is left out: it is a utilisation, which a design may well bring to 1.
    """
    values = _formula_values(book)
    formulas = list(values)
    results = np.array(list(values.values()))
    equations = []
    for cell, number in numbers.items():
        for at in np.flatnonzero(np.abs(results - number) <= _NEAR * abs(number)).tolist():
            equations.append(Equation(formulas[at], cell, results[at], results[at] - number, abs(number)))
    dependence = Dependence(book, strays=False)
    for cell, value in values.items():
        expression = formula.expression if (formula := book.at(cell).formula) else None
        if not isinstance(expression, Chain | Call):
            continue
        terms = _sum_in(expression)
        is_ratio = isinstance(expression, Chain) and "/" in expression.operators and abs(value - 1) <= _NEAR
        if terms is None and not is_ratio:
            continue
        read = [Area.cell(area.sheet, *at) for area in dependence.precedents(cell) for at in book.filled(area)]
        calculated = _magnitudes(values.get(other, book.at(other).value) for other in read if book.at(other).formula)
        typed = _magnitudes(book.at(other).value for other in read if not book.at(other).formula)
        typed += _magnitudes(part.value for part in walk(terms or expression) if isinstance(part, Literal))
        near = []
        if terms is not None:
            size = max([*typed, *calculated], default=1.0)
            if any(isinstance(term, Chain) for term in terms.arguments):
                size = max(size, size * size)  # Its terms are products, as in a balance of moments.
            if abs(value) <= _NEAR * size:
                near.append(Equation(cell, 0.0, value, value, size))
        if is_ratio and not any(map(cell.overlap, path.formulas)):
            near.append(Equation(cell, 1.0, value, value - 1, 1.0))
        if near and not _is_a_comparison(typed, calculated):
            equations += near
    return equations


def _magnitudes(values: Iterable[object]) -> list[float]:
    return [abs(value) for value in values if isinstance(value, float)]


def _is_a_comparison(typed: Sequence[float], calculated: Sequence[float]) -> bool:
    """Whether a formula that reads these sets a result against a copy, such as one pasted from another program.

    The copy was fitted to the inputs, and no input to the copy. A target that someone solves for is a round number.
    """
    copies = [number for number in typed if number and resolution(number) <= NO_CHANCE]
    return any(abs(result - copy) <= NO_CHANCE * copy for copy in copies for result in calculated)


def slopes_of(book: Book, varied: Sequence[Area], formulas: Sequence[Area]) -> dict[Area, Slopes]:
    """Each formula's slopes with respect to the varied cells or ranges. One that needs Excel is left out."""
    try:
        model = compile_model(book, varied, formulas, workers=1)
    except InputError:
        with translated(book, varied, formulas) as translator:
            rest = [formula for formula in formulas if translator.store.piece(formula).node]
        return slopes_of(book, varied, rest) if 0 < len(rest) < len(formulas) else {}
    step = NO_CHANCE  # The slope is wanted over about the distance at which a root counts.
    steps = step * np.array([-2, -1, 1, 2])
    arguments = []
    for area, is_moved in zip(varied, np.eye(len(varied)), strict=True):
        own = np.array([x if isinstance(x, float) else 0.0 for x in own_values(book, [area]).values()])
        tried = own + np.outer(steps, is_moved)[..., None] * np.where(own == 0, 1, own)
        arguments.append(tried if area.size > 1 else tried[..., 0])
    slopes = {}
    for formula, (lowest, low, high, highest) in zip(formulas, model(*arguments), strict=True):
        slopes[formula] = Slopes(np.nan_to_num(low - lowest) / step, np.nan_to_num(highest - high) / step)
    return slopes


def _formula_values(book: Book) -> dict[Area, float]:
    """The value of each formula that calculates a number, outside the long tables."""
    cells = []
    for sheet, filled in book.cells.items():
        runs = book.runs(sheet, [at for at, content in filled.items() if content.formula])
        cells += [cell for run in runs if run.height <= MOST_TRIED and not book.reference(run) for cell in run.cells()]
    return {cell: value for cell, value in own_values(book, cells).items() if isinstance(value, float)}


def _sum_in(expression: object) -> Chain | Call | None:
    """The sum or difference that a formula is, perhaps made absolute, squared, rounded, scaled or guarded by IF."""
    match expression:
        case Chain(("+" | "-", *_)) | Call("SUM" | "SUMPRODUCT" | "SUMXMY2"):
            return expression
        case Chain(("*", *_), (Literal(), second, *_)):
            return _sum_in(second)
        case Chain(("/" | "*" | "^", *_), (first, *_)) | Call("ABS" | "ROUND" | "-" | "()", (first, *_)):
            return _sum_in(first)
        case Call("IF", (_, *branches)) | Call("IFERROR", (*branches,)):
            return next(filter(None, map(_sum_in, branches)), None)
    return None
