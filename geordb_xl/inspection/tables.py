"""Finding a number's place in a table of someone's calculation: the header of its column, and the name of its row."""

import re
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple
from weakref import WeakKeyDictionary

from geordb_xl.inspection.cell_kinds import Kind, is_number, kind_of, name_and_unit, text_of
from geordb_xl.text.phrases import with_unit
from geordb_xl.text.units import is_plainly_a_unit
from geordb_xl.workbook import Area, Book

LONGEST_TABLE = 300
"""A table is followed for this many rows, which covers most and bounds the time."""
# A column with such a header names the rows of its table, even if it only numbers them.
_ROW_NAMES = re.compile(
    r"(layer|stratum|strata|soil|mat|material|slice|stage|case|span|capa|estrato|schicht|couche|camada|no\.?)"
    r"(?: ?(?:no\.?|nr\.?|number|name|#|id))?",
    re.IGNORECASE,
)
_NOTES = re.compile(r"(note|nota|remark|comment|instruction|assumption)s?", re.IGNORECASE)
# The columns and rows of each table are found once, and not again for each of its entries.
_EXTENTS = WeakKeyDictionary[Book, dict[Area, tuple[list[int], list[int]]]]()


class Table(NamedTuple):
    """A row of headers, and the rows under it as far as the first blank one. `top` is the text over one column."""

    book: Book
    top: Area
    columns: list[int]  # Those that have a header.
    rows: list[int]

    def holds(self, cell: Area) -> bool:
        """Whether the cell is one entry among others in its row, or stands beside the name of a layer.

        If not, the text over it may be no header but an entry of a list, as `Shape | round` is over `Width | 2`.
        """
        book = self.book
        others = [column for column in self.columns if column != cell.left]
        numbers = [column for column in others if is_number(book, cell.part(0, column - cell.left))]
        for column in numbers:  # A unit or a label between two numbers would make them items of lists.
            between = range(min(column, cell.left) + 1, max(column, cell.left))
            if not any(text_of(book, cell.part(0, at - cell.left)) for at in between):
                return True
        is_listed = kind_of(book, cell.part(0, 1)) is Kind.UNIT and not numbers
        return not is_listed and any(_ROW_NAMES.fullmatch(_title(book, self.top, column)) for column in others)

    def header(self) -> tuple[str, str]:
        """The column's name and unit. The unit may have a row of its own under the name."""
        book, top = self.book, self.top
        text = text_of(book, top)
        line = [kind_of(book, top.part(0, column - top.left)) for column in self.columns]
        above = top.part(-1, 0)
        if kind_of(book, above) is Kind.BLANK and any(text_of(book, above.part(0, side)) for side in (-1, 1)):
            above = above.part(-1, 0)  # The name is in a cell that is merged over two rows.
        name = name_and_unit(text_of(book, above))[0] if kind_of(book, above) is Kind.NAME else ""
        if kind_of(book, top) is Kind.UNIT or (name and is_plainly_a_unit(text)):
            return name, text.strip("()[] ")
        if name and line.count(Kind.UNIT) >= line.count(Kind.NAME):
            return with_unit(name, text), ""  # It is a unit that we do not know, or the name's second line.
        return name_and_unit(text)

    def row_name(self, cell: Area) -> str:
        """The name of the cell's row, such as `clay` or `Layer 2`, from the nearest column that names most rows.

        Beyond a blank column stands another table or a list, unless the header there says that it names rows, and
        the names end with the table.
        """
        book = self.book
        is_beyond = False
        for own in (cell.part(0, -step) for step in range(1, cell.left)):
            title = _title(book, self.top, own.left)
            names_rows = _ROW_NAMES.fullmatch(title)
            entries = (own.part(row - own.top, 0) for row in self.rows)
            if kind_of(book, own) is Kind.NAME:
                is_its_own = names_rows and not text_of(book, own.part(self.rows[-1] + 1 - own.top, 0))
                if _NOTES.fullmatch(title) or (is_beyond and not is_its_own):
                    break
                if _most([bool(text_of(book, entry)) for entry in entries]):
                    return text_of(book, own)
            elif is_number(book, own) and names_rows:
                if _most([book.at(entry).value == place for place, entry in enumerate(entries, 1)]):
                    return f"{names_rows[1]} {book.at(own).value:g}"
            elif is_number(book, own) and not title:
                break  # This number belongs to a list beside the table.
            is_beyond = is_beyond or (not title and kind_of(book, own) is Kind.BLANK)
        return ""


def table_over(book: Book, cell: Area) -> Table | None:
    """The table under the first text above the cell, if it reaches down to the cell. It may have just one column."""
    filled = book.cells[cell.sheet]
    above = ((row, cell.left) for row in range(cell.top - 1, max(cell.top - LONGEST_TABLE, 0), -1))
    texts = (Area.cell(cell.sheet, *at) for at in above if at in filled and isinstance(filled[at].value, str))
    top = next((text for text in texts if kind_of(book, text) not in (Kind.DASH, Kind.BLANK)), None)
    if not top or kind_of(book, top) not in (Kind.NAME, Kind.UNIT):
        return None
    if all(is_number(book, top.part(*step)) for step in ((-1, 0), (0, -1))):
        return None  # The text is an entry among the numbers, such as NP for a soil that is not plastic.
    extents = _EXTENTS.setdefault(book, {})
    columns, rows = extents.get(top) or extents.setdefault(top, _extent(book, top))
    return Table(book, top, columns, rows) if cell.top in rows else None


def in_a_table(book: Book, cell: Area) -> bool:
    """Whether the cell stands in a block of numbers, rather than beside a label of its own."""
    corners = [(down, across) for down in (-1, 1) for across in (-1, 1)]
    return any(
        all(is_number(book, cell.part(*step)) for step in ((down, 0), (0, across), (down, across)))
        for down, across in corners
    )


def _extent(book: Book, top: Area) -> tuple[list[int], list[int]]:
    """The table's columns, and its rows of numbers. It ends at a blank row, or at the next header in this column."""
    columns = [top.left, *_headed(book, top, -1), *_headed(book, top, 1)]
    filled = book.cells[top.sheet]
    rows: list[int] = []
    for own in (top.part(step, 0) for step in range(1, LONGEST_TABLE)):
        contents = [filled[own.top, column] for column in columns if (own.top, column) in filled]
        is_under_headers = not rows and own.top <= top.top + 2 and columns[1:]  # Merged headers leave these blank.
        if (not contents and not is_under_headers) or (text_of(book, own) and not book.at(own).formula):
            break
        if not all(isinstance(content.value, str) for content in contents):
            rows.append(own.top)
    return columns, rows


def _headed(book: Book, top: Area, way: int) -> Iterator[int]:
    """The columns that have a header on one side of this one. One blank is passed, as merged cells leave it."""
    for column in count(top.left + way, way):
        if _title(book, top, column):
            yield column
        elif is_number(book, top.part(0, column - top.left)) or not _title(book, top, column + way):
            return


def _title(book: Book, top: Area, column: int) -> str:
    """The header of a column, in the row of `top` or, if that is a row of units, in the one over it."""
    own = top.part(0, column - top.left)
    over = "" if kind_of(book, own) in (Kind.NAME, Kind.NUMBER) else text_of(book, own.part(-1, 0))
    return over or text_of(book, own)


def _most(answers: list[bool]) -> bool:
    return answers.count(True) > answers.count(False)
