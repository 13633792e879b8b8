"""Inferring the label and the unit of a cell in someone's calculation from the text around it.

A wrong label misleads whoever checks the report, and a missing one does not. So a label is either the name before
the cell in its row, or its header and its row's name in a table. Where neither is plain, the cell has none.
"""

import re
from collections.abc import Collection, Iterator

from geordb_xl.inspection.cell_kinds import Kind, ends_as_a_label, is_number, kind_of, name_and_unit, text_of
from geordb_xl.inspection.tables import Table, table_over
from geordb_xl.sheets.read.table_search import find_uncertainty_sheet
from geordb_xl.text.units import parse_unit
from geordb_xl.workbook import Area, Book

REACH = 12
"""A label or a subheading is sought this many cells away, since narrow columns put it far off."""
_SAYS_NOTHING = re.compile(
    r"(input )?(values?|data)|inputs?|results?|provid(e|ed|ing)|say|use|valor(es)?|wert|valeur|", re.IGNORECASE
)
_FILLERS = frozenset(
    ("a", "again", "also", "angle", "copy", "input", "internal", "of", "same", "the", "to", "typed", "value")
)
_SYNONYMS = dict.fromkeys(("φ", "Φ", "ϕ", "ø", "phi"), "friction") | {"γ": "gamma", "cohesion": "c"}


def label_of(book: Book, cell: Area) -> str:
    """The name before the cell; in a table, the column's header and the row's name. It may be empty."""
    return next(iter(labels_of(book, cell)), "")


def labels_of(book: Book, cell: Area) -> list[str]:
    """The texts that describe the cell, without their units: the label first, and then a symbol's description."""
    return [name for name, _ in _describing(book, cell) if not _SAYS_NOTHING.fullmatch(name)]


def unit_of(book: Book, cell: Area) -> str:
    """The unit that stands after the cell or before it, or in brackets in its label or header. It may be empty."""
    after = cell.part(0, cell.width)
    starts_a_pair = is_number(book, after.part(0, 1)) and kind_of(book, after) is Kind.NAME
    beside = [] if starts_a_pair else [after]
    if kind_of(book, cell.part(0, -1)) is Kind.UNIT and not is_number(book, cell.part(0, -2)):
        beside.append(cell.part(0, -1))
    units = [text.strip("()[] ") for other in beside if parse_unit(text := text_of(book, other))]
    return next(filter(None, units or (unit for _, unit in _describing(book, cell))), "")


def section_of(book: Book, cell: Area) -> str:
    """The subheading of the list in which the cell stands, such as `Stem` above `t =`. It may be empty."""
    for label in _names_before(book, cell)[:1]:
        for step in range(1, REACH + 1):
            above = label.part(-step, 0)
            beside = (cell.part(-step, 0), above.part(0, -1), above.part(0, 1))
            if kind_of(book, above) is Kind.NAME and all(kind_of(book, other) is Kind.BLANK for other in beside):
                return text_of(book, above)
    return ""


def labelled(book: Book, cells: Collection[Area], words: re.Pattern[str]) -> list[Area]:
    """Those of the cells whose label has the words. To save time, only those in line with such a text are read."""
    found = []
    for sheet in dict.fromkeys(cell.sheet for cell in cells):
        texts = [at for at, content in book.cells[sheet].items() if isinstance(content.value, str)]
        hits = [at for at in texts if words.search(name_and_unit(text_of(book, Area.cell(sheet, *at)))[0])]
        rows, columns = {row for row, _ in hits}, {column for _, column in hits}
        found += [cell for cell in cells if cell.sheet == sheet and (cell.top in rows or cell.left in columns)]
    return [cell for cell in found if any(map(words.search, labels_of(book, cell)))]


def words_of(label: str) -> frozenset[str]:
    """The words that tell what a label means: the same for `phi` and `Angle of friction`, but not for r and R."""
    written = re.findall(r"[^\W_\d]+|\d+", re.sub("(?i)unit weight", "gamma", label))
    words = [word.casefold() if word[1:] else word for word in written]
    return frozenset(_SYNONYMS.get(word, word) for word in words if word not in _FILLERS or len(words) == 1)


