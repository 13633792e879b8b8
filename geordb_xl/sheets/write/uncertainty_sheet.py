"""Writing the Uncertainty sheet, with shading, drop-downs and hints, for the template, `attach` and the examples."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from xml.sax.saxutils import escape

from openpyxl import Workbook
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.properties import Outline

from geordb_xl.probability.families import DISTRIBUTIONS
from geordb_xl.probability.properties import PROPERTIES
from geordb_xl.sheets import vocabulary
from geordb_xl.sheets.vocabulary import Layout
from geordb_xl.sheets.write import hints, styles
from geordb_xl.workbook import Area

Row = Mapping[str, object]

# The template's Random variables table starts with the columns that most studies need. The bounds follow, with paler
# headers, and the rare columns are folded away in a group. No other table reaches that group.
_MAIN_COLUMNS = ("Name", "Distribution", "Mean", "SD", "COV", "Tests", "Cell", "Unit", "Note", "Property")
_BOUND_COLUMNS = ("Lower", "Upper", "Mode")
_RARE_COLUMNS = (
    *("Characteristic", "Fractile", "Period"),
    *("Depths", "Boreholes", "At depth", "Number of tests"),
    *("Variance reduction", "Averaging length", "Scale of fluctuation"),
    *("Shift", "Shape", "Values", "Probabilities"),
)
_TEMPLATE_WIDTHS = (24, 16, 17, 13, 12, 15, 13, 10, 40, 30, 10, 10, 10, *[14] * len(_RARE_COLUMNS))
_WIDE_COLUMN = _MAIN_COLUMNS.index("Note")  # Other tables that reach this wide column put their longest text in it.
_TEMPLATE_SETTINGS = {"Target Pf": 1e-3, "Method": "auto"}

_EXAMPLE_WIDTHS = (19, 15, *[12] * 11)
_EXAMPLE_SETTINGS = (
    *("Method", "Samples", "Samples per level", "p0", "Seed", "Target Pf", "Target beta", "Smallest Pf"),
    *("Cost", "On error", "Engine"),
)

_SETTING_FORMATS = {
    **dict.fromkeys(("Target Pf", "Smallest Pf"), "0.0E+00"),
    **dict.fromkeys(("Samples", "Samples per level", "Budget"), "#,##0"),
}
# Text under these headers stays text even if it starts with =.
_NEVER_FORMULAS = ("Name", "Unit", "Note", "Fails when", "Safe text", "Reason", "First", "Second")
_LINE_HEIGHT = 14  # In points.
_TALLEST_ROW = 409  # Excel allows no more.
_LIST_COLUMN = 40  # A hidden column, right of every table, for a list that is too long to be written in its drop-down.
# This matches the XML of a cell that has a formula and an empty saved value.
_FORMULA_CELL = re.compile(r'<c r="([A-Z]+\d+)"([^>]*)>(<f[^>]*>[^<]*</f>)<v ?(?:/>|></v>)')


class UncertaintySheet:
    """Adds the sheet to a workbook. Tables are written one under the other, in the order of the calls."""

    def __init__(self, book: Workbook, widths: Sequence[float] = _EXAMPLE_WIDTHS) -> None:
        self.sheet = styles.new_sheet(book, vocabulary.SHEET, "Uncertainty model", hints.INTRODUCTION, widths)
        self.row = len(hints.INTRODUCTION) + 1
        self.links: dict[str, Area] = {}
        """What each link that was given as an Area points to, by the link's own address."""
        self._variable_names = ""

    def table(
        self, layout: Layout, rows: Sequence[Row] = (), spare: int = 1, headers: Sequence[str] = ()
    ) -> dict[object, str]:
        """Write a table from rows keyed by header, followed by `spare` empty rows.

        Returns, for each row's Name, the address of its entry under Cell.
        """
        headers = headers or _usual_headers(layout, rows)
        first = self._start(layout.title, headers)
        self.row += len(rows) + spare
        prompts = hints.COLUMNS | hints.COLUMNS_OF.get(layout.title, {})
        for column, header in enumerate(headers, 1):
            cells = f"${get_column_letter(column)}${first}:${get_column_letter(column)}${self.row}"
            self._guide(cells, self._choices(layout, header), prompts.get(header, ""))
            if layout is vocabulary.VARIABLES and header == "Name":
                self._variable_names = cells
            for number, row in enumerate([*rows, *[{}] * spare], first):
                self._entry(number, column, header, row.get(header))
        letter = get_column_letter(headers.index("Cell") + 1) if "Cell" in headers else ""
        return {row.get("Name"): f"{self.sheet.title}!${letter}${at}" for at, row in enumerate(rows, first)}

    def settings(self, values: Row, names: Iterable[str] = _EXAMPLE_SETTINGS) -> None:
        """List these settings, and any others that have a value."""
        self._start(vocabulary.SETTINGS.title, ["Setting", "Value", "Note"])
        for name in dict.fromkeys([*names, *values]):
            self.row += 1
            self.sheet.cell(self.row, 1, name).border = styles.BOX
            self._entry(self.row, 2, "Cell" if name == "Cost" else "Value", values.get(name))
            self._entry(self.row, 3, "Note", hints.SETTINGS[name])
            self.sheet.cell(self.row, 2).number_format = _SETTING_FORMATS.get(name, "General")
            choices = ("50", "1") if name == "Reference period" else vocabulary.CHOICES.get(name, ())
            self._guide(f"B{self.row}", _listed(choices), "")

    def pale_headers(self, row: int, columns: range, hint: str) -> None:
        """Give paler headers to the columns that few studies need, and write the hint above them."""
        self.sheet.cell(row - 1, columns[0], hint).font = styles.HINT
        self.sheet.row_dimensions[row].height = 32
        for column in columns:
            self.sheet.cell(row, column).fill = styles.BAND
            self.sheet.cell(row, column).font = styles.BOLD

    def group(self, columns: range, *, folded: bool) -> None:
        """Put the columns in an outline group, whose + or - button stands over the column before them."""
        self.sheet.sheet_properties.outlinePr = Outline(summaryRight=False)
        self.sheet.column_dimensions[get_column_letter(columns[0] - 1)].collapsed = folded
        for column in columns:
            dimension = self.sheet.column_dimensions[get_column_letter(column)]
            dimension.outlineLevel = 1
            dimension.hidden = folded

    def divider(self, text: str, width: int) -> None:
        """Draw a line across the sheet. Its text goes in the Settings table's Note column, which the reader ignores."""
        self.row += 2
        for column in range(1, width + 1):
            self.sheet.cell(self.row, column).border = styles.RULE
        self.sheet.cell(self.row, 3, text).font = styles.HINT

    def _start(self, title: str, headers: Sequence[str]) -> int:
        """Write a table's title and headers. Returns the number of the first row under them."""
        self.row += 3
        self.sheet.cell(self.row - 1, 1, title).font = styles.HEADING
        self.sheet.cell(self.row - 1, 3, hints.TABLES[title]).font = styles.HINT
        styles.header_row(self.sheet, self.row, headers)
        return self.row + 1

    def _entry(self, row: int, column: int, header: str, value: object) -> None:
        cell = self.sheet.cell(row, column)
        if isinstance(value, Area):  # A formula that named a range would spill over the rows below.
            self.links[cell.coordinate] = value
            value = f"={value}" if value.size == 1 else str(value)
        cell.value = value  # type: ignore[assignment]
        if isinstance(value, str) and header in _NEVER_FORMULAS:
            cell.data_type = "s"
        if header == "Note":
            lines = "\n" in str(value)
            cell.font = styles.HINT
            cell.alignment = Alignment(horizontal="left", vertical="center", indent=1, wrap_text=lines or None)
            if lines:
                self._fit_height(row, str(value), self.sheet.column_dimensions[get_column_letter(column)].width)
            return
        is_link = header in vocabulary.LINK_HEADERS
        styles.shade(cell, styles.SAMPLED if is_link else styles.TYPED)
        is_range = isinstance(value, str) and "!" in value and ":" in value and header != "Name"
        cell.alignment = Alignment(
            horizontal="left" if header in ("Name", "Reason") or (column == 1 and not is_link) else "center",
            vertical="center",
            wrap_text=is_range,
        )
        if header in ("Fails when", "Safe text", "Reason"):  # As text, `= NG` is not taken for a formula.
            cell.number_format = "@"
        if cell.data_type == "f" and header == "Cell" and column == 2:
            cell.number_format = "0.000"
        if is_range:
            self.sheet.row_dimensions[row].height = 32

    def _fit_height(self, row: int, text: str, width: float) -> None:
        """Make the row high enough for its wrapped text, which would otherwise be drawn over its neighbours."""
        count = sum(len(textwrap.wrap(line, int(width))) for line in text.splitlines())
        self.sheet.row_dimensions[row].height = min(_LINE_HEIGHT * count, _TALLEST_ROW)

    def _choices(self, layout: Layout, header: str) -> str:
        """The source of the column's drop-down list, as a formula. It is empty if the column has no list."""
        if header == "Distribution":
            return _listed(DISTRIBUTIONS if layout is vocabulary.VARIABLES else ("normal", "lognormal"))
        if header == "Model":
            return _listed(("squared exponential", "exponential"))
        if header == "On error":
            return _listed(vocabulary.CHOICES[header])
        if header == "Property":
            return self._hidden_list(list(PROPERTIES))
        return self._variable_names if header in ("First", "Second") else ""

    def _hidden_list(self, choices: Sequence[str]) -> str:
        """Write the choices into the hidden column, and return their range.

        They start 100 rows further down, below all the tables, so that deleting a table's row cannot delete a choice.
        """
        letter = get_column_letter(_LIST_COLUMN)
        first = self.row + 100
        self.sheet.column_dimensions[letter].hidden = True
        for row, choice in enumerate(choices, first):
            self.sheet.cell(row, _LIST_COLUMN, choice)
        return f"${letter}${first}:${letter}${first + len(choices) - 1}"

    def _guide(self, cells: str, choices: str, prompt: str) -> None:
        """Add a drop-down list, a hint that shows on selection, or both. Entries outside the list stay allowed."""
        if choices or prompt:
            validation = DataValidation(allow_blank=True, prompt=prompt or None, showInputMessage=bool(prompt))
            if choices:
                validation.type = "list"
                validation.formula1 = choices
            validation.add(cells.replace("$", ""))
            self.sheet.add_data_validation(validation)


