"""Detecting twins: cells in which one quantity is typed more than once, so that sampling one leaves the others fixed.

Numbers are often equal by chance, by symmetry, or because a block was copied for another member. So equal numbers
need one of three kinds of evidence too. The workbook needs no Uncertainty sheet.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import count, groupby

from geordb_xl.formula import own_values
from geordb_xl.formula.dependence import Path
from geordb_xl.inspection.cell_kinds import is_number
from geordb_xl.inspection.digits import NO_CHANCE, resolution
from geordb_xl.inspection.labels import REACH, labels_of, section_of, unit_of, words_of
from geordb_xl.inspection.tables import LONGEST_TABLE, in_a_table
from geordb_xl.text.units import differ
from geordb_xl.workbook import Area, Book

_LONG_RUN = 10  # Whatever its header, a column was filled down if its runs of equal numbers are longer than this.
_PURPOSE = re.compile(r"[ ,(]+(?:(?:for|in|used) .*)?(?:sliding|bearing|overturning|check).*|, slice\W*\d+$", re.I)
_PROPERTY = re.compile(
    r"(?i:fric[ct]i[oó]n|rozamiento|cohesi[oó]n|unit weight|density|peso espec|modulus|strength|permeability|"
    r"gamma|[γφϕ]|\bphi)|^(?:[cCEg]|Es|fi|f[yc]k?|[cCsS]u)['’′]?(?:$|[, ])"
)
_SOIL = re.compile(r"\d+|layer|stratum|soil|(back)?fill|sand|clay|silt|gravel|rock|peat|suelo|capa|estrato")


def twins_of(book: Book, cells: Sequence[Area], path: Path) -> dict[Area, list[Area]]:
    """For each of the cells, the typed cells on the path that seem to hold the same quantity, down the columns."""
    values = own_values(book, [*cells, *path.typed])
    numbers = {cell: value for cell, value in values.items() if isinstance(value, float) and value not in (0, 1)}
    holders = defaultdict(list)
    for other in sorted(numbers.keys() & path.typed, key=down_the_columns):
        holders[numbers[other]].append(other)
    evidence = _Evidence(book, numbers)
    twins: dict[Area, list[Area]] = {cell: [] for cell in cells}
    for cell in numbers.keys() & cells:
        if len(same := holders[numbers[cell]]) <= LONGEST_TABLE:  # More would be slow to compare.
            twins[cell] = [other for other in same if other != cell and evidence.are_twins(cell, other)]
    return twins


def down_the_columns(cell: Area) -> tuple[str, int, int]:
    """The key that sorts cells so that those down one column can be joined into a range."""
    return cell.sheet, cell.left, cell.top


class _Evidence:
    """Compares cells that hold equal numbers. What is known of a cell is read once, however many pairs it is in."""

    def __init__(self, book: Book, numbers: Mapping[Area, float]) -> None:
        self.book = book
        self.numbers = numbers
        self.name = cache(partial(_name, book))
        self.unit = cache(partial(unit_of, book))
        self.in_a_table = cache(partial(in_a_table, book))
        self.is_a_property = cache(lambda cell: any(map(_PROPERTY.search, labels_of(book, cell))))
        self.is_filled_down = cache(self._is_filled_down)
        self.columns: dict[Area, Area] = {}

    def are_twins(self, cell: Area, other: Area) -> bool:
        is_one_column = self._column(cell) == self._column(other)
        if is_one_column and not self._agree(cell, other):
            return False
        if is_one_column and self.in_a_table(cell):
            is_alike = self.is_filled_down(self._column(cell)) and self.name(cell) == self.name(other)
        elif resolution(self.numbers[cell]) <= NO_CHANCE and not any(map(self.in_a_table, (cell, other))):
            is_alike = True  # In a table, symmetry and repeated readings give numbers that agree to many digits.
        else:
            is_alike = self._is_one_property(cell, other)
        return is_alike and not differ(self.unit(cell), self.unit(other))

    def _is_filled_down(self, column: Area) -> bool:
        """Whether the column holds long runs, or a property in runs, as for slices. Readings repeat by chance."""
        values = [value for cell in column.cells() if (value := self.book.at(cell).value)]
        shortest = 2 if self.is_a_property(column.part(0, 0)) else _LONG_RUN
        is_headed = bool(self.name(column.part(0, 0))) and column.height < LONGEST_TABLE
        return is_headed and len(values) > shortest * len(list(groupby(values)))

    def _is_one_property(self, cell: Area, other: Area) -> bool:
        """Whether both are labelled as one property of a material, and nothing says that there are two materials.

        Numbers side by side say so, and soils in their subheadings, and any property nearby that has two values.
        """
        if (cell.sheet, cell.top) == (other.sheet, other.top) or not all(map(self.is_a_property, (cell, other))):
            return False
        first, second = (words_of(section_of(self.book, one)) for one in (cell, other))
        if not self._agree(cell, other) or (first and second and any(map(_SOIL.fullmatch, first ^ second))):
            return False
        nearby = (one.part(step, 0) for one in (cell, other) for step in range(-REACH, REACH + 1))
        properties = [one for one in nearby if is_number(self.book, one) and self.is_a_property(one)]
        given = {(self.name(one), self.numbers.get(one, self.book.at(one).value)) for one in properties}
        return len(given) == len(dict(given))

    def _agree(self, cell: Area, other: Area) -> bool:
        """Whether one cell has all the labels of the other. It may add a description."""
        return self.name(cell) <= self.name(other) or self.name(other) <= self.name(cell)

    def _column(self, cell: Area) -> Area:
        """The unbroken column of numbers in which the cell stands."""
        if cell not in self.columns:
            above, below = (_count_numbers(self.book, cell, way) for way in (-1, 1))
            column = cell.part(-above, 0, above + 1 + below)
            self.columns |= dict.fromkeys(column.cells(), column)
        return self.columns[cell]


def _count_numbers(book: Book, cell: Area, way: int) -> int:
    return next(found for found in count() if not is_number(book, cell.part(way * (found + 1), 0)))


def _name(book: Book, cell: Area) -> frozenset[frozenset[str]]:
    """The words of each of the cell's labels, without a purpose such as `for sliding`."""
    return frozenset(filter(None, (words_of(_PURPOSE.sub("", label)) for label in labels_of(book, cell))))
