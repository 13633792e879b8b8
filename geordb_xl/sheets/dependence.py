"""Numbers on the Uncertainty sheet are read once. This finds formulas there that follow an input."""

from collections.abc import Iterator, Sequence

from geordb_xl.formula import Area, calculate
from geordb_xl.sheets.rows import SheetRow


def following(
    rows: Sequence[SheetRow], headers: Sequence[str], inputs: Sequence[Area]
) -> Iterator[tuple[SheetRow, str]]:
    """The rows and headers whose value changes when the input cells do."""
    formulas = [(row, header) for row in rows for header in headers if row.has_formula(header)]
    if not formulas or not inputs:
        return
    book, cells = rows[0].book, [cell for area in inputs for cell in area.cells()]
    nudged = {
        cell: (value if isinstance(value, float) else 0.0) * (1.1 + 0.01 * (number % 7)) + 0.013
        for number, (cell, value) in enumerate(zip(cells, calculate(book, cells), strict=True))
    }
    after = calculate(book, [row.cells[header] for row, header in formulas], nudged, use_saved=True)
    for (row, header), value in zip(formulas, after, strict=True):
        if value != row.values[row.cells[header]]:
            yield row, header
