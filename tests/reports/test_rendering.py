import io

import numpy as np
import pytest
from openpyxl import load_workbook
from PIL import Image

import geordb_xl as gx
from geordb_xl.reports.document import Bars, Below, Column, Figure, Panel, Report, Rule, Table
from geordb_xl.reports.render.drawing import draw
from geordb_xl.reports.render.results_workbook import workbook_bytes
from geordb_xl.reports.render.terminal import report_text
from geordb_xl.reports.sections.estimates import ESTIMATE_COLUMNS, estimate_entries
from geordb_xl.reports.sections.sentences import in_words
from tests.books import edit, footing
from tests.problems import standard_normals

AWKWARD = ["=1+1", r"$\frac{$ [bold] \\", "_[/x] $a$"]


def all_cells(path):
    return [
        cell for sheet in load_workbook(path) for row in sheet.iter_rows() for cell in row if cell.value is not None
    ]


def named_table(path, name):
    """The rows of a table in a results workbook, as dicts."""
    book = load_workbook(path)
    ((sheet, cells),) = book.defined_names[name].destinations
    header, *rows = ([cell.value for cell in row] for row in book[sheet][cells])
    return [{heading: entry for heading, entry in zip(header, row, strict=True) if heading} for row in rows]


def test_awkward_names_stay_text_and_break_nothing(tmp_path):
    book = footing(tmp_path, {"A3": '="=1+1"', "A8": '="=1+1"', "A12": AWKWARD[1], "A16": AWKWARD[2]})
    results = [gx.run(book, report=True), gx.explain(book, report=True), gx.system(book, report=True)]
    results += [gx.update(edit(book, {"C3": 101}), report=True), gx.check(book, report=True)]
    for result in results:
        cells = all_cells(result.workbook)
        assert not [cell for cell in cells if cell.data_type == "f"]
        assert set(AWKWARD) <= {cell.value for cell in cells}
    assert all(name in str(results[1]) for name in AWKWARD)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return gx.run(footing(tmp_path_factory.mktemp("rendered")), report=True)


def test_the_results_workbook_holds_the_numbers_of_the_json(result):
    book = load_workbook(result.workbook)
    assert book.sheetnames == ["Summary", "Tables", "Figures"]
    facts = dict(book["Summary"].iter_rows(values_only=True))
    assert (facts["Seed"], facts["Program"]) == ("1", f"geordb-xl {gx.__version__}") and result.summary[0] in facts
    row, system = named_table(result.workbook, "Designs")[0], result.designs[0].system
    assert (row["Pf"], row["95% to"]) == (system.pf, pytest.approx(system.interval[1]))
    pictures = [path for path in result.files if path.suffix == ".png"]
    assert len(pictures) == len(book["Summary"]._images) + len(book["Figures"]._images) == 4
    assert all(np.asarray(Image.open(path).convert("L")).std() > 10 for path in pictures)


def test_the_workbook_opens_on_the_verdict_and_a_figure_as_wide_as_its_page(result):
    book = load_workbook(result.workbook)
    assert book.active.title == "Summary" and book.active["A2"].value == "Meets the target"
    corners = book.active._images[0].anchor
    assert corners._from.row < 12 and (corners._from.col, corners.to.col) == (0, book.active.max_column)


def test_noise_is_not_printed_as_a_number():
    rough, noise = gx.Estimate(2.3456e-3, 0.45, (9e-4, 6e-3)), gx.Estimate(1.2345e-9, 55.54, (0, 4e-5))
    table = Table("Noise", ESTIMATE_COLUMNS, [estimate_entries(rough), estimate_entries(noise)])
    report = Report(command="run", title="t", summary=[], data={}, tables=[table])
    assert [line.split() for line in report_text(report).splitlines()[-2:]] == [
        ["~", "2e-03", "~", "2.8", "45.0%"],
        ["<", "4.0e-05"],
    ]
    sheet = load_workbook(io.BytesIO(workbook_bytes(report, [])))["Tables"]
    assert (sheet["A3"].value, sheet["A3"].number_format, sheet["C4"].value) == (2.3456e-3, '"~ "0E+00', None)
    assert in_words(rough).startswith("roughly 2e-03, or 1 in 400 (beta about 2.8;") and "1.23" not in in_words(noise)


def test_truncation_shows_in_the_reported_moments(undrawn, tmp_path):
    result = gx.check(footing(tmp_path, {"G4": 120}), report=True)
    row = named_table(result.workbook, "Random_variables")[1]
    assert (row["Mean"], row["SD"]) == pytest.approx((120 - 18.5 * np.sqrt(2 / np.pi), 18.5 * np.sqrt(1 - 2 / np.pi)))


@pytest.mark.parametrize("method", ["mcs", "gss"])
@pytest.mark.parametrize("level", [-1, 1], ids=["always fails", "never fails"])
def test_a_constant_response_can_be_reported(tmp_path, method, level):
    result = gx.run(
        standard_normals(1), model=lambda x: level, method=method, samples=50, seed=1, out=tmp_path, report=True
    )
    assert ("every sample failed" if level < 0 else "below 5.8e-02") in result.summary[0]
    assert "does not vary" in result.warnings[0]
    assert gx.explain(result, out=tmp_path, report=True).workbook.exists()


def test_of_many_modes_the_terminal_shows_the_top_few_and_the_workbook_all(tmp_path):
    study = standard_normals(1, gx.FailureMode("g", size=300), seed=1)
    result = gx.run(
        study, model=lambda x: x[..., None] + np.linspace(4, 1, 300), samples=2000, out=tmp_path, report=True
    )
    assert "g[300]" in str(result) and "g[150]" not in str(result) and "290 more rows" in str(result)
    assert load_workbook(result.workbook)["Failure modes"].max_row == 302


def test_a_bound_is_shown_as_one_and_control_characters_are_not_passed_on():
    table = Table("T", [Column("Name"), Column("Pf", "probability")], [["a\x1b[2Jb", Below(3e-6)]])
    report = Report(command="run", title="t", summary=[], data={}, tables=[table])
    assert report_text(report).splitlines()[-1].split() == ["a?[2Jb", "<", "3.0e-06"]
    name, bound = load_workbook(io.BytesIO(workbook_bytes(report, [])))["Tables"][3]
    assert (name.value, bound.value, bound.number_format) == ("a?[2Jb", 3e-6, '"< "0.0E+00')


def test_a_number_that_is_only_nearly_round_is_not_shown_with_all_its_digits():
    table = Table("T", [Column("Value", "number")], [[0.1 + 0.2], [99.9999999916728]])
    report = Report(command="run", title="t", summary=[], data={}, tables=[table])
    sheet = load_workbook(io.BytesIO(workbook_bytes(report, [])))["Tables"]
    assert [sheet[cell].number_format for cell in ("A3", "A4")] == ["General", "0.00"]


@pytest.mark.parametrize("target", [1e-12, 0.1])
def test_a_target_far_from_the_bars_is_still_in_the_picture(target):
    panel = Panel([Bars(["a", "b"], [1e-5, 1e-7]), Rule("x", target, "")], "Pf", "", log_x=True)
    pixels = np.array(Image.open(io.BytesIO(draw(Figure("modes", "", [panel], "")))).convert("RGB"))
    assert np.count_nonzero((pixels == (0xB2, 0x18, 0x2B)).all(axis=-1)) > 20


def test_a_sentence_gives_no_more_digits_of_a_tiny_pf_than_its_table():
    assert in_words(gx.Estimate(4.4e-16, 0.05, (4e-16, 4.9e-16))).startswith("below 1e-15")
