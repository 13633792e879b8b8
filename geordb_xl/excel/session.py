"""The Excel in which a button was pressed: its status bar, its message boxes and its workbooks."""

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from geordb_xl.core.errors import Cancelled, InputError, refusal
from geordb_xl.excel import macros
from geordb_xl.excel.cells import area_at, range_of
from geordb_xl.excel.connection import App, Book, book_named, is_busy, patiently, talking_to_excel

TITLE = "MCS Add-in"
_LONGEST_STATUS = 250  # Excel rejects more than 255 characters
_LONGEST_MESSAGE = 1800  # a message box has no scroll bar
_MOST_LISTED = 1000  # the limit of a ribbon's list
_PROGRESS_INTERVAL = 0.25  # seconds


@dataclass
class Session:
    """`book` is the workbook that the button works on."""

    app: App
    book: Book
    _next_progress: float = 0.0

    def progress(self, stage: str, fraction: float | None) -> None:
        """Show progress in the status bar, and raise Cancelled if Cancel has been pressed."""
        if time.monotonic() < self._next_progress:
            return
        text = f"{TITLE}: {stage}" + ("" if fraction is None else f" ({fraction:.0%})")
        try:
            cancelled = self.app.macro("GeordbProgress")(text[:_LONGEST_STATUS])
        except Exception as error:
            if not is_busy(error):  # The user may well be typing while a compiled run goes on.
                raise
            cancelled = False
        self._next_progress = time.monotonic() + _PROGRESS_INTERVAL
        if cancelled is True:
            raise Cancelled

    def finish(self) -> None:
        """Give back the status bar, and free the ribbon for the next button."""
        with suppress(InputError), talking_to_excel():
            macros.call(self.app, "GeordbFinished")

    def tell(self, text: str, *, trouble: bool = False) -> None:
        if len(text) > _LONGEST_MESSAGE:
            text = text[:_LONGEST_MESSAGE].rstrip() + "..."
        with suppress(InputError), talking_to_excel():  # On macOS a box that is left open times out.
            self.app.alert(text, TITLE, mode="critical" if trouble else "info")

    def confirm(self, question: str) -> bool:
        return self.app.alert(question, TITLE, buttons="yes_no") == "yes"

    def typed(self, box: str) -> str:
        """What is in one of the ribbon's boxes."""
        text = macros.call(self.app, "GeordbBox", box)
        return text.strip() if isinstance(text, str) else ""

    def offer_designs(self, labels: Iterable[str]) -> None:
        """Fill the ribbon's Design list. It is a convenience, so a failure does not matter."""
        with suppress(InputError), talking_to_excel():
            macros.call(self.app, "GeordbOfferDesigns", "\t".join(list(labels)[:_MOST_LISTED]))

    def select(self, where: str) -> bool:
        """Bring the cells that a fault names into view. False if it names none, or their sheet is hidden."""
        sheet, _, address = where.rpartition("!")
        area = area_at(sheet[1:-1].replace("''", "'") if sheet.startswith("'") else sheet, address)
        with suppress(InputError), talking_to_excel():
            if area and area.sheet in self.book.sheet_names:
                cells = range_of(self.book, area)
                cells.sheet.activate()
                cells.select()
                return True
        return False

    def save_copy(self, folder: Path) -> Path:
        """The workbook as it stands, unsaved edits included. The workbook itself is not saved."""
        name = Path(self.book.name)
        copy = folder / (name.name if name.suffix.lower().startswith(".xl") else f"{name.name}.xlsx")
        macros.call(self.app, "GeordbSaveCopy", self.book.name, str(copy))
        if not copy.is_file():
            raise refusal(name.name, "Excel did not save a copy of the workbook.", "Save it, and try again.")
        return copy

    def is_open(self, name: str) -> bool:
        return patiently(lambda: book_named(self.app, name)) is not None

    def open(self, path: Path) -> Book:
        return patiently(lambda: self.app.books.open(path, update_links=False))
