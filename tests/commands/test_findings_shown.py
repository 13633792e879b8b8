"""Where findings show: the terminal, the exit status, the banners and the report's first page."""

import re

import pytest
from click.testing import CliRunner
from openpyxl import load_workbook

import geordb_xl as gx
from geordb_xl.cli import main
from tests.books import edit, footing
from tests.findings import codes

GREEN = "1E6B4A"
HOSTILE = '=HYPERLINK("x") <script>alert(1)</script>'
SETTINGS = [["Setting", "Value"], ["Method", "auto"], ["Seed", 1], ["Consequence class", "CC1"], ["Cost", "=Model!B5"]]
WIDE = {"B4": "lognormal", "C12": 3.5, "D12": 4}  # Both of these widths meet CC1.


def classed(folder, *accepted, edits=WIDE):
    return footing(folder, edits, Settings=SETTINGS, Accepted=[["Code", "Where", "Reason"], *accepted])


def invoke(*arguments):
    return CliRunner().invoke(main, [str(word) for word in arguments], catch_exceptions=False)


def asks(variable, **settings):
    study = gx.Study(variables=[variable], modes=[gx.FailureMode("g")], settings=gx.Settings(**settings))
    return "model-factor" in codes(gx.check(study, model=lambda x: x))


@pytest.mark.parametrize(
    ("name", "more", "asked"),
    [
        ("su", {}, True),
        ("theta", {}, True),
        ("Model height", {}, True),
        ("Model factor", {"distribution": "constant", "sd": None}, True),
        ("model_factor", {}, False),
        ("Bearing model uncertainty", {}, False),
        ("theta", {"property": "Model factor: footing stability"}, False),
        ("m", {"property": "pile shaft"}, False),
    ],
)
def test_a_class_asks_for_a_model_factor_that_varies(name, more, asked):
    variable = gx.Variable(name, **{"distribution": "lognormal", "mean": 1, "sd": 0.15, **more})
    assert asks(variable, consequence_class="CC2") == asked
    assert not asks(variable, target_pf=1e-4)


def test_strict_fails_on_an_open_finding_and_the_levels_stand_apart(tmp_path):
    book = classed(tmp_path, edits=WIDE | {"I2": "Colour"})
    assert invoke("check", book).exit_code == 0
    for command in (["check"], ["run", "--no-report", "--json"]):
        result = invoke(*command, book, "--strict")
        assert result.exit_code == 1 and result.stdout
        assert "1 warning and 1 question are open" in result.stderr
    apart = r"Warning: Uncertainty!I2: .* \[ignored-entry\]\n\nQuestion: Uncertainty!B22: .* \[model-factor\]"
    assert re.search(apart, result.stderr) and re.search(apart, str(gx.check(book)))


def test_strict_passes_with_a_reason_unless_no_design_meets(tmp_path):
    book = classed(tmp_path, ["model-factor", None, "Calibrated."])
    passed = invoke("run", book, "--no-report", "--strict")
    assert passed.exit_code == 0 and "Accepted: model-factor at Uncertainty!B22. Reason: Calibrated." in passed.stderr
    edit(book, {"C12": 1.5, "D12": 2})
    failed = invoke("run", book, "--no-report", "--strict")
    assert failed.exit_code == 1 and "fails: no design is shown to meet the target." in failed.stderr
    assert invoke("check", book, "--strict").exit_code == 0


def test_strict_fails_if_no_design_can_be_chosen_for_want_of_a_cost(tmp_path):
    result = invoke("run", footing(tmp_path, {"A23": None, "B23": None}), "--no-report", "--strict")
    assert result.exit_code == 1 and "no Cost" in result.stderr


def test_the_banners_are_green_only_once_the_finding_is_accepted_and_its_reason_stays_text(undrawn, tmp_path):
    def summary_sheet():
        cells = load_workbook(gx.run(book, report=True).workbook)["Summary"]["A"]
        return cells[1].value, cells[1].fill.fgColor.rgb[2:], cells

    def first_page():
        return gx.report(book).files[0].read_text("utf-8").partition("</section>")[0]

    book = classed(tmp_path)
    words, colour, _ = summary_sheet()
    assert words == "Meets the target, but 1 question is open" and colour != GREEN
    page = first_page()
    assert words in page and GREEN not in page and "[model-factor]" in page

    opened = load_workbook(edit(book, {"A27": "model-factor", "C27": HOSTILE}))
    opened["Uncertainty"]["C27"].data_type = "s"
    opened.save(book)
    page = first_page()
    assert GREEN in page and "&lt;script&gt;alert(1)" in page and "<script" not in page
    words, colour, cells = summary_sheet()
    assert (words, colour) == ("Meets the target", GREEN)
    assert [cell.data_type for cell in cells if HOSTILE in str(cell.value)] == ["s"]


def test_findings_follow_their_cells_when_rows_are_inserted_after_the_run(undrawn, tmp_path):
    book = classed(tmp_path, ["unused-input", "S", "Known."], edits=WIDE | {"Model!B4": "=B1*B3/120"})
    gx.run(book)
    opened = load_workbook(book)
    opened["Uncertainty"].insert_rows(3)
    opened.save(book)
    for command in (gx.report, gx.update):
        found = [(one.where, one.accepted) for one in command(book).findings if one.code != "stored-run"]
        assert sorted(found) == [("Uncertainty!B23", None), ("Uncertainty!H5", "Known.")]


def test_later_commands_show_the_findings_of_the_run(undrawn, tmp_path):
    modes = [["Name", "Cell", "Fails when"], ["bearing", "=Model!B4", "< 1"], ["fixed", "=Model!B5", "< 1"]]
    book = footing(tmp_path, {"Model!B4": "=B1*B3/120", "I2": "Colour"}, Failure_modes=modes)
    found = set(gx.run(book).findings)
    assert {"ignored-entry", "unused-input", "constant-response"} <= set(codes(found))
    for command in (gx.report, gx.explain, gx.update):
        assert found <= set(command(book).findings), command.__name__
