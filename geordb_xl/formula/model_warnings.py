"""Warnings about a compiled model, such as where it uses saved values and where its results differ from them."""

from collections.abc import Iterable, Iterator

import numpy as np

from geordb_xl.core.findings import Finding, finding
from geordb_xl.formula.frontend.translator import Translator
from geordb_xl.formula.graph.nodes import Node
from geordb_xl.formula.tracing import shown
from geordb_xl.formula.values import decode
from geordb_xl.text.phrases import first_few
from geordb_xl.workbook.area import Area
from geordb_xl.workbook.cell_values import ErrorValue, Scalar

# The relative difference allowed between our value and the saved one. It leaves room for rounding to accumulate over a
# long calculation, and is far below any difference that matters in design.
TOLERANCE = 1e-9
# The rounding error allowed in a sum that should be zero: some thousands of machine epsilons. It is used as an absolute
# tolerance near zero, and in `_cancels` relative to the largest term.
_ROUNDING_ERROR = 1e-12
# How many operations back we look for the large terms of a sum. Looking further would excuse more real differences.
_DEPTH = 4
_MOST_CANCELLED = 1e-6  # No larger difference is put down to rounding, however large the terms.
_NAMED = 3  # A warning names at most this many cells, so that it stays short.


def agree(ours: Scalar, saved: Scalar, slack: float = 0.0) -> bool:
    """Whether our value matches the saved one. `slack` is a further tolerance, relative above 1 and absolute below.

    Any error matches any other, since spreadsheet programs differ in which error they save.
    """
    if isinstance(ours, bool) and isinstance(saved, float):  # Some programs save TRUE as 1.
        return ours == saved
    if type(ours) is float and type(saved) is float:
        noise = _ROUNDING_ERROR if min(abs(ours), abs(saved)) < _ROUNDING_ERROR / 1000 else 0.0
        return abs(ours - saved) <= TOLERANCE * abs(saved) + noise + slack * max(abs(saved), 1)
    return type(ours) is type(saved) and (ours == saved or isinstance(ours, ErrorValue))


def compare_with_saved(translator: Translator, inputs: Iterable[Scalar]) -> tuple[int, int, list[Finding]]:
    """How many saved values on the path were compared with ours, how many differ, and a warning if any do."""
    if not all(value is None or type(value) is float for value in inputs):
        return 0, 0, []  # The saved values come from text in an input cell, which a model cannot be given.
    book = translator.book
    compared = 0
    different = []
    for piece in translator.store.pieces[len(translator.inputs) :]:
        if not piece.node or piece.area in translator.saved_used:
            continue
        cells = book.cells[piece.area.sheet]
        # Excel stops iterating as soon as a step is small, which may be several such steps short of the answer.
        slack = 10 * book.iteration_change if piece.iterated else 0.0
        if book.macros:  # VBA may use 80-bit floats within a statement.
            slack = max(slack, _ROUNDING_ERROR)
        for position, value in zip(piece.area.positions(), piece.node.value.ravel().tolist(), strict=True):
            saved = cells[position].value
            if saved is None:
                continue
            compared += 1
            if value == saved:
                continue
            ours = decode(value)
            if not agree(ours, saved, slack) and not _cancels(piece.node, ours, saved):
                different.append((Area.cell(piece.area.sheet, *position), ours, saved))
    if not different:
        return compared, 0, []
    examples = [f"{cell} is {shown(ours)} here and {shown(saved)} there" for cell, ours, saved in different[:_NAMED]]
    warning = finding(
        "differs-from-excel",
        f"Our values differ from those saved in the workbook in {len(different):,} of {compared:,} cells: "
        f"{'; '.join(examples)}. Recalculate the workbook in Excel and save it. "
        "If they still differ, use --engine excel.",
        about=str(different[0][0]),
    )
    return compared, len(different), [warning]


def _cancels(node: Node, ours: Scalar, saved: Scalar) -> bool:
    """Whether the difference is rounding error from cancelling far larger terms, as in a Goal Seek residual."""
    if not isinstance(ours, float) or not isinstance(saved, float):
        return False
    terms = {node}
    for _ in range(_DEPTH):
        terms |= {argument for term in terms for argument in term.arguments}
    largest = max(np.fmax.reduce(np.abs(term.value.astype(float)), axis=None, initial=0) for term in terms)
    return bool(abs(ours - saved) <= min(_ROUNDING_ERROR * largest, _MOST_CANCELLED * max(abs(saved), 1)))


def notes(translator: Translator) -> Iterator[Finding]:
    """Warnings of saved values in use, slow functions, links to other workbooks and precision as displayed."""
    causes: dict[str, list[Area]] = {}
    for area, diagnostic in translator.saved_used.items():
        causes.setdefault(diagnostic.cause, []).append(area)
    for cause, areas in causes.items():
        cells = first_few(areas, _NAMED)
        yield finding(
            "saved-values", f"{cause} No input is among the cells that it reads, so its saved value is used.", at=cells
        )
    for name, cell in translator.store.slow.items():
        yield finding(
            "slow-calculation",
            f"{name} is not vectorised. It is calculated one sample at a time, which is slow.",
            at=cell,
        )
    for file, cell in translator.store.linked.items():
        yield finding(
            "saved-values",
            f"it reads another workbook ({file}). The values that Excel last stored of that one are used, and "
            "stay fixed. If it has changed since, update the links in Excel and save.",
            at=cell,
        )
    if translator.book.precision_as_displayed:
        yield finding(
            "differs-from-excel",
            "The workbook has Set precision as displayed on, so Excel rounds each cell to its format. "
            "We do not. Use --engine excel if that matters.",
        )
