"""The blank template."""

from openpyxl import Workbook

from geordb_xl.sheets import vocabulary as tables
from workbooks.build.model_sheet import ModelSheet
from workbooks.build.styles import new_book
from workbooks.build.uncertainty_sheet import UncertaintySheet


def build() -> Workbook:
    book = new_book()
    sheet = UncertaintySheet(book)
    sheet.table(tables.VARIABLES, spare=6)
    for layout in (tables.CORRELATIONS, tables.PARAMETERS, tables.MODES):
        sheet.table(layout, spare=3)
    sheet.settings({"Method": "mcs", "Samples": 100_000, "Target Pf": 1e-3, "On error": "fail", "Engine": "auto"})
    for layout in (tables.OUTPUTS, tables.MONITORING, tables.FIELDS, tables.OBSERVATIONS):
        sheet.table(layout, spare=2)

    model = ModelSheet(
        book,
        "Deterministic model",
        "Write the design calculation here, with no probability in it. Any layout, and any other sheets, will do.",
    )
    for zone, line, hint in (
        ("Zone 1: inputs", model.given, "Plain numbers, for the Uncertainty sheet to link to."),
        ("Zone 2: calculation", model.step, "Ordinary formulas."),
        ("Zone 3: responses", model.response, "Such as factors of safety, and the cost."),
    ):
        model.zone(zone)
        for number in range(6):
            line("", "", "", note="" if number else hint)
    return book
