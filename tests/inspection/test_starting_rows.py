"""Which numbers get a row when there are too many to list."""

import pytest

from geordb_xl.inspection.influence import typed_numbers
from geordb_xl.inspection.starting_rows import starting_rows
from geordb_xl.sheets.vocabulary import VARIABLES
from geordb_xl.workbook import Area, read_book
from tests.books import write_book


@pytest.mark.parametrize("phi", [31, 31.5])
@pytest.mark.parametrize("header", [["Angle", "Nq"], []])
@pytest.mark.parametrize("soil", [[[], [], ["phi"]], [["Soil", "phi", "c"], ["clay", 20, 9], ["sand", None, 0]]])
def test_a_lookup_table_does_not_crowd_out_its_key(tmp_path, phi, header, soil):
    model = [*soil[:2], [soil[2][0], phi, *soil[2][2:]], [], ["q", "=LOOKUP(B3,Info!A2:A52,Info!B2:B52)"]]
    table = [header, *([angle, 1.1**angle] for angle in range(51))]
    book = read_book(write_book(tmp_path / "lookup.xlsx", {"Info": table, "M": model}))
    responses = [Area.cell("M", 5, 2)]
    rows = starting_rows(book, responses, typed_numbers(book, responses))[VARIABLES]
    assert Area.cell("M", 3, 2) in [row["Cell"] for row in rows]


@pytest.mark.parametrize(("heading", "name"), [("Stem", "Stem t"), ("Change only the cells in blue", "t (B2)")])
def test_a_repeated_label_gains_a_subheading_but_no_note(tmp_path, heading, name):
    book = read_book(write_book(tmp_path / "wall.xlsx", {"M": [[heading], ["t", 3], ["Toe"], ["t", 4], ["=B2*B4"]]}))
    responses = [Area.cell("M", 5, 1)]
    rows = starting_rows(book, responses, typed_numbers(book, responses))[VARIABLES]
    assert [row["Name"] for row in rows] == [name, "Toe t"]
