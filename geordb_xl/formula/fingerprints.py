"""A hash of what a model calculates, to tell whether a stored run still belongs to the workbook.

Stored runs keep it across releases, so it rests on the syntax alone, and what is hashed must never change.
Cells are numbered in the order in which they are met, starting from the outputs, so addresses play no part.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from geordb_xl.formula.compiler import indirect_targets
from geordb_xl.formula.values import Scalar
from geordb_xl.formula.workbook.area import LAST_COLUMN, LAST_ROW, Area
from geordb_xl.formula.workbook.book import Book, DefinedName
from geordb_xl.formula.workbook.formulas import ArrayFormula, DataTable, Formula
from geordb_xl.formula.workbook.parser import Unreadable, references_in
from geordb_xl.formula.workbook.syntax import (
    BRACKETS,
    OMITTED,
    Address,
    ArrayLiteral,
    Call,
    Chain,
    Expression,
    External,
    Literal,
    Name,
    TablePart,
    walk,
)

_Key = tuple[str, int, int] | Area
_REACHING = {"OFFSET", "INDIRECT", "SUMIF", "AVERAGEIF", "LOOKUP", "ANCHORARRAY", ":", "ROW", "COLUMN"}


def fingerprint(book: Book, inputs: Sequence[Area], outputs: Sequence[Area]) -> str:
    """A hash of the formulas and constants that the outputs depend on. The inputs' own values are left out."""
    digest = hashlib.sha256()
    for line in _Description(book, inputs).lines(outputs):
        digest.update(line.encode("utf-8", "surrogatepass") + b"\n")
    return digest.hexdigest()


@dataclass
class _Skeleton:
    """A formula without its references, and these in their order."""

    words: list[str] = field(default_factory=list)
    references: list[Expression] = field(default_factory=list)
    digest: str = ""


