"""The four ways in which a row's Cell ties it to the model."""

from collections.abc import Iterator, Mapping

from geordb_xl.core.errors import Fault
from geordb_xl.core.names import suggestion
from geordb_xl.core.study import Input, Response
from geordb_xl.formula import Area, Book
from geordb_xl.sheets import typed
from geordb_xl.sheets.rows import SheetRow

_HOW = "Type = and click the cell, or give its address with the sheet, as in Model!C5."


def input_link(row: SheetRow, name: str, header: str = "Cell") -> Area | None:
    """The cell or range that an input is written to. None if Cell is blank and `name` is not defined."""
    if row.has_formula(header):
        if not (area := row.book.reference(row.cells[header])):
            cause = f"The link of '{name}' is broken, or is a calculation; it must be a plain reference."
            row.refuse(header, cause, _HOW)
        return row.limited(header, area)
    return row.cells[header] if _is_number(row.value(header)) else _named(row, name, header)


def response_link(row: SheetRow, name: str, header: str = "Cell") -> Area | None:
    """The cell or range that a response is read from. None if Cell is blank and `name` is not defined."""
    if row.has_formula(header):
        return row.limited(header, row.book.reference(row.cells[header]) or row.cells[header])
    if _is_number(row.value(header)):
        row.refuse(header, f"'{name}' is a typed number, so it never responds to the inputs.", _HOW)
        return None
    return _named(row, name, header)


def missing_link(book: Book, row: Input | Response) -> Fault:
    cause = f"'{row.name}' is not linked: its Cell is blank, and the workbook has no defined name '{row.name}'."
    return row.fault("cell", cause, suggestion(row.name, book.names) + _HOW)


def input_faults(book: Book, links: Mapping[Input, Area]) -> Iterator[Fault]:
    """Input cells that hold a formula or a label, or that two rows claim."""
    owners: dict[Area, str] = {}
    for row, area in links.items():
        for cell in area.cells():
            content = book.cells[cell.sheet].get((cell.top, cell.left))
            if cell in owners:
                cause, cure = f"is the input cell of '{owners[cell]}' too.", "Give each its own cell."
            elif content and content.formula:
                cause = "holds a formula, which sampling would overwrite."
                cure = "Link to the cell that the formula reads, or replace the formula by a number."
            elif content and isinstance(content.value, str) and not _is_number(content.value):
                cause, cure = f"holds the text '{content.value}'.", "Link to the cell that holds the number."
            else:
                owners[cell] = row.name
                continue
            yield row.fault("cell", f"{cell}, the input cell of '{row.name}', {cause}", cure)
            break


def _named(row: SheetRow, name: str, header: str) -> Area | None:
    value = row.value(header)
    if value is None:
        return row.limited(header, row.book.find(name)) if name else None
    text = str(value)
    area = row.book.find(text.strip()) or row.book.find(typed.tidy(text))
    if area is None:
        sheet, bang, _ = text.rpartition("!")
        hint = suggestion(sheet, row.book.sheets) if bang else suggestion(text, row.book.names)
        hint = "" if sheet.strip("'= ") in row.book.sheets else hint
        row.refuse(header, f"'{text}' is neither an address in this workbook nor a defined name.", hint + _HOW)
    return row.limited(header, area)


def _is_number(value: object) -> bool:
    if not isinstance(value, str):
        return isinstance(value, float)
    try:
        typed.parse_number(value.replace(",", "."))
    except ValueError:
        return False
    return True