def write_template(book: Workbook, rows: Mapping[Layout, Sequence[Row]] | None = None) -> UncertaintySheet:
    """Add the sheet with every table, column and setting, and with these rows filled in."""
    sheet = UncertaintySheet(book, _TEMPLATE_WIDTHS)
    given = rows or {}
    variables = given.get(vocabulary.VARIABLES, ())
    header_row = sheet.row + 3
    headers = [*_MAIN_COLUMNS, *_BOUND_COLUMNS, *_RARE_COLUMNS]
    sheet.table(vocabulary.VARIABLES, variables, max(6 - len(variables), 2), headers)
    sheet.pale_headers(header_row, range(len(_MAIN_COLUMNS) + 1, len(headers) + 1), hints.FURTHER_COLUMNS)
    rare_are_used = any(row.get(header) is not None for row in variables for header in _RARE_COLUMNS)
    sheet.group(range(headers.index(_RARE_COLUMNS[0]) + 1, len(headers) + 1), folded=not rare_are_used)
    for layout in (vocabulary.MODES, vocabulary.PARAMETERS):
        sheet.table(layout, given.get(layout, ()), 2 if layout in given else 3)
    sheet.settings(_TEMPLATE_SETTINGS, hints.SETTINGS)
    sheet.divider(hints.FURTHER_TABLES, len(_MAIN_COLUMNS))
    for layout in vocabulary.LAYOUTS:
        if layout not in (vocabulary.VARIABLES, vocabulary.MODES, vocabulary.PARAMETERS, vocabulary.SETTINGS):
            headers = _usual_headers(layout, [layout.headers])
            if wide := next((header for header in ("Model", "Note") if header in headers[_WIDE_COLUMN:]), None):
                headers.insert(_WIDE_COLUMN, headers.pop(headers.index(wide)))
            sheet.table(layout, given.get(layout, ()), 2, headers)
    sheet.sheet.page_setup.orientation = "landscape"
    return sheet


