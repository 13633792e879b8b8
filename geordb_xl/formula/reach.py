"""All the cells that a reference or function may read, told from the syntax. It errs on the side of too many."""

from collections.abc import Sequence
from functools import cached_property

from geordb_xl.formula.compiler import indirect_targets
from geordb_xl.formula.translation.obstacles import parts_of
from geordb_xl.formula.workbook.area import LAST_COLUMN, LAST_ROW, Area
from geordb_xl.formula.workbook.book import Book
from geordb_xl.formula.workbook.syntax import OMITTED, Address, Call, Expression, Literal

REACHING = ("OFFSET", "INDIRECT", "SUMIF", "AVERAGEIF", "LOOKUP", "ANCHORARRAY", ":")
"""These may read cells besides those that their arguments name."""


class Reach:
    def __init__(self, book: Book, inputs: Sequence[Area]) -> None:
        self.book, self.inputs = book, inputs

    def areas(self, part: Expression, cell: Area) -> list[Area]:
        """For a part of the formula in this cell."""
        book = self.book
        if isinstance(part, Address):
            return [part.area(sheet, cell.top, cell.left) for sheet in book.sheets_of(part, cell.sheet)]
        if (area := book.target(part, cell)) or not isinstance(part, Call):
            return [area] if area else []
        if part.name == "INDIRECT":
            return self._indirect.get(cell, [_whole(sheet) for sheet in book.sheets])
        named = [book.target(argument, cell) for argument in part.arguments]
        if part.name in ("SUMIF", "AVERAGEIF", "LOOKUP"):  # The last range is stretched to the size of another.
            like, last = (named[part.name == "LOOKUP"], named[2]) if len(named) == 3 else (None, None)
            if not like or not last or (like.height, like.width) == (last.height, last.width):
                return []
            along = (max(like.height, like.width), 1) if last.height > 1 else (1, max(like.height, like.width))
            return [last.part(0, 0, *(along if part.name == "LOOKUP" else (like.height, like.width)))]
        if part.name == "OFFSET" and len(named) >= 3 and (base := named[0]):
            rows, columns, height, width = (*part.arguments[1:], OMITTED, OMITTED)[:4]
            top, bottom = _stretch(base.top, base.height, rows, height, LAST_ROW)
            left, right = _stretch(base.left, base.width, columns, width, LAST_COLUMN)
            return [area] if (area := Area(base.sheet, top, left, bottom, right).on_sheet()) else []
        return self._around(part, cell)

    def _around(self, call: Call, cell: Area) -> list[Area]:
        """`INDEX(...):INDEX(...)` lies among the ranges that it names. OFFSET may go anywhere on their sheets."""
        parts = list(parts_of(self.book, [call], cell))
        if any(isinstance(part, Call) and part.name == "INDIRECT" for part in parts):
            return [_whole(sheet) for sheet in self.book.sheets]
        hulls: dict[str, Area] = {}
        for area in filter(None, (self.book.target(part, cell) for part in parts)):
            hulls[area.sheet] = area.hull(hulls.get(area.sheet, area))
        anywhere = any(isinstance(part, Call) and part.name == "OFFSET" for part in parts)
        return [_whole(sheet) for sheet in hulls] if anywhere else list(hulls.values())

    @cached_property
    def _indirect(self) -> dict[Area, list[Area]]:
        """An address that is put together from text takes calculation."""
        book = self.book
        in_names = any("INDIRECT" in name.formula.text.upper() for name in book.definitions.values())
        cells = [
            cell
            for cell in book.formula_cells()
            if (formula := book.at(cell).formula) and (in_names or "INDIRECT" in formula.text.upper())
        ]
        return indirect_targets(book, self.inputs, [c for c in cells if not any(map(c.overlap, self.inputs))])


def _whole(sheet: str) -> Area:
    return Area(sheet, 1, 1, LAST_ROW, LAST_COLUMN)


def _stretch(start: int, length: int, shift: Expression, size: Expression, last: int) -> tuple[int, int]:
    """The rows, or columns, that OFFSET covers: all of them, unless the shift and size are written as numbers."""
    match shift, Literal(float(length)) if size == OMITTED else size:
        case Literal(float() | None as by), Literal(float() as count) if count >= 1:
            return start + int(by or 0), start + int(by or 0) + int(count) - 1
    return 1, last
