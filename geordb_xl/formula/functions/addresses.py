"""Functions of where cells are, rather than of what they hold."""

import re
from functools import partial

import numpy as np

from geordb_xl.formula.functions.references import corner
from geordb_xl.formula.functions.table import FUNCTIONS, Function, function
from geordb_xl.formula.graph.arithmetic import ADD, MULTIPLY
from geordb_xl.formula.graph.coercion import as_flag
from geordb_xl.formula.graph.nodes import Node
from geordb_xl.formula.translation.operands import Choice, Lambda, Operand, Reference, Window
from geordb_xl.formula.translation.scope import Scope
from geordb_xl.formula.translation.signals import Gives, Unroll, Unsupported
from geordb_xl.formula.values import ErrorValue, encode
from geordb_xl.formula.workbook.area import LAST_COLUMN, LAST_ROW, Area, column_letters
from geordb_xl.formula.workbook.formulas import Formula
from geordb_xl.formula.workbook.syntax import Expression, External, Name, TablePart


def _numbering(axis: int, scope: Scope, cells: Expression | None = None) -> Node:
    """ROW or COLUMN."""
    home = Reference(scope.area.part(0, 0), moves=True) if scope.members > 1 else Reference(scope.area)
    grid = scope.grid(cells) if cells else home
    first = corner(scope, grid)[axis]
    if isinstance(grid, Reference):
        grid = Reference(scope.store.clipped(grid.area)) if grid.shape[axis] in (LAST_ROW, LAST_COLUMN) else grid
    count = grid.shape[axis] if scope.arrays else 1
    return scope.apply(ADD, first, scope.numbers(np.arange(count), (1, count) if axis else (count, 1)))


def _length(axis: int, scope: Scope, cells: Expression) -> Node:
    """ROWS or COLUMNS."""
    grid = scope.for_arrays().grid(cells)
    if isinstance(grid, Node) and grid.is_fixed and isinstance(grid.scalar, ErrorValue):
        return grid
    length = scope.graph.scalar(float(grid.shape[axis]))
    if not isinstance(grid, Window):
        return length
    return scope.apply(
        ADD, length, scope.apply(MULTIPLY, scope.apply(ADD, grid.down, grid.across), scope.graph.scalar(0.0))
    )


FUNCTIONS["ROW"] = Function(partial(_numbering, 0), range(2))
FUNCTIONS["COLUMN"] = Function(partial(_numbering, 1), range(2))
FUNCTIONS["ROWS"] = Function(partial(_length, 0), range(1, 2))
FUNCTIONS["COLUMNS"] = Function(partial(_length, 1), range(1, 2))


@function("ISREF")
def is_reference(scope: Scope, value: Expression) -> Node:
    operand = scope.operand(value)
    if isinstance(operand, Choice | Window):
        operand = scope.reference(operand) if isinstance(operand, Window) else scope.decided(operand)
    return scope.graph.scalar(not isinstance(operand, Node | Lambda))


@function("ISFORMULA")
def is_formula(scope: Scope, cells: Expression) -> Node:
    reference = scope.reference(scope.operand(cells) if scope.arrays else scope.intersected(scope.operand(cells)))
    if reference.moves:
        raise Unroll
    area = scope.store.clipped(reference.area)
    scope.check_size(area.height, area.width)
    found = [encode(bool(scope.store.book.at(cell).formula)) for cell in area.cells()]
    return scope.numbers(found, (area.height, area.width))


@function("INDIRECT")
def indirect(scope: Scope, address: Expression, a1_style: Expression | None = None) -> Operand:
    text = scope.value(address)
    if scope.members > 1:
        raise Unroll
    if not text.is_fixed:
        raise Unsupported("INDIRECT is given an address that is not a constant.")
    if not isinstance(written := text.scalar, str):
        raise Gives(written if isinstance(written, ErrorValue) else ErrorValue.REF)
    if a1_style and not scope.known(as_flag(scope.graph, scope.value(a1_style)), 0, 1):
        written = _from_r1c1(written, scope.area)
    expression = Formula(written).expression
    if isinstance(expression, External):
        raise Unsupported(f"It links to another workbook ({expression.text}).")
    origin = scope.area if isinstance(expression, TablePart) else Area.cell(scope.area.sheet, 1, 1)
    if not (area := scope.store.book.target(expression, origin)):
        if isinstance(expression, Name) and scope.store.book.definition(expression, origin.sheet):
            raise Unsupported("INDIRECT is given a name that is a formula.")
        raise Gives(ErrorValue.REF)
    scope.store.indirect.setdefault(scope.area, {})[area] = None
    return Reference(area)


def _from_r1c1(text: str, home: Area) -> str:
    def a1(match: re.Match[str]) -> str:
        row = int(match[1]) if match[1] else home.top + int(match[2] or 0)
        column = int(match[3]) if match[3] else home.left + int(match[4] or 0)
        return f"{column_letters(column)}{row}" if column > 0 else "#REF!"

    sheet, mark, address = text.rpartition("!")
    part = r"(?:(\d{1,7})|\[(-?\d{1,7})\])?"
    converted, count = re.subn(rf"\bR{part}C{part}(?!\w)", a1, address, flags=re.IGNORECASE)
    if not count and re.fullmatch(r"[RC][-\d\[\]:RC]*", address, re.IGNORECASE):
        raise Unsupported("INDIRECT is given whole rows or columns in R1C1 style.")
    return sheet + mark + converted if count or not re.fullmatch(r"[$A-Za-z]+\d+(:.*)?", address) else "#REF!"
