"""A typed number is called solved for only where luck cannot explain it."""

import numpy as np
import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from scipy.optimize import brentq

import geordb_xl as gx
from tests.books import write_book
from tests.formula.vba import projects
from tests.studies import guess, study_book


def warnings_of(folder, cells, **tables):
    """B1 is the random input, 10, and B2 the typed number. The response reads both."""
    tables = {"goals": None, "modes": [["m", "=Model!B9", "> 9999"]]} | tables
    return gx.check(guess(folder, {"B9": "=B1*B2"} | cells, **tables)).warnings


def solved_in(path, response):
    return {one["cell"] for one in gx.inputs(path, [response]).data["inputs"] if one["solved"]}


@pytest.mark.parametrize(
    "cells",
    [
        {"A2": "guess"},
        {"B1": 10.03, "A2": "Trial depth"},
        {"B1": 10.03, "B2": 3.97787},
        {"B1": 10.03, "B2": 3.98, "B3": "=(104-B1*B1)/B2^0.1+1.02", "A2": "FS assumed", "A3": "FS calculated"},
        {"A2": "guess", "C1": "=B3-B2", "C2": "=ABS(B3-B2)/B2", "C3": "=B3/B2"},
    ],
)
def test_an_echo(tmp_path, cells):
    (warning,) = warnings_of(tmp_path, cells)
    assert "Set cell =Model!B3-Model!B2, To value 0, By changing Model!B2" in warning


@pytest.mark.parametrize(
    "cells",
    [
        {"B2": 3.16229481730562, "B3": "=B2^2-B1"},
        {"B2": 3.16229481730562, "B3": '=IF(B2<0,"",B2^2-B1)'},
        {"B2": 3.16228481730562, "B3": "=ABS(100*(B2^2-B1)/B1)"},
        {"B2": 3.16229481730562, "C1": "=B2^2*B1", "C2": 100, "B3": "=(C1-C2)/C2"},
        {"B2": 3.17, "A3": "Sum of moments", "B3": "=90*B2^2-90*B1"},
        {"B2": 3.162, "A3": "SumQ_f", "B3": "=90*B2^2-90*B1"},
        {"B2": 3.162, "A3": "Eq. 12:", "B3": "=90*B2^2-90*B1"},
        {"A2": "Trial depth", "B2": 5, "B3": "=B2*C1-B1", "C1": 2},
        {"B2": 10 / 3.7, "B3": "=3.7*B2-B1"},
        {"B2": 3.16229481730562, "C2": 1.00001, "B3": "=B2^2*C2-B1", "B9": "=B1*B2*C2"},
    ],
)
def test_a_residual(tmp_path, cells):
    (warning,) = warnings_of(tmp_path, cells)
    assert "Set cell Model!B3, To value 0, By changing Model!B2" in warning


def test_a_ratio_that_goal_seek_brought_to_1(tmp_path):
    (warning,) = warnings_of(tmp_path, {"B2": 3.16229481730562, "B3": "=B2^2/B1"})
    assert "Set cell Model!B3, To value 1, By changing Model!B2" in warning


@pytest.mark.parametrize("label", ["Relative error", "Residual", None])
@pytest.mark.parametrize("check", ["=(B4-B3)/B3", "=ABS(B3-B4)", "=B3-2.8445", "=B3/B4"])
@pytest.mark.parametrize("pasted", [2.84452237959, 2.845])
def test_a_comparison_with_a_pasted_result_blames_no_input(tmp_path, label, check, pasted):
    cells = {"B2": 0.284452237959, "B3": "=B1*B2", "B4": pasted, "A5": label, "B5": check}
    assert warnings_of(tmp_path, cells) == ()


@pytest.mark.parametrize(
    "cells",
    [
        {"A2": "Ground level", "B2": 98.85, "A3": "Moment", "B3": "=B1*(102-B2)^2-0.32"},
        {"A2": "Ground level", "B2": 98.855, "A3": "Moment", "B3": "=B1*(102-B2)^2-97"},
        {"A2": "Trial pit 1", "B2": 4.01},
        {"A2": "Stem height", "B2": 10.5, "A3": "Pile load", "B3": "=95*B1-0.045*18*B2^3"},
        {"A2": "Flood level", "B2": 101.25, "A3": "Difference", "B3": "=91.3+B1-B2"},
        {"A2": "Bed level", "B2": 101.25, "A3": "Mean level", "B3": "=(B2+91.27+B1)/2"},
        {"A2": "Assumed thickness", "B2": 0.3, "A3": "Required thickness", "B3": "=SQRT(B1*B2)/5.8"},
        {"B2": 3.16231, "A3": "Sum of forces", "B3": "=1E7*B1*B2-1E7*B2*B1/3*3"},
        {"B2": 3.16229481730562, "B3": "=B2^2/B1", "B9": "=B3*B1"},
        {"B2": 3.16231, "B3": "=B2^2/B1"},
        {"A2": "Bed level", "B2": 197.3, "C1": "=198.4-B2", "B3": "=C1^(2/3)*9/B1"},
        {"B2": 3.1622, "B3": "=B2^2-B1"},
        {"B2": 3.17, "A3": "Difference", "B3": "=B2^2-B1"},
        {"B2": 3.16229481730562, "B3": "=B2^2-10"},  # No random input disturbs it.
        {"B2": 3.1622, "B3": "=MAX(B2,B1/10)"},
        {"B3": "=B2*B1/10"},
        {"B2": 0.0013065199806, "B3": "=0.00126*(B2/0.0013065)^60*B1/10"},  # 3% off, yet within Maximum change.
    ],
)
def test_a_coincidence_draws_none(tmp_path, cells):
    assert warnings_of(tmp_path, cells) == ()


