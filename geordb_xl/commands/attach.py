"""The command `attach`: a copy of a calculation, with an Uncertainty sheet added."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from geordb_xl.commands.shared.calculation import open_calculation, response_areas, uncalculated_warnings
from geordb_xl.commands.shared.result import Result
from geordb_xl.core.errors import refusal
from geordb_xl.core.files import new_file
from geordb_xl.core.findings import finding
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.engines.job import FilePath
from geordb_xl.formula import calculate
from geordb_xl.inspection.at_risk import draws_in, with_typed_draws
from geordb_xl.inspection.influence import numbers_behind_solved, typed_numbers
from geordb_xl.inspection.starting_rows import Entries, response_cells, starting_rows
from geordb_xl.reports.attach import describe_attached
from geordb_xl.sheets.read.table_search import find_uncertainty_sheet
from geordb_xl.sheets.vocabulary import SHEET, Layout
from geordb_xl.sheets.write import grafting
from geordb_xl.workbook import Book, open_package


def attach(
    book: FilePath, new: FilePath, cells: Sequence[str] | str = (), *, progress: Progress = no_progress
) -> Result:
    """Write a copy of a workbook with an Uncertainty sheet added. Its own sheets, drawings and macros are untouched.

    Parameters
    ----------
    book : path
        The calculation. An .xls, .xlsb or .ods file is converted by Excel or LibreOffice, with macros turned off.
    new : path
        The copy, an .xlsx or .xlsm file. An existing file is never replaced.
    cells : list of str
        The responses, as addresses such as `Model!C30` or as defined names. Each starts a failure mode, and their
        most influential inputs are listed as constants, ready to be given a scatter. Cells of @RISK keep their
        distributions. With none, the sheet is blank.
    progress : callable
        Is told of each stage.

    Returns
    -------
    Result
        `workbook` is the copy's path, and `data` the names of the `variables` and `modes` that were started.

    Examples
    --------
    >>> from openpyxl import Workbook
    >>> book = Workbook()
    >>> for row in [["strength", 150], ["load", 100], ["FS", "=B1/B2"]]:
    ...     book.active.append(row)
    >>> book.save("calculation.xlsx")
    >>> gx.attach("calculation.xlsx", "study.xlsx", ["B3"]).data["modes"]
    ['FS']
    """
    source = Path(book)
    target = Path(new)
    if target.suffix.lower() not in (".xlsx", ".xlsm", ".xltx", ".xltm"):
        cure = f"Give the workbook, then the copy's name, then any cells: {source.name} study.xlsx Model!C30"
        raise refusal(str(target), "The copy's name must end in .xlsx or .xlsm.", cure)
    with new_file(target) as scratch, open_calculation(source, target.suffix.lower(), progress) as (loaded, notes):
        with open_package(loaded.path) as package:
            # A copy with the workbook's own extension opens wherever that does, whatever its content type says.
            if target.suffix.lower() not in (suffix := grafting.usual_suffix(package), source.suffix.lower()):
                cause = f"Excel would not open this workbook's copy as an {target.suffix} file."
                raise refusal(str(target), cause, f"Name it {target.with_suffix(suffix).name}.")
            if existing := find_uncertainty_sheet(loaded):
                cure = "Fill that in, or rename it if it is something else. `geordb inputs` lists a result's inputs."
                raise refusal(source.name, f"The workbook has a sheet named {existing} already.", cure)
            responses = response_areas(loaded, cells)
            numbers = typed_numbers(loaded, response_cells(loaded, responses), progress)
            numbers += numbers_behind_solved(loaded, numbers, progress)
            rows = starting_rows(loaded, responses, numbers) if responses else {}
            progress("Writing the copy", None)
            grafting.graft(package, scratch, SHEET, *_sheet_and_styles(loaded, rows))
            if any(name.startswith("_xmlsignatures/") for name in package.namelist()):
                notes.append(
                    finding(
                        "converted-copy", "The workbook is digitally signed. The signature does not hold for the copy."
                    )
                )
        notes += uncalculated_warnings(with_typed_draws(loaded, draws_in(loaded)), response_cells(loaded, responses))
    return _Attached(describe_attached(source, target, rows, numbers, notes), (target,))


class _Attached(Result):
    @property
    def workbook(self) -> Path:
        """The copy, which may be an .xlsm file."""
        return self.files[0]


def _sheet_and_styles(book: Book, rows: Mapping[Layout, Sequence[Entries]]) -> tuple[str, bytes]:
    """The XML of the Uncertainty sheet and of its styles, as they stand in a workbook of their own."""
    from geordb_xl.sheets.write import styles, uncertainty_sheet

    alone = styles.new_book()
    file = io.BytesIO()
    links = {
        address: area for address, area in uncertainty_sheet.write_template(alone, rows).links.items() if area.size == 1
    }
    alone.save(file)
    values = dict(zip(links, calculate(book, list(links.values()), use_saved=True), strict=True))
    with zipfile.ZipFile(file) as parts:
        sheet = parts.read("xl/worksheets/sheet1.xml").decode()
        return uncertainty_sheet.with_saved_values(sheet, values), parts.read("xl/styles.xml")
