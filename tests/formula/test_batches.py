"""However the work is batched, across samples or down a column, the results are the same."""

import math

import numpy as np
import pytest
from hypothesis import given

from geordb_xl.core.model import is_unknown
from geordb_xl.formula import calculate, compile_model
from geordb_xl.workbook.area import column_letters
from tests.formula.books import area, book, column, filled, model, one_by_one
from tests.formula.strategies import ROWS, SHEET, formulas, more_formulas, samples

INPUTS = [area("A1"), area("A2"), area("A3")]


def workbook_with(formula):
    """Column G tells all the kinds of value and error in column F apart, as numbers."""
    summary = "=IF(ISERROR(F{r}),1000+ERROR.TYPE(F{r}),IF(ISNUMBER(F{r}),F{r},2000+LEN(F{r})))"
    return book({**SHEET, **filled("F", ROWS, formula), **filled("G", ROWS, summary)})


@given(formulas, samples)
def test_a_batch_equals_its_samples_taken_one_at_a_time(formula, rows):
    workbook = workbook_with(formula)
    for output in area("F1:F6"), area("G1:G6"):
        compiled = compile_model(workbook, INPUTS, [output], workers=1)
        (batch,) = compiled(*np.transpose(rows))
        np.testing.assert_array_equal(batch, [compiled(*row)[0] for row in rows])
        np.testing.assert_allclose(batch, one_by_one(workbook, INPUTS, [output], rows), rtol=1e-12)


@given(more_formulas, samples)
def test_so_do_arrays_whose_size_is_sampled_and_the_rarer_functions(formula, rows):
    workbook, output = workbook_with(formula), area("F1:F6")
    compiled = compile_model(workbook, INPUTS, [output], workers=1)
    (batch,) = compiled(*np.transpose(rows))
    np.testing.assert_array_equal(batch, [compiled(*row)[0] for row in rows])
    alone, known = one_by_one(workbook, INPUTS, [output], rows), ~is_unknown(batch)
    np.testing.assert_allclose(batch[known], alone[known], rtol=1e-12)


@given(formulas)
def test_a_family_equals_its_cells_taken_one_at_a_time(formula):
    workbook, cells = workbook_with(formula), list(area("F1:F6").cells())
    assert calculate(workbook, cells) == [calculate(workbook, [cell])[0] for cell in cells]


def test_a_filled_down_formula_is_parsed_once_and_is_one_step():
    rows = range(1, 501)
    cells = {"D1": 1, **column("A", rows), **filled("B", rows, "=SQRT(A{r})"), **filled("C", rows, "=B{r}*$D$1")}
    assert len({cell.formula for cell in book(cells).cells["S"].values()}) == 3
    compiled = model(cells, "D1", "C1:C500")
    assert (compiled.formula_count, len(compiled.program.steps)) == (1000, 2)
    np.testing.assert_array_equal(compiled([1, 2])[0], np.outer([1, 2], np.sqrt(rows)))


def test_columns_that_feed_each_other_row_by_row():
    cells = {"A1": 1, "B1": 0, **filled("A", range(2, 21), "=A{p}+B{p}"), **filled("B", range(2, 21), "=A{p}")}
    assert model(cells, "A1", "A1:A20")(1.0)[0][-3:].tolist() == [2584, 4181, 6765]


def test_running_totals_take_one_step_a_row():
    rows = range(1, 201)
    compiled = model(
        {**filled("B", rows, "=SUM(A$1:A{r})"), **filled("C", rows, "=MAX(A$1:A{r})")}, "A1:A200", "B1:B200 C1:C200"
    )
    x = np.random.default_rng(0).normal(size=(3, 200))
    np.testing.assert_array_equal(compiled(x), [np.cumsum(x, axis=1), np.maximum.accumulate(x, axis=1)])
    assert compiled.program.mean_cells < 2


@pytest.mark.parametrize("product", ["SUMPRODUCT(W!A{r}:CV{r},$A$1:$CV$1)", "SUMPRODUCT(W!A{r}:CV{r}*$A$1:$CV$1)"])
def test_constant_weights_on_a_field(product):
    rng = np.random.default_rng(0)
    weights = rng.random((30, 100)) * (rng.random((30, 100)) < 0.2)
    cells = {f"W!{column_letters(c + 1)}{r + 2}": float(w) for (r, c), w in np.ndenumerate(weights) if w}
    compiled = model({**cells, **filled("A", range(2, 32), f"={product}")}, "A1:CV1", "A2:A31")
    field = rng.random((7, 100))
    field[3, 5] = np.nan
    (result,) = compiled(field)
    np.testing.assert_allclose(result, (field[:, None] * weights).sum(axis=2))
    np.testing.assert_array_equal(result, [compiled(row)[0] for row in field])


def test_cells_copied_from_a_field_in_any_order_come_back_as_one_array():
    order = [3, 1, 1, 5, 2]
    compiled = model({f"B{row}": f"=$A${source}" for row, source in enumerate(order, 1)}, "A1:A5", "B1:B5")
    np.testing.assert_array_equal(compiled([10, 20, 30, 40, 50])[0], np.multiply(order, 10))
    assert len(compiled.program.steps) == 1


def test_a_fractional_power_has_the_same_last_bit_on_every_processor():
    exponents = np.random.default_rng(1).uniform(0.01, 0.99, 500)
    expected = [math.exp(exponent * math.log(2)) for exponent in exponents]
    power = model({"A1": 0.3, "A2": "=2^A1"}, "A1", "A2")
    assert power(exponents)[0].tolist() == expected
    assert [power(exponent)[0] for exponent in exponents[:100]] == expected[:100]