def test_a_width_that_is_a_design_parameter_blames_no_other_number(tmp_path):
    cells = {"C1": 10**0.5 / 1.23456789012, "B2": 1.23456789012, "B3": "=(B2*C1)^2-B1", "B9": "=B1*B2*C1"}
    assert warnings_of(tmp_path, cells, parameters=[["B", "2; 3", "=Model!C1"]]) == ()


@pytest.mark.parametrize("label", ["Displacement (guess)", "Displacement"])
@pytest.mark.parametrize("across", [True, False])
def test_each_stage_of_a_table(tmp_path, label, across):
    cells = {"A1": "R", "B1": 6}
    places = [(f"{c}4", f"{c}5") for c in "BCDE"] if across else [(f"B{r}", f"C{r}") for r in range(4, 8)]
    cells |= {"A4": label, "A5": "Result"} if across else {"B3": label, "C3": "Result"}
    total = 0
    for stage, (load, (typed, echo)) in enumerate(zip([0.612, 0.706, 0.754, 0.8], places, strict=True), 1):
        cells[typed] = float(f"{brentq(lambda x, q=load, s=total: q - 6 * (s + x) ** 0.5 - x, 0, 1):.6g}")
        cells[echo] = f"={load}-$B$1*SQRT({'+'.join(place[0] for place in places[:stage])})"
        total += cells[typed]
    cells["B9"] = "=" + "+".join(echo for _, echo in places)
    rows = {"variables": [["R", "lognormal", 6, 1.5, "=Model!B1"]], "modes": [["m", "=Model!B9", "> 0.04"]]}
    findings = gx.check(study_book(tmp_path, cells, **rows)).findings
    assert [(one.code, one.where) for one in findings] == [("solved-number", f"Model!{typed}") for typed, _ in places]


def test_unrelated_numbers_are_seldom_called_solved(tmp_path):
    rng = np.random.default_rng(1)
    rows = [[float(f"{x:.5g}"), f"={y:.3f}-A{at}^2/9"] for at, (x, y) in enumerate(rng.uniform(2, 9, (150, 2)), 1)]
    assert solved_in(write_book(tmp_path / "luck.xlsx", {"M": [*rows, ["=SUM(B1:B150)"]]}), "A151") == set()


@pytest.mark.parametrize(
    ("check", "warned"), [("=B2^2*B4^2-B1*15.2404", True), ("=LN(B3)-LN(B2)", False), ("=ABS(B3-B2)", False)]
)
def test_a_second_equation_that_goal_seek_leaves_unsolved(tmp_path, check, warned):
    cells = {"B3": "=104-5*B1*SQRT(B2)*B4/3.0863", "B4": 3.08630172946, "C1": check}
    warnings = gx.check(guess(tmp_path, cells)).warnings
    assert ["Set cell Model!C1, To value 0, By changing Model!B4" in one for one in warnings] == [True] * warned


@pytest.mark.parametrize(
    ("kind", "objective", "cures"),
    [
        ("2", "B$3", ["Model!B3, To value min, By changing Model!B2, and its Lower and Upper"]),
        ("3", "B$3", ["(an equation that"]),
        ("2", "F$3", []),
    ],
)
def test_solvers_names(tmp_path, kind, objective, cures):
    path = guess(tmp_path, {"B2": 1}, goals=None, modes=[["m", "=Model!B3", "> 99"]])
    book = openpyxl.load_workbook(path)
    for name, text in {"adj": "Model!$B$2,Model!$D$1:$D$2", "opt": f"Model!${objective}", "typ": kind}.items():
        book["Model"].defined_names[f"solver_{name}"] = DefinedName(f"solver_{name}", attr_text=text, hidden=True)
    book.save(path)
    assert all(f"Set cell {cure}" in warning for cure, warning in zip(cures, gx.check(path).warnings, strict=True))


def test_no_search_is_suggested_over_more_cells_than_goal_seek_takes(tmp_path):
    cells = {f"D{row}": 1 for row in range(1, 6)} | {"B3": "=B1+SUMSQ(D1:D5)"}
    path = guess(tmp_path, cells, goals=None, modes=[["m", "=Model!B3", "> 99"]])
    book = openpyxl.load_workbook(path)
    for name, text in {"adj": "Model!$D$1:$D$5", "opt": "Model!$B$3", "typ": "2", "num": "1"}.items():
        book["Model"].defined_names[f"solver_{name}"] = DefinedName(f"solver_{name}", attr_text=text, hidden=True)
    book.save(path)
    warnings = gx.check(path).warnings
    assert len(warnings) == 5 and all("under constraints" in one and "(an equation that" in one for one in warnings)


@pytest.mark.parametrize(
    ("line", "solved"),
    [
        ('Range("B1").GoalSeek Goal:=0, ChangingCell:=Range("A1")', {"S!A1"}),
        ('Worksheets("S").Range("B1").GoalSeek 0, _\n Worksheets("S").Range("A1")', {"S!A1"}),
        ('\' Range("B1").GoalSeek Goal:=0, ChangingCell:=Range("A1")', set()),
    ],
)
def test_a_macro_that_runs_goal_seek(tmp_path, line, solved):
    path = projects.write(tmp_path / "macro.xlsm", {"A1": 2, "B1": "=A1^3-5"}, f"Sub Solve()\n{line}\nEnd Sub")
    assert solved_in(path, "S!B1") == solved
