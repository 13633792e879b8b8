"""What a command works on: a workbook, or a Study with a Python model."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from geordb_xl.core.findings import Finding
from geordb_xl.core.model import Model
from geordb_xl.core.study import Study
from geordb_xl.inspection.reversed_criteria import reversed_criteria
from geordb_xl.sheets.read.sheet_study import SheetStudy, read_study
from geordb_xl.workbook import Book, read_book

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class OpenWorkbook:
    """A workbook that is open in Excel. `copy` is a saved copy of it, and `folder` takes its results."""

    copy: Path
    name: str
    folder: Path
    handle: Any


Source = FilePath | OpenWorkbook | Study


@dataclass(frozen=True)
class Job:
    """A study, where it came from, and where its results go. `book` and `sheet` are None without a workbook."""

    study: Study
    name: str  # the workbook's file name, or "study"
    folder: Path | None  # for results; None if they are not to be written
    book: Book | None = None
    sheet: SheetStudy | None = None
    model: Model | None = None  # a Python model, which takes the place of the workbook's formulas
    handle: Any = None  # the workbook in Excel, if the command came from the ribbon

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.sheet.findings if self.sheet else ()


def open_job(
    source: Source,
    *,
    out: FilePath | None = None,
    model: Model | None = None,
    need_links: bool = True,
    may_be_a_solvers: bool = False,
) -> Job:
    """Read the workbook, if there is one. The last two arguments are those of `read_study`."""
    folder = None if out is None else Path(out)
    if isinstance(source, Study):
        return Job(source, "study", folder, model=model)
    if isinstance(source, OpenWorkbook):
        path = source.copy
        name = source.name
        beside = source.folder
        handle = source.handle
    else:
        path = Path(source)
        name = path.name
        beside = path.parent
        handle = None
    book = read_book(path)
    sheet = read_study(book, need_links=need_links and model is None, may_be_a_solvers=may_be_a_solvers)
    sheet = replace(sheet, findings=(*sheet.findings, *reversed_criteria(book, sheet)))
    return Job(sheet.study, name, folder or beside / f"{Path(name).stem}.geordb", book, sheet, model, handle)
