"""A stored run and a workbook that has been edited since."""

import pytest
from openpyxl import load_workbook
from openpyxl.styles import Font

import geordb_xl as gx
from geordb_xl.commands.shared.earlier_run import take_up
from tests.books import edit, footing
from tests.libreoffice import recalculated

readers = pytest.mark.parametrize("command", [gx.update, gx.explain, gx.system])


@pytest.fixture
def book(tmp_path):
    path = footing(tmp_path)
    gx.run(path)
    return path


@readers
@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"Model!B4": "=0.9*B1*B3/B2"}, "model has changed"),
        ({"H3": "=Model!B2", "H4": "=Model!B1"}, "model has changed"),
        ({"H3": None}, "model has changed"),
        ({"D12": 3}, "designs have changed"),
        ({"C16": "< 1.1"}, "failure modes have changed"),
    ],
)
def test_a_changed_model_is_refused(book, command, edits, words):
    with pytest.raises(gx.InputError, match=words):
        command(edit(book, edits))


def test_formatting_notes_and_the_inputs_current_values_are_no_change(book):
    before = gx.explain(book).data
    loaded = load_workbook(book)
    loaded["Model"]["B4"].font, loaded["Model"]["B4"].number_format = Font(bold=True), "0.00"
    loaded.save(book)
    edit(book, {"Model!D1": "checked", "Model!B1": 90, "Model!B3": 2.5, "Model!B4": "= b1 * B3 / B2", "B20": 99})
    assert gx.explain(book).data == before


def test_rows_in_another_order_are_no_change(book):
    before = gx.explain(book).data
    rows = [[cell.value for cell in row] for row in load_workbook(book)["Uncertainty"]["A3:H4"]]
    edit(
        book,
        {
            f"{column}{4 - down}": value
            for down, row in enumerate(rows)
            for column, value in zip("ABCDEFGH", row, strict=True)
        },
    )
    assert gx.explain(book).data == before and gx.update(book).data["changes"] == []


def test_new_statistics_update_the_run_and_leave_it_as_it_was(book):
    stored = book.with_suffix(".geordb") / "stored-run.zip"
    original = stored.read_bytes()
    edit(book, {"C3": 92, "Model!B1": 92, "Model!B5": "=20*B3"})
    updated = gx.update(book)
    assert stored.read_bytes() == original
    assert updated.data["changes"][0] == {"what": "R: mean", "before": 100, "after": 92}
    assert "statistics have changed" in gx.explain(book).warnings[0] and "R: mean" in gx.system(book).warnings[0]
    fresh = gx.run(book, samples=200_000)
    assert updated.optimal.cost == fresh.optimal.cost
    for ours, truth in zip(updated.designs, fresh.designs, strict=True):
        assert ours.system.interval[0] <= truth.system.pf <= ours.system.interval[1]


def test_the_wall_after_its_zone_2_is_edited_to_match(example):
    book = example("retaining_wall")
    gx.run(book, samples=20_000)
    assert gx.update(edit(book, {"C8": 36, "I8": 36})).data["changes"][0]["what"] == "phi: mean"


def test_saving_again_in_libreoffice_changes_neither_the_study_nor_the_model(example, tmp_path):
    book = example("retaining_wall")
    first = gx.run(book, samples=5000)
    (resaved,) = recalculated([book], tmp_path / "resaved")
    assert gx.update(resaved, out=book.with_suffix(".geordb")).data["changes"] == []
    assert gx.run(resaved, samples=5000).data == first.data


def test_with_no_optimal_design_the_safest_is_taken(book):
    edit(book, {"B22": 1e-9})
    earlier = take_up(book, None)
    assert earlier.now.designs[earlier.design(None)] == {"B": 2.5}
    with pytest.raises(gx.InputError, match="no design with B = 7"):
        gx.system(book, design={"B": 7})


def test_costs_from_a_python_function_outlast_the_run(undrawn, tmp_path):
    """The sheet's Cost favours the narrowest footing that is safe, and the function the widest."""
    path = footing(tmp_path)
    result = gx.run(path, cost=lambda width: 100 / width)
    assert result.optimal.parameters == {"B": 2.5}
    for later in (gx.update(result), gx.update(path)):
        assert [design.cost for design in later.designs] == pytest.approx([100 / 1.5, 50, 40])
        assert later.optimal.parameters == {"B": 2.5}
    assert gx.report(path).data["design"] == {"B": 2.5}
    assert gx.update(gx.run(path)).optimal.parameters == {"B": 2.0}