def with_saved_values(sheet_xml: str, values: Mapping[str, object]) -> str:
    """The sheet's XML with a saved value added to each formula, from `values` by address.

    openpyxl saves no value with a formula, so the cell would look empty in Excel's Protected View.
    """

    def completed(match: re.Match[str]) -> str:
        address, attributes, formula = match.groups()
        value = values.get(address)
        if isinstance(value, bool):
            kind, text = ' t="b"', str(int(value))
        elif isinstance(value, int | float):
            kind, text = "", repr(value)
        elif isinstance(value, str) and value.isprintable():
            kind, text = ' t="str"', escape(value)
        else:
            return match[0]
        return f'<c r="{address}"{attributes}{kind}>{formula}<v>{text}</v>'

    return _FORMULA_CELL.sub(completed, sheet_xml)


def _usual_headers(layout: Layout, rows: Sequence[Row]) -> list[str]:
    """The layout's headers, without the rare ones that no row fills, and without Unit if the rows have no Name."""
    rare = {"Tests", "Property", *_RARE_COLUMNS} if layout is vocabulary.VARIABLES else {"Rank correlation"}
    unused = rare.difference(*rows)
    if "Name" not in layout.headers:
        unused.add("Unit")
    if layout is vocabulary.ACCEPTED:  # A long Reason runs on over the cells to its right.
        unused.add("Note")
    return [header for header in layout.headers if header not in unused]


def _listed(choices: Iterable[str]) -> str:
    text = ",".join(choices)
    return f'"{text}"' if text else ""
