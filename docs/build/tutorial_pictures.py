"""Work through the tutorial, and picture its sheets with LibreOffice. Run this file with no arguments."""

import subprocess
import tempfile
from pathlib import Path

import openpyxl
from openpyxl.styles import Font
from PIL import Image, ImageChops, ImageOps

import geordb_xl as gx

IMAGES = Path(__file__).resolve().parents[1] / "images"

FOOTING = [
    ["Strip footing on sand"],
    [],
    ["Friction angle", "phi", 33, "deg"],
    ["Unit weight", "gamma", 18, "kN/m³"],
    ["Line load", "Q", 800, "kN/m"],
    ["Depth", "D", 1, "m"],
    ["Width", "B", 2, "m"],
    [],
    ["Bearing factor", "Nq", "=EXP(PI()*TAN(RADIANS(C3)))*TAN(RADIANS(45+C3/2))^2"],
    ["Bearing factor", "Ngamma", "=2*(C9-1)*TAN(RADIANS(C3))"],
    ["Resistance", "R", "=(C4*C6*C9+0.5*C4*C7*C10)*C7", "kN/m"],
    ["Factor of safety", "FS", "=C11/C5"],
    ["Excavation", "V", "=C7*(C6+0.6)", "m³/m"],
]
# What the reader enters under each title of the template.
ENTRIES = {
    "Random variables": [
        {"Name": "phi", "Distribution": "lognormal", "Mean": 33, "COV": 0.08, "Cell": "=Footing!C3", "Unit": "deg"},
        {"Name": "gamma", "Distribution": "normal", "Mean": 18, "COV": 0.05, "Cell": "=Footing!C4", "Unit": "kN/m³"},
        {"Name": "Q", "Distribution": "Gumbel", "Mean": 800, "COV": 0.15, "Cell": "=Footing!C5", "Unit": "kN/m"},
    ],
    "Design parameters": [
        {"Name": "D", "Values": "1; 1.5", "Cell": "=Footing!C6", "Unit": "m"},
        {"Name": "B", "From": 1.6, "To": 3, "Step": 0.2, "Cell": "=Footing!C7", "Unit": "m"},
    ],
    "Failure modes": [{"Name": "FS", "Cell": "=Footing!C12", "Fails when": "< 1"}],
}
SETTINGS = {"Samples": 1_000_000, "Seed": 1, "Cost": "=Footing!C13"}


def write_study(path: Path) -> Path:
    book = openpyxl.load_workbook(gx.new(path))
    del book["Model"]
    footing, sheet = book.create_sheet("Footing", 0), book["Uncertainty"]
    for row in FOOTING:
        footing.append(row)
    footing["A1"].font, footing.column_dimensions["A"].width = Font(name="Calibri", bold=True), 24
    for (cell,) in footing["C9:C13"]:
        cell.number_format = "0.00"
    rows = {cell.value: cell.row for cell in sheet["A"]}
    for title, entries in ENTRIES.items():
        columns = {cell.value: cell.column for cell in sheet[rows[title] + 1]}
        for row, entry in enumerate(entries, rows[title] + 2):
            for header, value in entry.items():
                sheet.cell(row, columns[header], value)
    for setting, value in SETTINGS.items():
        sheet.cell(rows[setting], 2, value)
    book.save(path)
    return path


def picture(workbook: Path, sheet_name: str, cells: str, name: str, *, grid: bool = False) -> None:
    """Print some cells to a page of their own, and keep the part of it that is not blank."""
    book, folder = openpyxl.load_workbook(workbook), workbook.parent
    sheet = book[sheet_name]
    book.move_sheet(sheet, -book.index(sheet))
    sheet.print_area, sheet.print_options.headings, sheet.print_options.gridLines = cells, grid, grid
    sheet.sheet_properties.pageSetUpPr = openpyxl.worksheet.properties.PageSetupProperties(fitToPage=True)
    sheet.page_setup.fitToHeight, sheet.page_setup.orientation = 1, "portrait"
    sheet.oddHeader = sheet.oddFooter = openpyxl.worksheet.header_footer.HeaderFooterItem()
    book.save(folder / "page.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    for command in (
        ["soffice", profile, "--headless", "--convert-to", "pdf", "page.xlsx"],
        ["pdftoppm", "-png", "-singlefile", "-r", "130", "page.pdf", "page"],
    ):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    keep(folder / "page.png", name)


def keep(png: Path, name: str) -> None:
    image = Image.open(png).convert("RGB")
    image = ImageOps.expand(image.crop(ImageChops.invert(image).getbbox()), 8, "white")
    image.thumbnail((1000, 1000))
    image.quantize(64, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        IMAGES / f"tutorial-{name}.png", optimize=True
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(Path(folder) / "footing.xlsx")
        results, explanation = gx.run(study, report=True), gx.explain(study, report=True)
        print(results, explanation, sep="\n")
        picture(study, "Footing", "A1:D13", "calculation", grid=True)
        picture(study, "Uncertainty", "A6:J45", "uncertainty")
        assert results.workbook
        picture(results.workbook, "Designs", "A1:J22", "designs")
        keep(next(file for file in results.files if file.suffix == ".png"), "probabilities")


if __name__ == "__main__":
    main()
