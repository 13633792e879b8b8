"""The cells that the workbook itself names as unknowns: in Solver's problem, or in a macro that runs Goal Seek."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from geordb_xl.formula import Dependence
from geordb_xl.goal_seek.goals import MOST_SEARCHED
from geordb_xl.workbook import Area, Book
from geordb_xl.workbook.syntax import Call, Literal, Name

_RANGE = r'(?:\w+\("([^"\n]+)"\))?[\w.]*Range\("([^"\n]+)"\)'  # It may have a sheet: `Sheets("Wall").Range("B5")`.
_GOAL_SEEK = re.compile(
    rf"^[ \t]*[\w.]*?{_RANGE}\.GoalSeek[ (]+(?:Goal:=)?(-?\d+\.?\d*)#?, *(?:ChangingCell:=)?[\w.]*?{_RANGE}",
    re.IGNORECASE | re.MULTILINE,
)
_SOLVER_AIMS = {Literal(1.0): "max", Literal(2.0): "min"}


class SolvedNumber(NamedTuple):
    """A typed number, the Goal Seek row that would solve for it, and a clause that says why it seems solved."""

    cell: Area
    set_cell: str  # An address or a formula. It is empty if the number's own equation is not known.
    to_value: float | str
    why: str
    equation: Area | None  # The formula that it was solved against, if that is known.

    @property
    def row(self) -> str:
        """The entries of its row, in words."""
        set_cell = self.set_cell or "(an equation that it is to satisfy, one for each such number)"
        if isinstance(self.to_value, str):
            return f"Set cell {set_cell}, To value {self.to_value}, By changing {self.cell}, and its Lower and Upper"
        return f"Set cell {set_cell}, To value {self.to_value:.10g}, By changing {self.cell}"


def named_unknowns(book: Book) -> Iterator[SolvedNumber]:
    """Each cell that Solver or a macro changes. One that its objective does not read is left from an earlier layout."""
    yield from _by_solver(book)
    yield from _by_macros(book)


def _by_solver(book: Book) -> Iterator[SolvedNumber]:
    """Solver keeps its problem in hidden defined names on each sheet."""
    for sheet in book.sheets:
        home = Area.cell(sheet, 1, 1)
        adjusted, objective, kind, value, constraints = (
            found.formula.expression if (found := book.definition(Name(None, f"solver_{name}"), sheet)) else None
            for name in ("adj", "opt", "typ", "val", "num")
        )
        parts = adjusted.arguments if isinstance(adjusted, Call) and adjusted.name == "," else (adjusted,)
        areas = [area for part in parts if (area := book.target(part, home))]
        cells = [Area.cell(area.sheet, *at) for area in areas for at in book.filled(area)]
        set_cell = book.target(objective, home)
        if set_cell and not _reads(book, set_cell, cells):
            continue
        target = value.value if isinstance(value, Literal) and isinstance(value.value, float) else 0.0
        to_value = _SOLVER_AIMS.get(kind, target) if isinstance(kind, Literal) else target
        why = "Solver is set to change it"
        if constraints not in (None, Literal(0.0)):
            why += ", under constraints that your rows must keep too"
        fits_the_table = len(cells) <= MOST_SEARCHED if isinstance(to_value, str) else sum(a.size for a in areas) == 1
        row = (str(set_cell), to_value) if set_cell and fits_the_table else ("", 0.0)
        for cell in cells:
            yield SolvedNumber(cell, *row, why, set_cell)


def _by_macros(book: Book) -> Iterator[SolvedNumber]:
    """A macro that names no sheet may mean any sheet on which its set cell reads its changing cell."""
    if not book.macros:
        return
    for module in book.macros.unpacked.modules:
        calls = [line for line in re.sub(r" _\r?\n", " ", module.text).splitlines() if ".goalseek" in line.lower()]
        for call in filter(None, map(_GOAL_SEEK.match, calls)):
            set_sheet, set_address, goal, changing_sheet, changing_address = call.groups()
            for sheet in book.sheets:
                set_cell = book.find(set_address, book.sheet_named(set_sheet or sheet))
                cell = book.find(changing_address, book.sheet_named(changing_sheet or sheet))
                if set_cell and cell and cell.size == 1 and _reads(book, set_cell, [cell]):
                    yield SolvedNumber(cell, str(set_cell), float(goal), "a macro runs Goal Seek on it", set_cell)


def _reads(book: Book, formula: Area, cells: list[Area]) -> bool:
    return bool(book.at(formula).formula and Dependence(book, cells, strays=False).path([formula]).inputs)