def _describing(book: Book, cell: Area) -> list[tuple[str, str]]:
    """The names that describe the cell, each with its unit."""
    if cell.sheet == find_uncertainty_sheet(book):  # A number under Cell is called by its row's Name.
        texts = (text_of(book, Area.cell(cell.sheet, cell.top, column)) for column in range(1, cell.left))
        return [name_and_unit(text) for text in texts if text][:1]
    if Kind.OPERATOR in (kind_of(book, cell.part(0, -1)), kind_of(book, cell.part(0, cell.width))):
        return []  # The label of a sum that is written out is that of its result.
    names = _names_before(book, cell)
    table = table_over(book, cell)
    if table and _is_called_by(table, cell, names):
        header, unit = table.header()
        row, row_unit = name_and_unit(table.row_name(cell) if header and cell.height == 1 else "")
        return [(", ".join(part for part in (header, row) if not _SAYS_NOTHING.fullmatch(part)), unit or row_unit)]
    return [name_and_unit(text_of(book, name)) for name in names]


def _is_called_by(table: Table, cell: Area, names: list[Area]) -> bool:
    """Whether the cell goes by the text over it, rather than by the names before it."""
    book = table.book
    if names and cell.height == 1:
        header, unit = table.header()
        column = (names[0].part(row - cell.top, 0) for row in table.rows)
        is_at_the_foot = names[0].left + 1 == cell.left and any(is_number(book, one) for one in column)  # `Sum = 9`.
        if (is_at_the_foot and table.row_name(cell) != text_of(book, names[0])) or _SAYS_NOTHING.fullmatch(header):
            return False
        return table.holds(cell) or bool(unit)
    is_unbroken = all(is_number(book, cell.part(-step, 0)) for step in range(1, cell.top - table.top.top))
    return table.holds(cell) or (is_unbroken and kind_of(book, cell.part(0, -1)) is not Kind.EQUALS)


def _names_before(book: Book, cell: Area) -> list[Area]:
    """The cell's label on its left, and then the description that stands before that label if it is a symbol."""
    if not (label := _name_before(book, _start_of_line(book, cell))):
        return []
    symbol = name_and_unit(text_of(book, label))[0]
    description = None if " " in symbol else _name_before(book, label)
    if not description or _is_a_remark(book, description):
        return [label]
    is_a_phrase = " " in text_of(book, description) and not re.fullmatch(r"[A-Z][a-z]{3,}", symbol)
    return [label, description] if is_a_phrase or description.left + 1 == label.left else [label]


def _start_of_line(book: Book, cell: Area) -> Area:
    """The first of the numbers that share a label: cases side by side, or a sum and its result after an equals sign."""
    start = cell
    is_a_result = False
    for other in _leftwards(cell):
        kind = kind_of(book, other)
        is_a_result = is_a_result or kind is Kind.EQUALS
        if kind is Kind.NAME or (kind is Kind.NUMBER and not is_a_result and other.left + 1 < start.left):
            break
        if kind is Kind.NUMBER or (is_a_result and kind is not Kind.BLANK):
            start = other
    is_a_row = start != cell and not is_a_result and _is_an_entry(book, start)
    return cell if is_a_row else start  # The name of a table's row is no label.


def _name_before(book: Book, cell: Area) -> Area | None:
    """The name from which only blanks, a unit and an equals sign part the cell, unless it belongs to another."""
    for other in _leftwards(cell):
        kind = kind_of(book, other)
        if kind is Kind.NAME:
            is_next = other.left + 1 == cell.left or ends_as_a_label(book, other)
            return other if is_next or not (_is_an_entry(book, other.part(1, 0)) or _is_a_remark(book, other)) else None
        if kind not in (Kind.BLANK, Kind.UNIT, Kind.EQUALS):
            break
    return None


def _is_an_entry(book: Book, cell: Area) -> bool:
    return is_number(book, cell) and (table := table_over(book, cell)) is not None and table.holds(cell)


def _is_a_remark(book: Book, text: Area) -> bool:
    """Whether the text follows a number that is more than the number of its row."""
    number = text.part(0, -1)
    return is_number(book, number) and any(kind_of(book, other) is not Kind.BLANK for other in _leftwards(number))


def _leftwards(cell: Area) -> Iterator[Area]:
    return (cell.part(0, -step) for step in range(1, min(cell.left, REACH + 1)))
