"""Finding the typed numbers that some responses depend on, and how much each one moves them.

The workbook needs no Uncertainty sheet.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import InputError
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.formula import Dependence, calculate, compile_model, own_values
from geordb_xl.inspection.at_risk import Draw, draws_in, with_typed_draws
from geordb_xl.inspection.built_in_factors import factors_among
from geordb_xl.inspection.digits import NO_CHANCE
from geordb_xl.inspection.equations import ROUNDING
from geordb_xl.inspection.labels import label_of, unit_of
from geordb_xl.inspection.named_unknowns import SolvedNumber
from geordb_xl.inspection.solved_numbers import solved_cells
from geordb_xl.inspection.twins import twins_of
from geordb_xl.workbook import Area, Book

# Each number is moved 1% down and up. The two tiny steps tell a switch, which makes a response jump at once, from a
# quantity on which it depends smoothly.
_STEPS = np.array([-1e-2, 1e-2, -1e-7, 1e-7])
_TOGETHER = 1000  # This many numbers are compiled as inputs at a time. The memory grows with the square of this.
_MOST_RETRIES = 60  # This caps the compilations spent on bisecting to find the numbers that cannot be varied.
_MOST_COMPARED = 20  # A verdict that reads more typed numbers is looking in a table, not comparing with limits.


@dataclass(frozen=True)
class TypedNumber:
    """A number typed in the model, and its influence on the responses.

    `effects` holds each response's change in % for 1% more of this number, or None where that has no meaning. A
    `switch` only makes the responses jump or give an error. A number that `compiles` can be varied without Excel.
    """

    cell: Area
    label: str
    unit: str
    value: float
    effects: dict[Area, float | None]
    weight: float  # Numbers are ranked by this: the greatest effect on a response, or on what decides a verdict.
    twins: list[Area]
    solved: SolvedNumber | None
    switch: bool
    compiles: bool
    is_factor: bool = False  # Whether it is labelled as a safety or partial factor, and is not 1.
    draw: Draw | None = None  # The distribution, if the cell holds one of @RISK's.


def typed_numbers(book: Book, responses: Sequence[Area], progress: Progress = no_progress) -> list[TypedNumber]:
    """Every typed number that the responses, which are single cells, may read: the most influential first.

    A cell that draws a random number with @RISK counts as a typed one, at a typical value.
    """
    draws = draws_in(book)
    book = with_typed_draws(book, draws)
    path = Dependence(book).path(responses)
    values = {cell: value for cell, value in own_values(book, path.typed).items() if isinstance(value, float)}
    cells = list(values)
    watched = list(dict.fromkeys([*responses, *_numbers_behind_verdicts(book, responses)]))
    base = np.array([x if isinstance(x, float) else np.nan for x in calculate(book, watched, use_saved=True)])
    trials = np.full((len(cells), len(_STEPS), len(watched)), np.nan)
    varied = np.zeros(len(cells), bool)
    for span, results in _trials(book, values, watched, progress):
        trials[span] = results
        varied[span] = True
    changes, switches = _changes(trials, base)
    greatest = np.nanmax(np.abs(changes), axis=0, initial=0)
    base[np.abs(base) < NO_CHANCE * greatest] = 0  # Such a value is what Goal Seek has left of a residual.
    with np.errstate(all="ignore"):
        effects = 100 * changes / base
        # A response of 0 has no percentages, so there the changes are compared with the greatest.
        shares = np.abs(np.where(base == 0, changes / greatest, effects))
    weights = np.nanmax(shares, axis=1, initial=0)

    progress("Looking for twins and solved numbers", None)
    twins = twins_of(book, cells, path)
    solved = {one.cell: one for one in solved_cells(book, path) if one.cell not in draws}
    factors = factors_among(book, cells, path)
    order = sorted(range(len(cells)), key=lambda at: (-float(f"{weights[at]:.6g}"), switches[at] or not varied[at]))
    return [
        TypedNumber(
            cell=cells[at],
            label=label_of(book, cells[at]),
            unit=unit_of(book, cells[at]),
            value=values[cells[at]],
            effects={cell: _finite_or_none(x) for cell, x in zip(responses, effects[at], strict=False)},
            weight=float(weights[at]),
            twins=[] if cells[at] in draws else [twin for twin in twins[cells[at]] if twin not in draws],
            solved=solved.get(cells[at]),
            switch=bool(switches[at] and varied[at]),
            compiles=bool(varied[at]),
            is_factor=factors.get(cells[at], 1) != 1 and cells[at] not in solved and cells[at] not in draws,
            draw=draws.get(cells[at]),
        )
        for at in order
    ]


def numbers_behind_solved(book: Book, numbers: Sequence[TypedNumber], progress: Progress) -> list[TypedNumber]:
    """The further numbers that the equations of the solved ones read. They reach a response only through Goal Seek."""
    equations = list(dict.fromkeys(one.solved.equation for one in numbers if one.solved and one.solved.equation))
    known = {one.cell for one in numbers}
    behind = typed_numbers(book, equations, progress) if equations else []
    return [replace(one, effects={}) for one in behind if one.cell not in known]


def _finite_or_none(effect: float) -> float | None:
    return float(effect) + 0.0 if np.isfinite(effect) else None  # Adding 0 turns -0.0 into 0.0.


def _numbers_behind_verdicts(book: Book, responses: Sequence[Area]) -> list[Area]:
    """A word such as OK has no percentages, so its inputs are ranked by the numbers that decide it."""
    dependence = Dependence(book)
    numbers = []
    seen = set(responses)
    layer = list(responses)
    while layer:
        values = dict(zip(layer, calculate(book, layer, use_saved=True), strict=True))
        numbers += [cell for cell, value in values.items() if isinstance(value, float)]
        areas = [
            a for cell, value in values.items() if isinstance(value, str | bool) for a in dependence.precedents(cell)
        ]
        read = {Area.cell(area.sheet, *position) for area in areas for position in book.filled(area)}
        layer = sorted(cell for cell in read - seen if book.at(cell).formula or len(read) <= _MOST_COMPARED)
        seen |= read
    return numbers[:_TOGETHER]


def _trials(
    book: Book, values: dict[Area, float], watched: Sequence[Area], progress: Progress
) -> Iterator[tuple[slice, Floats]]:
    """The watched cells' values as each number takes each step, for one span of the numbers at a time.

    Each array has the shape (numbers, steps, watched). A number that decides which cell a reference points to may stop
    the compiler. Bisecting the span isolates that number, so that the others are still varied.
    """
    cells = list(values)
    own = np.array(list(values.values()))
    retries = 0
    spans = [slice(start, min(start + _TOGETHER, len(cells))) for start in range(0, len(cells), _TOGETHER)]
    while spans:
        span = spans.pop(0)
        size = span.stop - span.start
        progress("Varying each number", span.start / len(cells))
        try:
            model = compile_model(book, cells[span], watched)
        except InputError:
            if size > 1 and retries + 2 <= _MOST_RETRIES:
                retries += 2
                spans += [slice(span.start, span.start + size // 2), slice(span.start + size // 2, span.stop)]
            continue
        results = model(*(own[span, None] * (1 + np.kron(np.eye(size), _STEPS))))
        yield span, np.stack(results, axis=-1).reshape(size, len(_STEPS), len(watched))


def _changes(trials: Floats, base: Floats) -> tuple[Floats, np.ndarray]:
    """Each response's change for 1% more of each number, and which numbers only make the responses jump.

    The change is the mean of those downwards and upwards, leaving out a side that jumps or gives an error.
    """
    moves = trials - base
    moves[np.abs(moves) <= ROUNDING * np.abs(base)] = 0
    wide = moves[:, :2] * np.sign(_STEPS[:2, None])
    tiny = moves[:, 2:]
    # A side jumps if its 1% step gives an error, or if the tiny step already makes over half of that step's change.
    jumps = np.isfinite(base) & (~np.isfinite(wide) | (np.abs(tiny) > np.abs(wide) / 2))
    smooth = ~jumps & np.isfinite(wide) & ((wide != 0) | ~jumps.any(axis=1, keepdims=True))
    with np.errstate(invalid="ignore"):
        changes = np.where(smooth, wide, 0).sum(axis=1) / smooth.sum(axis=1)
    return changes, jumps.any(axis=(1, 2)) & ~(np.abs(changes) > 0).any(axis=1)
