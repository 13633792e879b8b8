"""The Uncertainty sheet, with its shading, drop-down lists and hints."""

from collections.abc import Mapping, Sequence

from openpyxl import Workbook
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from geordb_xl.probability.distributions import DISTRIBUTIONS
from geordb_xl.sheets import vocabulary
from workbooks.build import styles

Row = Mapping[str, object]

_NOTES = (
    "Zone 1 (yellow): what is uncertain, what you may choose, and what counts as failure.",
    "Zone 2 (blue): the Cell column ties each row to the model. Type = and click the model's cell, or type a "
    "number here and let the model refer to it.",
    "Zone 3, the list of possible designs, is printed by Check and by Run. Blank rows are skipped; insert more "
    "as you need them.",
)
_TABLE_HINTS = {
    "Random variables": "Give the Mean with SD or COV. Lower and Upper are optional bounds.",
    "Correlations": "Between -1 and 1. Pairs left out are independent.",
    "Design parameters": "List the Values, or give From, To and Step. Every combination is tried.",
    "Failure modes": "The design fails when any of these does.",
    "Outputs": "Other results to summarise.",
    "Monitoring": "Cell is the model's prediction of the reading.",
    "Random fields": "Cell, X and Y are ranges of one size. A length may be inf.",
    "Field observations": "Values found in the ground. The field then passes through them.",
    "Settings": "All are optional.",
}
_PROMPTS = {
    "Mean": "The mean of the variable itself, also for a lognormal one.",
    "SD": "Standard deviation, in the variable's own unit. 0 makes it a constant.",
    "COV": "SD over the mean, as 0.15 or 15%.",
    "Lower": "The least possible value. Needed for uniform, triangular and beta; it truncates the others.",
    "Upper": "The greatest possible value. Needed for uniform, triangular and beta; it truncates the others.",
    "Mode": "The peak of a triangular distribution.",
    "Values": "Separate them with semicolons: 1.0; 1.2; 1.5",
    "Cell": "Type = and click the model's cell. An address as text, or a defined name, also works.",
    "Fails when": "Such as < 1, <= 0 or > 25.",
    "Component": "Rows with one Name and different labels here fail only when all of them do.",
}
_SETTING_HINTS = {
    "Method": "mcs: direct. expanded: for very many designs. ss, gss: for small probabilities.",
    "Samples": "For each design (mcs, expanded). Allow at least 100 / Target Pf.",
    "Samples per level": "For ss and gss.",
    "p0": "The probability of each level, given the last (ss, gss). 0.1 if blank.",
    "Seed": "The same seed repeats a run exactly. If blank, one is drawn and reported.",
    "Target Pf": "The largest acceptable probability of failure. Or give Target beta.",
    "Target beta": "The least acceptable reliability index.",
    "Smallest Pf": "gss gives smaller probabilities only as bounds. Target / 100 if blank.",
    "Cost": "The cell to minimise among the designs that meet the target.",
    "On error": "What a sample counts as if its response is an error, a blank or text.",
    "Engine": "auto compiles the formulas, and turns to live Excel only if it must.",
}
_FORMATS = {
    "Target Pf": "0.0E+00",
    "Smallest Pf": "0.0E+00",
    "Samples": "#,##0",
    "Samples per level": "#,##0",
}


class UncertaintySheet:
    def __init__(self, book: Workbook) -> None:
        widths = [19, 15, *[12] * 11]
        self.sheet = styles.new_sheet(book, vocabulary.SHEET, "Uncertainty model", _NOTES, widths)
        self.row = len(_NOTES) + 1
        self._variable_names = ""

    def table(self, layout: vocabulary.Layout, rows: Sequence[Row] = (), spare: int = 1) -> dict[object, str]:
        """Write a table, its rows keyed by header. Returns the address of the Cell of each Name."""
        headers = [h for h in layout.headers if h != "Unit" or "Name" in layout.headers]
        first = self._start(layout.title, headers)
        self.row += len(rows) + spare
        for column, header in enumerate(headers, 1):
            cells = f"${get_column_letter(column)}${first}:${get_column_letter(column)}${self.row}"
            self._guide(cells, self._choices(layout, header), _PROMPTS.get(header, ""))
            if layout is vocabulary.VARIABLES and header == "Name":
                self._variable_names = cells
            for number, row in enumerate([*rows, *[{}] * spare], first):
                self._entry(number, column, header, row.get(header))
        letter = get_column_letter(headers.index("Cell") + 1) if "Cell" in headers else ""
        return {row.get("Name"): f"{self.sheet.title}!${letter}${at}" for at, row in enumerate(rows, first)}

    def settings(self, values: Row) -> None:
        """List every setting, with the given values."""
        self._start(vocabulary.SETTINGS.title, ["Setting", "Value", "Note"])
        for name, hint in _SETTING_HINTS.items():
            self.row += 1
            self.sheet.cell(self.row, 1, name).border = styles.BOX
            self._entry(self.row, 2, "Cell" if name == "Cost" else "Value", values.get(name))
            self._entry(self.row, 3, "Note", hint)
            self.sheet.cell(self.row, 2).number_format = _FORMATS.get(name, "General")
            self._guide(f"B{self.row}", _listed(vocabulary.CHOICES.get(name, ())), "")

    def _start(self, title: str, headers: Sequence[str]) -> int:
        self.row += 3
        self.sheet.cell(self.row - 1, 1, title).font = styles.HEADING
        self.sheet.cell(self.row - 1, 3, _TABLE_HINTS[title]).font = styles.HINT
        styles.header_row(self.sheet, self.row, headers)
        return self.row + 1

    def _entry(self, row: int, column: int, header: str, value: object) -> None:
        cell = self.sheet.cell(row, column, value)
        if header == "Note":
            cell.font, cell.alignment = styles.HINT, Alignment(horizontal="left", indent=1)
            return
        styles.shade(cell, styles.SAMPLED if header == "Cell" else styles.TYPED)
        is_range = isinstance(value, str) and "!" in value and ":" in value
        cell.alignment = Alignment(
            horizontal="left" if column == 1 else "center", vertical="center", wrap_text=is_range
        )
        if isinstance(value, str) and value.startswith("=") and header == "Cell":
            cell.number_format = "0.000" if column == 2 else "General"
        if is_range:
            self.sheet.row_dimensions[row].height = 32

    def _choices(self, layout: vocabulary.Layout, header: str) -> str:
        if header == "Distribution":
            return _listed(DISTRIBUTIONS if layout is vocabulary.VARIABLES else ("normal", "lognormal"))
        if header == "Model":
            return _listed(("squared exponential", "exponential"))
        return self._variable_names if header in ("First", "Second") else ""

    def _guide(self, cells: str, choices: str, prompt: str) -> None:
        """A drop-down list, a hint that shows when the cell is selected, or both."""
        if choices or prompt:
            kind = {"type": "list", "formula1": choices} if choices else {}
            validation = DataValidation(**kind, allow_blank=True, prompt=prompt or None, showInputMessage=bool(prompt))
            validation.add(cells.replace("$", ""))
            self.sheet.add_data_validation(validation)


def _listed(choices: Sequence[str] | Mapping[str, object]) -> str:
    return f'"{",".join(choices)}"' if choices else ""
