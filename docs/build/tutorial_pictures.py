"""Work through the tutorial, and picture its sheet and its report. Needs LibreOffice, Chromium and Poppler.

From the project's folder: python -m docs.build.tutorial_pictures
"""

import subprocess
import tempfile
from pathlib import Path

import openpyxl
from PIL import Image, ImageChops, ImageOps

import geordb_xl as gx
from docs.build.tutorial_steps import fill_in, write_calculation
from geordb_xl.excel.libreoffice import convert
from tests.chromium import browser

IMAGES = Path(__file__).resolve().parents[1] / "images"


def printed(workbook: Path, cells: str) -> Image.Image:
    """Some cells of the Uncertainty sheet, on a page of their own."""
    book, folder = openpyxl.load_workbook(workbook), workbook.parent
    sheet = book["Uncertainty"]
    book.move_sheet(sheet, -book.index(sheet))
    sheet.print_area = cells
    sheet.sheet_properties.pageSetUpPr = openpyxl.worksheet.properties.PageSetupProperties(fitToPage=True)
    sheet.page_setup.fitToHeight, sheet.page_setup.orientation = 1, "portrait"
    sheet.oddHeader = sheet.oddFooter = openpyxl.worksheet.header_footer.HeaderFooterItem()
    book.save(folder / "page.xlsx")
    convert([folder / "page.xlsx"], folder, "pdf")
    subprocess.run(["pdftoppm", "-png", "-singlefile", "-r", "170", "page.pdf", "page"], cwd=folder, check=True)
    return Image.open(folder / "page.png").convert("RGB")


def keep(page: Image.Image, name: str) -> None:
    """Save the part of the page that is not blank."""
    image = ImageOps.expand(page.crop(ImageChops.invert(page).getbbox()), 8, "white")
    image.thumbnail((1000, 1000))
    image.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        IMAGES / f"tutorial-{name}.png", optimize=True
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name, browser() as tab:
        folder = Path(name)
        calculation = write_calculation(folder / "calculation.xlsx")
        study = gx.attach(calculation, folder / "footing.xlsx", ["Footing!C13"]).workbook
        keep(printed(study, "A6:I22"), "attached")
        fill_in(study, "2.", "3.", "4.")
        (saved,) = convert([study], folder / "saved")  # This gives the formulas their saved values, as Excel would.
        gx.size(saved)
        tab.open(gx.report(saved).files[0])
        page = tab.printed("A4", folder, dots_per_inch=110)[0].convert("RGB")
        keep(page.crop((0, 0, page.width, int(0.9 * page.height))), "report")  # The footer is cut off.


if __name__ == "__main__":
    main()
