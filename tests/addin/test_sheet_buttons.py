"""The buttons that start and fill the Uncertainty sheet."""

import pytest
from scipy.stats import norm

import geordb_xl as gx
from geordb_xl.engines.job import open_job
from geordb_xl.excel.saving_a_copy import save_copy
from tests.addin.ribbon import items_of
from tests.excel.programs import state, write_book
from tests.excel.studies import CALCULATION, MODEL, NAME, beam, link

SECTIONS = {"A7": "Section", "B7": "light", "B4": '=B1*B3*IF(B7="heavy",1.6,1)/B2'}


@pytest.fixture
def bare(user, tmp_path):
    """Open the beam's calculation, with no Uncertainty sheet."""
    return lambda **cells: user.app.books.open(write_book(tmp_path / NAME, {MODEL: CALCULATION | cells}))


@pytest.fixture
def study_of(tmp_path):
    (tmp_path / "copies").mkdir()
    return lambda book: open_job(save_copy(book, tmp_path / "copies")).study


def answer(user, address, button, entry):
    user.select(MODEL, address)
    assert user.press(button) == ""
    user.enter(*user.selection.split("!"), entry)


def test_attach_variables_run_and_report(undrawn, user, bare, tmp_path, study_of, calls, monkeypatch):
    book = bare(**SECTIONS)
    on_disk = (tmp_path / NAME).read_bytes()
    user.select(MODEL, "B4")
    assert "1 failure mode and 3 inputs" in user.press("attach")
    assert (user.program.book_names(), book.sheet_names) == ([NAME], [MODEL, "Uncertainty"])
    assert "already" in user.press("attach")
    for address in ("B1", "B2"):
        answer(user, address, "variable", 1)
    answer(user, "B3", "parameter", "0.9")
    answer(user, "B7", "parameter", "light; heavy")
    assert {(row.name, row.distribution, row.sd) for row in study_of(book).variables} == {
        ("Strength", "normal", 1),
        ("Load", "normal", 1),
    }
    assert user.press("run") == ""
    labels = items_of(user.program, user.controls["design"])
    assert labels == ["Width = 0.9, Section = light", "Width = 0.9, Section = heavy"]
    exact = [norm.cdf((9 - 10 * width) / (1 + width**2) ** 0.5) for width in (0.9, 1.44)]
    assert [design.system.pf for design in calls[0][2].designs] == pytest.approx(exact, rel=0.15)
    user.type("design", labels[0])
    monkeypatch.setattr("geordb_xl.addin.places.open_in_browser", lambda page: False)
    assert "The report is in" in user.press("report")
    assert labels[0] in next(tmp_path.glob("*.geordb/*.html")).read_text(encoding="utf-8")
    assert (tmp_path / NAME).read_bytes() == on_disk


def test_attach_gives_the_rows_that_the_command_gives(user, bare, tmp_path, study_of):
    book = bare(A7="Check", B7='=IF(B2<12,"OK","NG")', D9="Safety factor", D10="=B4", D11="=2*B4")
    user.select(MODEL, "B4,B7,D10:D11,A1")
    assert "3 failure modes" in user.press("attach")
    cells = [link(address)[1:] for address in ("B4", "B7", "D10:D11")]
    gx.attach(tmp_path / NAME, tmp_path / "by command.xlsx", cells)
    assert study_of(book) == open_job(tmp_path / "by command.xlsx").study


def test_inputs_opens_their_table_and_changes_nothing(user, bare):
    book = bare()
    user.select(MODEL, "B4")
    values = state(book)["values"]
    assert user.press("inputs") == ""
    assert user.front.endswith("-inputs.xlsx")
    assert "Strength" in str([sheet.rows() for sheet in user.program.excel.sheets()])
    assert state(book)["values"] == values


def test_rows_fill_the_blank_sheet_and_go_on_beyond_it(user, bare, study_of):
    loads = {
        f"{column}{row}": entry for row in range(11, 19) for column, entry in (("A", f"q{row}"), ("B", f"=1+{row}"))
    }
    book = bare(**loads, A7="Check", B7='=IF(SUM(B11:B18)<200,"OK","NG")')
    user.select(MODEL, ",".join(f"B{row}" for row in range(11, 19)))
    assert user.press("variable") == ""
    sheet, last = user.selection.split("!D")
    for row in range(8):
        user.enter(sheet, f"D{int(last) - row}", 2)
    user.select(MODEL, "B7")
    assert user.press("mode") == ""
    study = study_of(book)
    assert [(row.name, row.mean, row.sd) for row in study.variables] == [(f"q{n}", n + 1, 2) for n in range(11, 19)]
    assert study.modes == (gx.FailureMode("Check", '<> "OK"'),)


def test_a_constant_below_a_full_table_of_parameters_moves_into_it(user, tmp_path, study_of):
    constants = [["Random variables"], ["Name", "Distribution", "Mean", "Cell"], ["depth", "constant", 4, link("B7")]]
    book = user.app.books.open(beam(tmp_path, constants, B7=4))
    answer(user, "B7", "parameter", "4; 5")
    study = study_of(book)
    assert [row.name for row in study.inputs] == ["strength", "load", "width", "depth"]
    assert study.parameters[1].values == (4, 5)


def test_a_full_table_grows_and_labels_stay_text(user, tmp_path):
    book = user.app.books.open(beam(tmp_path, A7="x", B7=4, A8="load", B8=5))
    user.enter(MODEL, "A7", "'+extra")
    for address in ("B7", "B8"):
        user.select(MODEL, address)
        assert user.press("variable") == ""
    assert user.selection == "Uncertainty!D6"
    names = book.sheets["Uncertainty"].range((4, 1), (7, 1)).raw_value
    assert [name for (name,) in names] == ["load", "+extra", "load 2", "Design parameters"]


def test_a_range_of_modes_is_linked_by_its_address(user, tmp_path):
    book = user.app.books.open(beam(tmp_path, D7="Settlement", D8="=B2", D9="=2*B2"))
    user.select(MODEL, "D8:D9")
    user.press("mode")
    assert book.sheets["Uncertainty"].range((11, 1), (11, 3)).raw_value == (("Settlement", link("D8:D9")[1:], None),)
    assert user.selection == "Uncertainty!C11"


@pytest.mark.parametrize(
    ("address", "button", "words"),
    [
        ("B4", "variable", "holds a formula"),
        ("A1", "parameter", "holds no number"),
        ("B1:B2", "variable", "Several cells"),
        ("B1", "mode", "holds no formula"),
        ("B1", "parameter", "already listed"),
        ("B:B", "mode", "No cell"),
    ],
)
def test_an_unsuitable_selection_changes_nothing(user, book, address, button, words):
    before = state(book)
    user.select(MODEL, address)
    assert words in user.press(button)
    assert state(book) == before


def test_protection_is_explained(user, tmp_path):
    user.app.books.open(beam(tmp_path, B7=4))
    user.program.excel.evaluate('Worksheets("Uncertainty").Protect')
    user.select(MODEL, "B7")
    assert "Unprotect" in user.press("variable")
    user.program.excel.add_workbook().vba_get("Protect", ["", True])
    assert "structure is protected" in user.press("attach")
    assert len(user.app.books) == 2
