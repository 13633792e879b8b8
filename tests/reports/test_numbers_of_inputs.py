"""Each number in the sentences of `check`, `export`, `inputs` and `attach`."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import geordb_xl as gx
from geordb_xl.inspection.influence import TypedNumber
from geordb_xl.inspection.solved_numbers import SolvedNumber
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.reports.attach import describe_attached, describe_inputs
from geordb_xl.reports.document import Rule
from geordb_xl.reports.sections.inputs import input_figures, input_tables, missing_moments
from geordb_xl.sheets.vocabulary import MODES, VARIABLES
from geordb_xl.workbook import Area
from tests.books import write_book
from tests.problems import standard_normals
from tests.reports.constructed import assert_says, prose

TESTS = [9, 9, 10, 11, 11]  # Their mean is 10, and their SD is 1.


def study_of(*variables, **settings):
    return replace(standard_normals(1, **settings), variables=variables)


def entries(study):
    return "\n".join(str(entry) for table in input_tables(study) for row in table.rows for entry in row)


def test_check_counts_each_kind_of_row():
    study = standard_normals(14, gx.FailureMode("g", size=3))
    study = replace(
        study,
        variables=[*study.variables, *(gx.Variable(name, "constant", mean=1) for name in "cd")],
        fields=[gx.RandomField("f", mean=[12.5, 40], sd=1, x=[0, 1], length_x=1)],
        parameters=[gx.DesignParameter("b", range(1, 21))],
    )
    result = gx.check(study, model=lambda *x: np.stack([x[0] + x[-1]] * 3, axis=-1))
    assert_says(result.summary[0], "14 random variables", "2 constants", "1 random field", "3 failure modes")
    assert_says(prose(result._report), "20 designs", "the 14 variables", "12 are shown")
    assert len(result._report.figures[0].panels) == 12
    assert_says(entries(study), "20 (20 values)", "12.5 to 40")


def test_check_says_what_few_tests_cost():
    """A design 3 SDs below the tests' mean fails by Student's t, or by a wider normal if their scatter is known."""
    study = study_of(gx.Variable("R", "normal", tests=TESTS), target_pf=ndtr(-3))
    distance = 3 / math.sqrt(1 + 1 / 5)
    beta = -stats.norm.ppf(stats.t.cdf(-distance, 4))
    text = prose(gx.check(study, model=lambda r: r)._report)
    assert_says(text, "5 tests", "beta of 3.00", f"has {beta:.2f}", f"have {distance:.2f}")


def test_the_fractiles_that_are_named():
    study = study_of(gx.Variable("S", mean=10, sd=2, fractile=0.98), gx.Variable("R", characteristic=30, cov=0.1))
    assert_says(entries(study), "98%", "5% (assumed)")
    assert joint_distribution(study).means[1] == pytest.approx(30 / (1 - 0.1645), rel=1e-4)
    (rule,) = (layer for layer in input_figures(study)[0].panels[0].layers if isinstance(layer, Rule))
    assert rule == Rule("x", pytest.approx(10 + 2 * 2.054, abs=1e-3), "98% fractile")


def test_the_range_that_stands_in_for_a_missing_sd():
    study = study_of(gx.Variable("R", "normal", tests=[9, 10, 11]))
    assert_says(missing_moments(study)[0], "16% to 84%")
    half_range = stats.t.ppf(0.84, 2) * math.sqrt(1 + 1 / 3)
    assert joint_distribution(study).sds[0] == pytest.approx(half_range, rel=0.01)


def test_export(tmp_path):
    study = replace(standard_normals(1, target_pf=2e-3), parameters=[gx.DesignParameter("b", [1, 2, 3])])
    text = prose(gx.export(study, tmp_path / "samples.csv", samples=40, seed=23)._report)
    assert_says(text, "holds 40 samples", "3 designs", "seed 23", "seed=23")
    assert_says(text, "40 samples can hardly", "target of 0.002", "allow 5,000")
    assert len((tmp_path / "samples.csv").read_text().splitlines()) == 1 + 40 * 3


def test_an_effect_is_the_change_for_one_percent(tmp_path):
    book = write_book(tmp_path / "calc.xlsx", {"Model": [["a", 2], ["b", 5], ["y", "=B1^2*B2"]]})
    result = gx.inputs(book, "Model!B3")
    assert_says(prose(result._report), "2 typed numbers", "for 1% more")
    assert [one["effects"]["Model!B3"] for one in result.data["inputs"]] == pytest.approx([2, 1], abs=0.02)


def solved_numbers(count):
    """Numbers that all seem solved for, and are each typed in five other cells."""
    cells = [Area("Model", row, 1, row, 1) for row in range(1, 1 + count)]
    return [
        TypedNumber(cell, "", "", 1.0, {}, 1.0, cells[-5:], SolvedNumber(cell, "", 0, "", None), False, True)
        for cell in cells
    ]


def test_inputs_counts_its_cells():
    numbers = solved_numbers(7)
    report = describe_inputs([number.cell for number in numbers[:6]], numbers, [])
    assert_says(report.summary[0], "7 typed numbers", "these 6 cells")
    assert_says(report.tables[0].rows[0][-1], "Model!A5 and 2 more")


def test_attach_counts_its_rows():
    rows = {VARIABLES: [{"Name": name} for name in "abc"], MODES: [{"Name": name} for name in "gh"]}
    report = describe_attached(Path("calc.xlsx"), Path("study.xlsx"), rows, solved_numbers(7), [])
    assert_says(prose(report), "2 failure modes", "3 inputs of the 7", "Model!A3 and 4 more")
