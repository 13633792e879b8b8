"""What stands in the way of a formula that we cannot calculate, and whether an input affects it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from geordb_xl.formula.functions.refusals import RANDOM, random_number
from geordb_xl.formula.graph.nodes import Node
from geordb_xl.formula.translation.operands import Lambda, Reference, Union
from geordb_xl.formula.translation.scope import Scope
from geordb_xl.formula.translation.signals import Gives, Obstacle, Refused, Undecided, Unsupported, each
from geordb_xl.formula.translation.store import BackEdge
from geordb_xl.formula.workbook.area import Area
from geordb_xl.formula.workbook.book import Book
from geordb_xl.formula.workbook.formulas import Formula
from geordb_xl.formula.workbook.parser import Unreadable, references_in
from geordb_xl.formula.workbook.syntax import Address, Call, Expression, Name, TablePart, walk

_MOST = 50  # Obstacles kept for one cell.
_BY_ADDRESS = {"OFFSET", "INDIRECT", "ANCHORARRAY", ":"}  # These reach cells that the formula does not name.
_CURE = "Use --engine excel, which calculates in Excel itself, or rewrite the cell with other functions."


def survey(scope: Scope, formula: Formula, problem: Unsupported | Refused) -> tuple[tuple[Obstacle, ...], bool]:
    """All the obstacles, and whether the formula may vary. Every reference counts, even in a branch not taken."""
    problems = [problem]

    def varies(part: Expression) -> bool:
        try:
            return _varies(replace(scope.for_arrays(), steps=[0]), part)
        except Refused as refused:
            problems.append(refused)
            return refused.varies or isinstance(part, Call)
        except (Unsupported, Undecided, Gives, BackEdge, RecursionError):
            return True

    parts = list(parts_of(scope.store.book, expressions_of(formula), scope.area))
    problems += [random_number(part.name) for part in parts if isinstance(part, Call) and part.name in RANDOM]
    reaching = [
        p for p in parts if isinstance(p, Address | TablePart) or (isinstance(p, Call) and p.name in _BY_ADDRESS)
    ]
    variable = any(each(varies, reaching))
    if isinstance(formula.expression, Unreadable):
        variable = variable or any(name in formula.text.upper() for name in ("OFFSET", "INDIRECT", "#"))
    obstacles = dict.fromkeys(obstacle for found in problems for obstacle in _obstacles(scope.area, found))
    return tuple(obstacles)[:_MOST], variable


def _varies(scope: Scope, part: Expression) -> bool:
    operand = scope.operand(part)
    if isinstance(operand, Node | Lambda) and isinstance(part, Call):
        return True  # It may rest on a name from LET, which means nothing out of its place.
    grids = operand.parts if isinstance(operand, Union) else (operand,)
    return any(not isinstance(grid, Reference | Node) or scope.read(grid).varies for grid in grids)


def _obstacles(area: Area, problem: Unsupported | Refused) -> Sequence[Obstacle]:
    if isinstance(problem, Refused):
        return problem.obstacles
    return [Obstacle(area, problem.cause, problem.cure or _CURE, final=bool(problem.cure))]


def expressions_of(formula: Formula) -> list[Expression]:
    """The whole formula, or else the references that can be made out in it."""
    whole = formula.expression
    return references_in(formula.text, formula.row, formula.column) if isinstance(whole, Unreadable) else [whole]


def parts_of(book: Book, expressions: Sequence[Expression], cell: Area) -> Iterator[Expression]:
    """All the parts of these expressions, and of the names that they use."""
    stack, seen = list(expressions), set()
    while stack:
        for part in walk(stack.pop()):
            yield part
            if not isinstance(part, Name | Call):
                continue
            definition = book.definition(part if isinstance(part, Name) else Name(None, part.name), cell.sheet)
            if definition and definition not in seen:
                seen.add(definition)
                stack += expressions_of(definition.formula)
            elif not definition and isinstance(part, Name) and part.name.casefold() in book.tables:
                yield TablePart(part.name, (), ())


def unsaved(obstacle: Obstacle) -> Obstacle:
    """For a cell that no input affects, but whose value the file does not hold."""
    return replace(obstacle, cure="Open the workbook in Excel and save it, to store the value. Or use --engine excel.")


def cycle(cells: Sequence[Area]) -> Obstacle:
    """Each cell reads the next, and the last reads the first."""
    names = [str(cell) for cell in (*cells, cells[0])]
    shown = names if len(names) <= 12 else [*names[:8], f"{len(names) - 11:,} more", *names[-3:]]
    cause = f"It is part of a circular reference ({' -> '.join(shown)}), and iterative calculation is off."
    cure = "Break the circle, or tick Enable iterative calculation under File > Options > Formulas, and save."
    return Obstacle(cells[0], cause, cure, final=True)
