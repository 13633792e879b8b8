"""Which equal numbers are taken for one quantity."""

import pytest

from geordb_xl.formula.dependence import Dependence
from geordb_xl.inspection.twins import twins_of
from geordb_xl.workbook import read_book
from tests.books import write_book


def twins(folder, rows, address, **others):
    book = read_book(write_book(folder / "twins.xlsx", {"M": rows, **others}))
    cell = book.find(address, "M")
    return [str(twin) for twin in twins_of(book, [cell], Dependence(book).path(book.used.values()))[cell]]


def column(header, values):
    return [["z", header], *([depth + 0.5, value] for depth, value in enumerate(values))]


@pytest.mark.parametrize(
    ("first", "second"),
    [("Unit weight (kN/m3)", "γ"), ("Su", "su for bearing"), ("Cohesion", "c'"), ("φ", "Friction angle, sliding")],
)
def test_a_property_that_two_checks_type(tmp_path, first, second):
    rows = [["Sliding"], [first, 18], ["Required FS", 1.5]]
    assert twins(tmp_path, rows, "B2", N=[["Bearing"], [second, 18], ["Required FS", 3]]) == ["N!B2"]


@pytest.mark.parametrize(
    "rows",
    [
        [["Well"], ["r", 0.083], ["R", 0.083]],
        [["Bars"], ["Left", 8.5765], ["Right", 8.5765]],
        [["Soil"], ["c", 12], ["C", 12]],
        [["Pier"], ["Cover", 50], ["Abutment"], ["Cover", 50]],
        [["Backfill"], ["gamma", 18], ["Clay"], ["gamma", 18]],
        [["Front"], ["gamma", 18], ["phi", 30], ["Back"], ["gamma", 18], ["phi", 34]],
        [["Node", "x", "y"], [1, 13.494, 54.506], [2, 54.506, 13.494]],
        column("N", [8, 8, 8, 8, 11, 9, 14]),
        column("x", [3, 3, 3, 7]),
    ],
)
def test_other_equal_numbers_are_no_twins(tmp_path, rows):
    assert twins(tmp_path, rows, "B2") == []


def test_every_twin_down_a_column_is_found_whatever_touches_the_table(tmp_path):
    rows = [[None, None, *row] for row in column("E", [40] * 4 + [50] * 3 + [40] * 2)]
    rows[2][:2] = ["Width", 6]
    assert twins(tmp_path, rows, "D2") == ["M!D3", "M!D4", "M!D5", "M!D9", "M!D10"]
