"""The open workbook in the form that the commands take."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geordb_xl.addin import places
from geordb_xl.commands.job import OpenWorkbook
from geordb_xl.excel.connection import Book, file_of
from geordb_xl.excel.session import Session
from geordb_xl.sheets.vocabulary import SHEET


@contextmanager
def snapshot(session: Session) -> Iterator[OpenWorkbook]:
    """A temporary copy of the workbook as it stands."""
    with places.scratch_folder() as folder:
        yield OpenWorkbook(session.save_copy(Path(folder)), session.book.name, _home(session.book), session)


def study_behind(book: Book) -> Book:
    """For a results workbook, the open workbook that it came from: results are in front after every run."""
    if (file := file_of(book)) and file.parent.suffix == ".geordb" and SHEET not in book.sheet_names:
        for other in book.app.books:
            if Path(other.name).stem == file.parent.stem and _home(other).resolve() == file.parents[1].resolve():
                return book.app.books[other.name]
    return book


def _home(book: Book) -> Path:
    """The folder in which the workbook's folder of results goes."""
    file = file_of(book)
    return file.parent if file else places.documents_folder()
