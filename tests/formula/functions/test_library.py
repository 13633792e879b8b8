"""The functions that are borrowed from the `formulas` library."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from geordb_xl.core.errors import Fault
from geordb_xl.formula import NeedsExcel, calculate, read_book
from geordb_xl.formula.checks import agree
from geordb_xl.formula.functions.borrowed import SIGNATURES
from tests.formula.books import DIV0, NUM, column, model, value, values, write
from tests.libreoffice import recalculated

NEWER = r"\b((?:[A-Z]+\.)+(?!INTL)[A-Z0-9]+|ISOWEEKNUM|RRI|PDURATION|PERMUTATIONA|DAYS|UNICHAR|UNICODE|ARABIC"
NEWER += r"|NUMBERVALUE|DECIMAL|BIT[A-Z]+)\("


def test_a_borrowed_function_follows_each_sample_and_is_called_slow():
    compiled = model({"A1": 1, "B1": "=2*WEIBULL.DIST(A1,2,3,TRUE)"}, "A1", "B1")
    x = np.array([0.5, -1, 4, 0.5])
    np.testing.assert_allclose(compiled(x)[0], np.where(x < 0, np.nan, 2 * stats.weibull_min.cdf(x, 2, scale=3)))
    assert re.match("S!B1: WEIBULL.DIST .* slow", *compiled.warnings)


def test_a_constant_call_is_not_slow():
    assert not model({"A1": 1, "B1": "=A1*T.INV(0.95,7)"}, "A1", "B1").warnings


def test_arguments_are_converted_by_excels_rules():
    assert value('=POISSON.DIST("2.9",A1,FALSE)', {"A1": True}) == pytest.approx(stats.poisson.pmf(2, 1))
    assert value("=FISHER(1/0)") is DIV0
    assert value("=FISHER(2)") is NUM


def test_arrays_come_back_whole():
    cells = {**column("A", [3, 1, 2]), "B1:B3": "#=SORT(A1:A3)", "B4": "=SUM(FILTER(A1:A3,A1:A3>1))"}
    assert values(cells, "B1:B4") == [1, 2, 3, 5]


@pytest.mark.parametrize(
    "formula",
    ["LINEST({1;3;4},{2;3;7},TRUE,TRUE)", "FREQUENCY({1;2},{3;1})", 'CONVERT(1,"pond","N")', "FIXED(2.675,2)"],
)
def test_where_the_library_differs_from_excel_we_refuse(formula):
    fault = value(f"=IFERROR({formula},0)")
    assert isinstance(fault, Fault)
    assert formula.partition("(")[0] in fault.cause


def test_a_sample_that_the_library_gets_wrong_fails_even_inside_iferror():
    compiled = model({"A1": 1, "B1": "=IFERROR(EXPON.DIST(A1,1,TRUE),7)"}, "A1", "B1")
    np.testing.assert_allclose(compiled([1, 1e-9, -1])[0], [1 - np.exp(-1), np.nan, 7])


def test_a_result_whose_size_varies_is_refused():
    with pytest.raises(NeedsExcel, match="FILTER"):
        model({**column("A", [1, 2]), "B1": "=SUM(FILTER(A1:A2,A1:A2>1))"}, "A1", "B1")


def test_borrowed_functions_agree_with_libreoffice(tmp_path):
    cases = Path(__file__).with_name("borrowed_cases.txt").read_text("utf-8").split()
    assert len(set(SIGNATURES) & set(re.findall(r"([A-Z0-9.]+)\(", " ".join(cases)))) > 150
    cells = {
        **column("A", [1.5, 4, 2, 7, 3.5, 9]),
        **column("B", [2, 3, 2.5, 8, 5, 7.5]),
        **column("C", [4, 2, 2, 5, 1, 6]),
        **column("D", [-100, 20, 30, 25, 40, 15]),
        **column("E", [45000, 45100, 45300, 45500, 45800, 46000]),
        **column("G", ["=" + re.sub(NEWER, r"_xlfn.\g<0>", case) for case in cases]),
    }
    path = write(tmp_path / "borrowed.xlsx", cells)
    ours, theirs = read_book(path), read_book(*recalculated([path], tmp_path / "out"))
    results = zip(cases, calculate(ours, ours.formula_cells()), ours.formula_cells(), strict=True)
    assert [case for case, result, cell in results if not agree(result, theirs.at(cell).value)] == []
