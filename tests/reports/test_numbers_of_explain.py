"""Each number in the sentences of `explain` and of the calculation report, and in those that the renderers add."""

import io
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from scipy import stats
from scipy.special import ndtr

import geordb_xl as gx
from geordb_xl.analysis.choice import choose_design
from geordb_xl.analysis.explain.explanation import explain_design
from geordb_xl.core.findings import finding
from geordb_xl.engines.job import open_job
from geordb_xl.reports.calculation import audit_trail
from geordb_xl.reports.calculation.description import Audit, describe_calculation
from geordb_xl.reports.document import Column, Report, Table
from geordb_xl.reports.explain.description import describe_explanation
from geordb_xl.reports.render import html_page, results_workbook
from geordb_xl.reports.render.terminal import report_text
from tests.books import edit, footing
from tests.problems import standard_normals
from tests.reports.constructed import assert_says, bound, estimate, number_after, prose, run_with, simulated
from tests.studies import study_book

pytestmark = pytest.mark.usefixtures("undrawn")


def explained(variables, model, samples=5000):
    study = gx.Study(variables=variables, modes=[gx.FailureMode("g")], settings=gx.Settings(seed=1))
    run = simulated(study, model, samples=samples)
    return describe_explanation(run, choose_design(run), explain_design(run, 0, model), figures=True)


def calculation(run, design=0, model=None, **changes):
    explanation = replace(explain_design(run, design, model), **changes)
    return describe_calculation(run, choose_design(run), explanation, Audit([], ""))


def table_called(title, report):
    blocks = [block for section in report.sections for block in section.blocks]
    return next(block for block in blocks if isinstance(block, Table) and block.title == title)


def test_the_design_point_of_a_resistance_and_a_load():
    """The margin has a mean of 10 and an SD of 5, so beta is 2, and the alphas are 0.8 and -0.6."""
    report = explained([gx.Variable("R", mean=30, sd=4, unit="kN"), gx.Variable("S", mean=20, sd=3)], np.subtract)
    assert_says(report.summary[0], "it is 23.6 kN", "mean of 30")
    assert number_after("failure is", report.summary[0]) == pytest.approx(ndtr(-2), rel=0.25)
    assert "g: beta 2.00" in [panel.title for figure in report.figures for panel in figure.panels]
    factors = report.tables[2]
    assert_says(factors.note, "at 5% where low values are unfavourable", "95% where high ones are")
    assert [row[3] for row in factors.rows] == pytest.approx([30 - 1.645 * 4, 20 + 1.645 * 3], abs=1e-3)


def test_a_design_point_between_the_median_and_the_mean():
    """The median of a lognormal variable is its mean over sqrt(1 + COV^2)."""
    report = explained([gx.Variable("S", "lognormal", mean=10, cov=0.75)], lambda s: 9 - s, samples=1000)
    assert_says(report.summary[0], "it is 9", "median of 8")


def test_what_few_tests_cost_in_beta():
    """Five tests have a mean of 10 and an SD of 1. A further value follows Student's t, with 4 degrees of freedom."""
    report = explained([gx.Variable("R", "normal", tests=[9, 9, 10, 11, 11])], lambda r: r - 7)
    beta = round(-stats.norm.ppf(stats.t.cdf(-3 / math.sqrt(1 + 1 / 5), 4)), 2)
    assert_says(report.summary[1], "would be 3.00", f"in place of {beta:.2f}", f"lowers beta by {3 - beta:.2f}")


def test_each_event_has_its_own_probability():
    run = run_with([estimate(0.5), estimate(0.04)], {"a": estimate(0.03), "b": estimate(0.02)})
    report = describe_explanation(run, choose_design(run), explain_design(run, 1, None), safest=True, figures=False)
    phrases = ["is 4.00e-02", "is 3.00e-02", "is 2.00e-02", "safest (B = 2)"]
    for paragraph, phrase in zip(report.summary, phrases, strict=True):
        assert_says(paragraph, phrase)


def test_the_precision_of_a_design_that_was_asked_for():
    run = run_with([estimate(0.02, cov=0.047), estimate(1e-4), bound(3e-5)], costs=[1, 2, 3], target_pf=1e-3)
    report = calculation(run, 0, notes=(finding("few-samples", "A note."),) * 15)
    assert_says(report.summary[0], "asked for, B = 1", "is 2.00e-02")
    assert_says(report.summary[1], "is B = 2", "is 1.00e-04")
    assert_says(prose(report), "COV of 4.7%", "95% interval of 1.80e-02 to 2.20e-02", "3 more notes")
    assert prose(report).count("A note.") == 12
    assert dict(report.headline)["Probability of failure"] == "2.00e-02"
    assert_says(prose(calculation(run, 2)), "only that it is below 3.0e-05")


def test_the_count_of_designs_that_are_shown():
    table = table_called("The designs", calculation(run_with([estimate(0.5 / b) for b in range(1, 51)])))
    assert_says(table.note, "Of 50 rows", "36 are shown")
    assert [row[0] for row in table.rows] == [1, *range(16, 51)]


