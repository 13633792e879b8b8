"""What keeps the report of a real workbook readable: long names, many constants, and modes that hardly ever fail."""

import re

import pytest
from matplotlib.figure import Figure as Canvas

import geordb_xl as gx
from geordb_xl.reports.calculation.cell_groups import constant_groups
from geordb_xl.reports.document import About, Bars, Column, Figure, Line, Panel, Table
from geordb_xl.reports.formatting import entry_text
from geordb_xl.reports.render.drawing import draw
from geordb_xl.reports.render.html_page import _grid
from geordb_xl.workbook import Area, read_book
from tests.books import write_book

STEM = "Equivalent fluid pressure of the backfill"


@pytest.fixture
def drawn(monkeypatch):
    """Draw a figure, and return its axes as they were laid out."""
    canvases = []
    save = Canvas.savefig

    def kept(canvas, *arguments, **options):
        canvas.set_dpi(options["dpi"])  # Otherwise the texts would be measured at another scale than they were placed.
        canvases.append(canvas)
        save(canvas, *arguments, **options)

    monkeypatch.setattr(Canvas, "savefig", kept)

    def axes_of(panels):
        draw(Figure("test", "Test", panels))
        return canvases[-1].axes

    return axes_of


@pytest.mark.parametrize("pattern", [STEM + ", {}", STEM * 2 + " {} " + STEM])
def test_names_that_begin_alike_differ_in_a_chart(drawn, pattern):
    (axes,) = drawn([Panel([Bars([pattern.format(word) for word in ("active", "passive")], [2, 1])])])
    first, second = axes.get_yticklabels()
    assert "active" in first.get_text() and "passive" in second.get_text()
    assert not first.get_window_extent().overlaps(second.get_window_extent())


@pytest.mark.parametrize(("count", "y_numbers"), [(6, True), (8, False)])
@pytest.mark.parametrize("x", [[100_000, 275_000], [0.00125, 0.003]])
def test_the_labels_of_axes_do_not_overlap(drawn, count, y_numbers, x):
    panel = Panel([Line(x, [0, 1])], f"{STEM} (pcf)", STEM if y_numbers else "", y_numbers=y_numbers)
    boxes = []
    for axes in drawn([panel] * count):
        ticks = [tick for tick in axes.get_xticklabels() if x[0] <= tick.get_position()[0] <= x[1]]
        assert len(ticks) >= 2
        boxes += [text.get_window_extent() for text in (axes.xaxis.label, axes.yaxis.label, *ticks) if text.get_text()]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


def test_a_probability_of_no_meaning_is_a_bound():
    shown = [entry_text(entry, "probability") for entry in (About(3e-64), 2e-20, 2e-15, 0.0)]
    assert shown == ["< 1.0e-15", "< 1.0e-15", "2.00e-15", "0"]


def test_a_formula_gets_a_wide_column_beside_long_labels_and_lists():
    columns = [Column("Cell", "code"), Column("Label"), Column("Formula", "code"), *[Column("Point", "number")] * 3]
    rows = [["'Retaining wall'!B120:B140", STEM, "=B1*B2+" * 12, *["1000; 2000; 3000; 4000"] * 3]] * 5
    assert _grid(1, Table("Trail", columns, rows)).shares[2] > 1 / 3


def test_typed_columns_of_unequal_length_stand_once_each(tmp_path):
    book = read_book(write_book(tmp_path / "loads.xlsx", {"Loads": [[0, 0]] * 20}))
    columns = [Area("Loads", 1, 1, 20, 1), Area("Loads", 3, 2, 20, 2)]
    typed = [cell for column in columns for cell in column.cells()]
    assert constant_groups(book, typed, []) == [(column,) for column in columns]


def test_constants_go_to_an_appendix_and_a_variable_that_hardly_matters_gets_no_factor(undrawn, tmp_path):
    variables = [gx.Variable(f"fixed{n}", "constant", mean=n) for n in range(3)]
    variables += [gx.Variable("strength", mean=10, sd=1), gx.Variable("slight", "lognormal", mean=1, cov=0.4)]
    study = gx.Study(variables=variables, modes=[gx.FailureMode("g")], settings=gx.Settings(method="auto", seed=1))
    result = gx.run(study, model=lambda *x: x[3] - 7 - 0.001 * x[4])
    (factors,) = (table for table in gx.explain(result)._report.tables if "partial factors" in table.title)
    gamma = factors.columns.index(Column("gamma", "fixed"))
    assert {row[1]: row[gamma] for row in factors.rows} == {"strength": pytest.approx(8.355 / 7, 1e-3), "slight": None}
    body, _, appendix = gx.report(result, out=tmp_path).files[0].read_text("utf-8").partition("Appendix A. Constants")
    assert re.findall(r"fixed\d", body) == [] and re.findall(r"fixed\d", appendix) == ["fixed0", "fixed1", "fixed2"]
