"""The two edits that the ribbon makes to the open workbook. Both concern the Uncertainty sheet alone."""

from collections.abc import Mapping

from geordb_xl.core.errors import refusal
from geordb_xl.excel.cells import range_of
from geordb_xl.excel.connection import Book, native
from geordb_xl.formula import Area
from geordb_xl.formula.workbook.area import LAST_COLUMN


def copy_sheet(source: Book, name: str, book: Book) -> None:
    """Copy a sheet to the end of the workbook."""
    if native(book, "ProtectStructure"):
        cause = "The workbook's structure is protected, so no sheet can be added."
        raise refusal(book.name, cause, "Turn off Protect Workbook on the Review tab.")
    source.sheets[name].copy(after=book.sheets[-1])


def write_row(book: Book, sheet: str, row: int, entries: Mapping[int, str | float | Area], *, insert: bool) -> None:
    """Fill in cells by their columns. Text stays text, and an Area becomes a link to it."""
    if native(book.sheets[sheet], "ProtectContents"):
        raise refusal(sheet, "This sheet is protected, so no row can be added.", "Unprotect it on the Review tab.")
    if insert:
        range_of(book, Area(sheet, row, 1, row, LAST_COLUMN)).insert("down")
    for column, entry in entries.items():
        cell = range_of(book, Area.cell(sheet, row, column))
        if isinstance(entry, Area) and entry.size == 1:
            cell.formula = f"={entry}"
        else:  # A formula that named a range would spill over the rows below.
            cell.raw_value = entry if isinstance(entry, float) else f"'{entry}"