def test_the_count_of_partial_factors_that_are_shown():
    """The alphas are in proportion to the weights: 0.997, 0.055, 0.045, and then 0.001."""
    weights = [1, 0.055, 0.045, *[0.001] * 37]

    def model(*x):
        return 2 + sum(weight * u for weight, u in zip(weights, x, strict=True))

    run = simulated(standard_normals(40, seed=1), model, samples=200)
    table = table_called("Design points and partial factors", calculation(run, model=model))
    assert_says(table.note, "Of 40 rows", "2 are shown", "alpha is 0.05")
    assert len(table.rows) == 2


def test_the_target_that_the_run_had(tmp_path):
    book = footing(tmp_path)
    gx.run(book, samples=300)
    text = prose(gx.report(edit(book, {"B22": 0.5}), design={"B": 2.5})._report)
    assert_says(text, "had 2.00e-02", "Pf of 5.00e-01", "calculated for B = 2.5")


def test_the_count_of_saved_values_that_differ(tmp_path):
    trail = audit_trail.Trail(open_job(footing(tmp_path)).book, {}, {}, {}, True, {})
    (table,) = audit_trail.comparison_blocks(trail, SimpleNamespace(compared=1234, differing=5))
    assert_says(table.note, "compared 1,234 values", "relative 1e-09", "in 5 cells")


def test_the_counts_of_what_the_trail_has_no_room_for(tmp_path, monkeypatch):
    monkeypatch.setattr(audit_trail, "MOST_FORMULAS", 2)
    monkeypatch.setattr(audit_trail, "MOST_CONSTANTS", 1)
    formulas = ["=B1+B2+B3", "=B4*C1", "=B5-C3", "=B6/C5", "=B7+C7", "=ABS(B8)", "=B9-one-two"]
    cells = {"B1": 10, "B2": 1, "B3": 1, "C1": 1, "C3": 1, "C5": 1, "C7": 1}
    cells |= {f"B{row}": formula for row, formula in enumerate(formulas, 4)}
    variables = [[f"x{row}", "normal", 4, 1, f"=Model!B{row}"] for row in (1, 2, 3)]
    book = study_book(tmp_path, cells, variables=variables, modes=[["g", "=Model!B10", "< 8"]])
    named = openpyxl.load_workbook(book)
    for name in ("one", "two"):
        named.defined_names[name] = DefinedName(name, attr_text="Model!$C$1")
    named.save(book)
    gx.run(book, samples=200)
    text = prose(gx.report(book)._report)
    assert_says(text, "5 earlier formulas", "3 more typed", "2 more inputs", "1 more names")


def test_the_count_of_procedures_that_are_not_listed():
    procedures = {f"F{number}": "line\n" * 300 for number in range(5)}
    *listings, note = audit_trail._listings(procedures)
    assert len(listings) == 2
    assert_says(note, "3 of the VBA")


def test_the_row_of_the_likeliest_mode(tmp_path):
    cells = {"B1": 10} | {f"A{row}": load for row, load in enumerate([5, 6, 9, 7, 4], 3)}
    cells |= {f"B{row}": f"=$B$1/A{row}" for row in range(3, 8)}
    variables = [["R", "normal", 10, 1, "=Model!B1"]]
    book = study_book(tmp_path, cells, variables=variables, modes=[["g", "Model!B3:B7", "< 1"]])
    gx.run(book, samples=300)
    assert_says(prose(gx.report(book)._report), "for row 5")


@pytest.mark.parametrize(
    ("values", "entry"),
    [
        ([3.0, 1.5, 9.0, "OK", "OK", "OK", None, None], "1.5 to 9; 3 × OK; 2 × blank"),
        ([2.0, 2.0, *"abcdd"], "2; 5 texts"),
    ],
)
def test_many_cells_in_one_entry_of_the_trail(values, entry):
    assert audit_trail._summary(values) == entry


def test_the_renderers_count_what_they_leave_out(monkeypatch):
    monkeypatch.setattr(results_workbook, "MOST_ROWS", 45)
    table = Table("Long", [Column("Text")], [["x" * 1500], *[["y"]] * 49], terminal_rows=8, highlight=[20])
    warnings = [f"Doubt {number}." for number in range(47)]
    report = Report(
        command="run",
        title="Run",
        summary=[],
        data={},
        tables=[table],
        findings=[finding("twin", text) for text in warnings],
    )
    assert_says(report_text(report), "41 more rows")
    assert_says(html_page.html_page(report), "1,500 characters", "below: 43 more", "are 7 more")
    book = openpyxl.load_workbook(io.BytesIO(results_workbook.workbook_bytes(report, [])))
    texts = [str(row[0]) for sheet in book for row in sheet.values]
    assert_says("\n".join(texts), "first 45 rows", "below: 43 more")
    assert texts.count("y") == 44