class _Description:
    def __init__(self, book: Book, inputs: Sequence[Area]) -> None:
        self.book, self.inputs = book, inputs
        self.given = {
            (area.sheet, *position): f"input {number} {place}"
            for number, area in enumerate(inputs)
            for place, position in enumerate(area.positions())
        }
        self.numbers: dict[_Key, int] = {}
        self.queue: list[_Key] = []
        self.skeletons: dict[tuple[Formula, str], _Skeleton] = {}

    def lines(self, outputs: Sequence[Area]) -> Iterator[str]:
        yield f"{[area.size for area in self.inputs]} {[self.area(area) for area in outputs]}"
        for key in self.queue:  # It grows as we go.
            yield self.contents(key) if isinstance(key, Area) else self.cell(key)

    def number(self, key: _Key) -> int:
        number = self.numbers.setdefault(key, len(self.queue))
        if number == len(self.queue):
            self.queue.append(key)
        return number

    def area(self, area: Area) -> int:
        return self.number((area.sheet, area.top, area.left) if area.size == 1 else area)

    def contents(self, area: Area) -> str:
        filled = set(self.book.filled(area))
        for given in self.inputs:
            filled.update(part.positions() if (part := given.overlap(area)) else ())
        cells = [(r - area.top, c - area.left, self.number((area.sheet, r, c))) for r, c in sorted(filled)]
        return f"{area.height} {area.width} {cells}"

    def cell(self, key: tuple[str, int, int]) -> str:
        if key in self.given:
            return self.given[key]
        sheet, row, column = key
        formula, value = self.book.cells[sheet].get((row, column), (None, None))
        if not formula:
            return _constant(value)
        if isinstance(formula, ArrayFormula) and (row, column) != (formula.row, formula.column):
            return f"part {row - formula.row} {column - formula.column} {self.area(formula.area.part(0, 0))}"
        skeleton = self.skeletons.get((formula, sheet)) or self.skeleton(formula, sheet)
        if not skeleton.references and len(skeleton.words) == 1:
            return skeleton.words[0]  # LibreOffice saves TRUE as the formula TRUE().
        return f"{skeleton.digest} {[self.reference(part, *key) for part in skeleton.references]}"

    def skeleton(self, formula: Formula, sheet: str) -> _Skeleton:
        skeleton = self.skeletons[formula, sheet] = _Skeleton()
        if isinstance(formula, ArrayFormula):
            skeleton.words.append("table" if isinstance(formula, DataTable) else "array")
        names: dict[DefinedName, int] = {}
        stack = self.parts(formula, skeleton)
        while stack:
            part = stack.pop()
            name = Name(None, part.name) if isinstance(part, Call) and part.spelling else part
            found = self.book.definition(name, sheet) if isinstance(name, Name) else None
            if found and isinstance(part, Name) and isinstance(found.formula.expression, Address):
                part, found = found.formula.expression, None
            if found and found not in names:  # A name that is a formula is written out once.
                names[found] = len(names)
                stack += self.parts(found.formula, skeleton)
            skeleton.words.append(f"name {names[found]}" if found and isinstance(part, Name) else _word(part))
            if not found and (isinstance(part, Address | TablePart | Name) or getattr(part, "name", "") in _REACHING):
                skeleton.references.append(part)
            if isinstance(part, Call | Chain):
                stack += reversed(part.arguments)
        skeleton.digest = hashlib.sha256(repr(skeleton.words).encode("utf-8", "surrogatepass")).hexdigest()[:24]
        return skeleton

    @staticmethod
    def parts(formula: Formula, skeleton: _Skeleton) -> list[Expression]:
        whole = formula.expression
        if isinstance(whole, Unreadable):
            skeleton.words += ["unreadable", "".join(formula.text.upper().split())]
            return references_in(formula.text, formula.row, formula.column)
        return [whole.arguments[0] if isinstance(whole, Call) and whole.name == BRACKETS else whole]

    def reference(self, part: Expression, sheet: str, row: int, column: int) -> object:
        if isinstance(part, Address):
            if not part.sheets and part.top == part.bottom and part.left == part.right:
                return self.number((sheet, part.top.at(row, LAST_ROW), part.left.at(column, LAST_COLUMN)))
            numbers = [self.area(part.area(other, row, column)) for other in self.book.sheets_of(part, sheet)]
            return numbers[0] if len(numbers) == 1 else numbers
        cell = Area.cell(sheet, row, column)
        if isinstance(part, Call) and part.name in ("ROW", "COLUMN"):
            place = self.book.target(part.arguments[0], cell) if part.arguments else cell
            return place and (place.top if part.name == "ROW" else place.left)
        if isinstance(part, Call):
            return [self.area(area) for area in self.reach(part, cell)]
        return (area := self.book.target(part, cell)) and self.area(area)

    def reach(self, call: Call, cell: Area) -> list[Area]:
        """All the cells that a call may read besides those that it names."""
        if call.name == "INDIRECT":
            return self.indirect.get(cell, [_whole(sheet) for sheet in self.book.sheets])
        if whole := self.book.target(call, cell):
            return [whole]
        named = [self.book.target(argument, cell) for argument in call.arguments]
        if call.name in ("SUMIF", "AVERAGEIF", "LOOKUP"):  # The last range is stretched to the size of another.
            like, last = (named[call.name == "LOOKUP"], named[2]) if len(named) == 3 else (None, None)
            return [last.part(0, 0, like.height, like.width)] if like and last and like.size > last.size else []
        if call.name == "OFFSET" and len(named) >= 3 and named[0]:
            rows, columns, height, width = (*call.arguments[1:], OMITTED, OMITTED)[:4]
            top, bottom = _stretch(named[0].top, named[0].height, rows, height, LAST_ROW)
            left, right = _stretch(named[0].left, named[0].width, columns, width, LAST_COLUMN)
            return [area] if (area := Area(named[0].sheet, top, left, bottom, right).on_sheet()) else []
        inner = [area for part in walk(call) if (area := self.book.target(part, cell))]
        if call.name == ":" and not any(isinstance(part, Call) and part.name == "OFFSET" for part in walk(call)):
            return _hulls(inner)
        return [_whole(sheet) for sheet in dict.fromkeys(area.sheet for area in inner or [cell])]

    @cached_property
    def indirect(self) -> dict[Area, list[Area]]:
        in_names = any("INDIRECT" in name.formula.text.upper() for name in self.book.definitions.values())
        cells = [
            cell
            for cell in self.book.formula_cells()
            if in_names or "INDIRECT" in getattr(self.book.at(cell).formula, "text", "").upper()
        ]
        return indirect_targets(
            self.book, self.inputs, [c for c in cells if (c.sheet, c.top, c.left) not in self.given]
        )


def _whole(sheet: str) -> Area:
    return Area(sheet, 1, 1, LAST_ROW, LAST_COLUMN)


def _hulls(areas: Sequence[Area]) -> list[Area]:
    hulls: dict[str, Area] = {}
    for area in areas:
        hulls[area.sheet] = area.hull(hulls.get(area.sheet, area))
    return list(hulls.values())


def _stretch(start: int, length: int, shift: Expression, size: Expression, last: int) -> tuple[int, int]:
    """The rows, or columns, that OFFSET covers: all of them, unless the shift and size are written as numbers."""
    match shift, Literal(float(length)) if size == OMITTED else size:
        case Literal(float() | None as by), Literal(float() as count) if count >= 1:
            return start + int(by or 0), start + int(by or 0) + int(count) - 1
    return 1, last


def _constant(value: Scalar) -> str:
    return f"{value + 0.0:.14e}" if isinstance(value, float) else repr(value) if isinstance(value, str) else str(value)


def _word(part: Expression) -> str:
    match part:
        case Literal(value):
            return _constant(value)
        case ArrayLiteral(rows):
            return repr([[_constant(value) for value in row] for row in rows])
        case Call("TRUE" | "FALSE" as name, ()):
            return _constant(name == "TRUE")
        case Call(name, arguments):
            return f"{name}/{len(arguments)}"
        case Chain(operators):
            return " ".join(("chain", *operators))
        case External(text):
            return "link " + text.upper().replace("$", "").replace("'", "")
        case Name(_, name):
            return name.upper()
    return "reference"
