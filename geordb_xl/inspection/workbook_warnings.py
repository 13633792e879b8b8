"""Warnings about spreadsheet habits that make a failure probability silently wrong, each with its remedy."""

from collections.abc import Iterator, Sequence

from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.study import Input, Study, Variable, is_constant
from geordb_xl.formula import Dependence, own_values
from geordb_xl.formula.dependence import Path
from geordb_xl.inspection.built_in_factors import factors_among, is_a_choice
from geordb_xl.inspection.gradients import doubled_gradients
from geordb_xl.inspection.labels import label_of
from geordb_xl.inspection.named_unknowns import SolvedNumber
from geordb_xl.inspection.solved_numbers import solved_cells
from geordb_xl.inspection.twins import down_the_columns, twins_of
from geordb_xl.sheets.read.links import down_columns, tie_text
from geordb_xl.sheets.read.sheet_study import SheetStudy
from geordb_xl.sheets.read.table_search import uncertainty_sheet
from geordb_xl.text.phrases import first_few
from geordb_xl.workbook import Area, Book
from geordb_xl.workbook.collector import collector_paused

_CRYSTAL_BALL = "CB_DATA_"


@collector_paused()
def habit_warnings(book: Book, sheet: SheetStudy, study: Study) -> list[Finding]:
    """Findings on solved numbers and twins that stay fixed, built-in factors, gradients, ties and Crystal Ball.

    A row whose distribution is `constant` leaves its cell as fixed as one that is not linked at all.
    """
    moving = [row for row in study.inputs if not is_constant(row)]
    dependence = Dependence(book, sheet.written(moving), strays=False)
    path = dependence.path([*sheet.areas(study.responses), *(goal.set_cell for goal in sheet.goals)])
    constants = {cell: row for row in study.variables if row not in moving for cell in sheet.cells(row)}
    sampled = [area for row in moving if row in study.uncertain for area in sheet.cells(row)]
    designed = [area for row in study.parameters for area in sheet.cells(row)]
    solved = solved_cells(book, path, sampled, sheet.goals, designed)
    # A factor of safety that was solved for is a result, and no factor that the calculation applies.
    unsolved = path._replace(typed=sorted(set(path.typed) - {one.cell for one in solved}))
    return [
        *(_frozen(one, constants) for one in solved),
        *_twins(book, sheet, study, path, constants),
        *_factors(book, dependence, unsolved, constants),
        *doubled_gradients(book, sheet, study, path),
        *_unequal(book, sheet, study.inputs),
        *_crystal_ball(book),
    ]


def _frozen(solved: SolvedNumber, constants: dict[Area, Variable]) -> Finding:
    """The warning for a number that was solved for once and stays fixed, with the Goal Seek row that it needs."""
    return finding(
        "solved-number",
        f"this typed number seems to have been solved for ({solved.why}), but it stays the same for "
        f"every sample, which can make Pf far wrong. To solve it each time, add a row to a Goal Seek table: "
        f"{solved.row}.{_delete([solved.cell], constants)}",
        at=solved.cell,
    )


def _twins(
    book: Book, sheet: SheetStudy, study: Study, path: Path, constants: dict[Area, Variable]
) -> Iterator[Finding]:
    """A warning for each varying input, and each cell that Goal Seek changes, that has a twin which stays fixed."""
    groups = [
        (sheet.cells(row), f"the input '{row.name}'", row.origin.get("cell", "the Cell of that row"))
        for row in study.inputs
        if not is_constant(row)
    ]
    groups += [(goal.cells, "which Goal Seek changes", goal.where) for goal in sheet.goals]
    own_sheet = uncertainty_sheet(book)  # Numbers on this sheet, such as a Mean, are meant to stay fixed.
    path = path._replace(typed=[cell for cell in path.typed if cell.sheet != own_sheet])
    twins = twins_of(book, [cell for cells, _, _ in groups for cell in cells if cell.size == 1], path)
    for cells, name, where in groups:
        if found := sorted({twin for cell in cells for twin in twins.get(cell, ())}, key=down_the_columns):
            others = f" The same goes for {first_few(down_columns(found[1:]))}." if found[1:] else ""
            yield finding(
                "twin",
                f"this cell holds the same number as {cells[0]}, {name}, but stays fixed "
                f"while that one varies.{others} If they are one quantity, tie them: in {where}, type "
                f"{tie_text([*cells, *down_columns(found)])} (with no = before it).{_delete(found, constants)}",
                at=found[0],
            )


def _factors(book: Book, dependence: Dependence, path: Path, constants: dict[Area, Variable]) -> Iterator[Finding]:
    """The question about safety and partial factors that are not 1. A constant's Mean counts in place of its cell.

    A formula counts if it chooses a factor, as `=IF(approach=1,1.35,1)` does, and no input changes the choice.
    """
    choices = [cell for run in path.formulas if is_a_choice(book, run) for cell in run.cells()]
    factors = factors_among(book, [*path.typed, *choices], path)
    chosen = [cell for cell in choices if cell in factors]
    varying = dependence.varying(chosen) if chosen else []
    values = {cell: constants[cell].mean if cell in constants else factors[cell] for cell in factors}
    if cells := [cell for cell, value in values.items() if value != 1 and cell not in varying]:
        listed = first_few(f"{label_of(book, cell)} = {values[cell]:g} in {cell}" for cell in cells)
        yield finding(
            "built-in-factors",
            f"Does the calculation apply safety or partial factors ({listed})? Where one adds a margin, Pf is the "
            "probability of missing a code check, and not that of failure: set that factor to 1, in its row's Mean if "
            "it is listed as a constant. Keep a factor that takes a margin out, as in ultimate = allowable × FS. If "
            "any stay, add built-in-factors to the Accepted table with your reason.",
            at=cells[0],
        )


def _unequal(book: Book, sheet: SheetStudy, rows: Sequence[Input]) -> Iterator[Finding]:
    """A warning for tied cells that hold different numbers, which may be different quantities or in different units.

    A relative difference of up to 1e-6 is passed over as rounding.
    """
    for row in rows:
        first, *others = sheet.cells(row)
        if not others or first.size > 1:
            continue
        held = own_values(book, [first, *others])
        for other in others:
            ours, theirs = held[first], held[other]
            if isinstance(ours, float) and isinstance(theirs, float) and abs(ours - theirs) > 1e-6 * abs(ours):
                cause = f"{first} and {other} both get the value of '{row.name}', but hold {ours:g} and {theirs:g}."
                yield row.finding("unequal-tie", "cell", cause, "Check that they are one quantity, in one unit.")


def _crystal_ball(book: Book) -> Iterator[Finding]:
    if book.sheet_named(_CRYSTAL_BALL):
        yield finding(
            "other-add-in",
            f"The workbook was set up for Crystal Ball (it has the hidden sheet {_CRYSTAL_BALL}), which samples "
            "cells that hold plain numbers. Here those stay fixed. Check that each of its assumptions has a row "
            "under Random variables.",
        )


def _delete(cells: Sequence[Area], constants: dict[Area, Variable]) -> str:
    """A sentence that tells the user to delete the rows of any constants linked to these cells. It may be empty."""
    names = [f"'{constants[cell].name}'" for cell in cells if cell in constants]
    if names[1:]:
        return f" Then delete the {len(names)} rows of constants that are linked to those cells."
    return f" Then delete the row of the constant {names[0]}." if names else ""
