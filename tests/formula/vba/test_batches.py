"""A batch gives what pyopenvba's interpreter gives, one sample at a time."""

import numpy as np
import pytest

from geordb_xl.core.model import is_unknown
from tests.formula import books
from tests.formula.vba.programs import program
from tests.formula.vba.projects import function, interpreted, macros, model
from tests.formula.vba.public import CALLS, Comparison


@pytest.mark.parametrize("seed", range(25))
def test_random_programs(seed):
    code, (x, y) = program(seed), np.random.default_rng(seed).normal(0, 2, (2, 24))
    (found,) = model(code, "=F(A1,A2)", {"A2": 0.7}, "A1 A2")(x, y)
    assert not is_unknown(found).any()
    np.testing.assert_allclose(found, interpreted(code, x, y), rtol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_a_sample_does_not_depend_on_its_batch(seed):
    compiled = model(program(seed, anything=True), "=F(A1,A2)", {"A2": 0.7}, "A1 A2")
    samples = np.random.default_rng(seed).normal(0, 2, (16, 2))
    assert compiled(*samples.T)[0].tobytes() == np.array([compiled(*sample)[0] for sample in samples]).tobytes()


@pytest.mark.parametrize(("workbook", "cell"), CALLS)
@pytest.mark.slow
def test_public_workbooks_with_changed_inputs(public_data, workbook, cell):
    path = next((public_data / "workbooks/engineering").glob(f"*{workbook}*"))
    comparison = Comparison(path, cell)
    samples = comparison.samples(3)
    ours = comparison.model(*samples)[0].reshape(3, -1)
    theirs = np.array([np.broadcast_to(comparison.by_interpreter(sample), ours.shape[1]) for sample in samples.T])
    assert np.ptp(theirs, axis=0).any()
    np.testing.assert_allclose(ours, theirs, rtol=1e-12, atol=1e-12)


def test_designs_samples_and_filled_down_cells_each_take_their_own_way():
    code = function("Do While x > limit: x = x / 2: F = F + 1: Loop", "x As Double, limit")
    cells = {
        "A1": 8,
        "A2": 1,
        **books.column("B", [1, 2, 4, 8, 16]),
        **books.filled("C", range(1, 6), "=F($A$1*B{r},$A$2)"),
    }
    (found,) = books.model(cells, "A1 A2", "C1:C5", macros=macros(code))([1, 8], [[1], [4]])
    assert found.tolist() == [[[0, 1, 2, 3, 4], [3, 4, 5, 6, 7]], [[0, 0, 0, 1, 2], [1, 2, 3, 4, 5]]]


def test_an_argument_may_be_a_number_a_text_or_an_error_by_sample():
    code = function("If IsError(v) Then F = -1 Else If IsNumeric(v) Then F = v * 2 Else F = Len(v)", "v")
    compiled = model(code, "=F(B1)", {"B1": '=IF(A1>5,REPT("a",A1),1/A1)'})
    assert compiled([4, 0, 6, 9])[0].tolist() == [0.5, -1, 6, 9]


def test_worksheet_functions_follow_each_samples_own_arguments():
    body = (
        "With WorksheetFunction;;i = .Match(x, xs, 1);;F = .Forecast(x, ys.Cells(i).Resize(2), xs.Cells(i).Resize(2))"
    )
    body += ";;F = F + .Index(ys, i) - ys(i) + .Max(x, 0, xs(i)) - x;;End With"
    cells = {**books.column("B", [0, 1, 3, 7]), **books.column("C", [5, "=A1+1", 2, 9])}
    x = np.array([0.5, 2, 6, -1])
    (found,) = model(function(body, "x, xs, ys"), "=F(A1,B1:B4,C1:C4)", cells)(x)
    expected = [np.interp(each, [0, 1, 3, 7], [5, each + 1, 2, 9]) for each in x[:3]]
    np.testing.assert_allclose(found, [*expected, np.nan])


def test_more_sizes_than_one_run_holds():
    x = np.arange(600.0)
    assert model(function("ReDim a(x): a(x) = x: F = a(UBound(a))"))(x)[0].tolist() == x.tolist()


def test_an_array_of_another_size_is_unknown_unless_it_is_fitted_to_cells():
    code = function("ReDim a(1 To x): a(1) = x: F = a")
    assert model(code)([1, 2, 3])[0].tolist() == [1, 2, 3]
    assert is_unknown(model(code, "=SUM(F(A1))")([2, 3])[0]).tolist() == [False, True]


def test_a_range_may_be_sized_by_a_function():
    cells = books.column("B", [1, 10, 100])
    compiled = model(function("F = Int(x)"), "=SUM(OFFSET(B1,0,0,MIN(F(A1),3)))", cells)
    assert compiled([1.5, 3.2])[0].tolist() == [1, 111]


@pytest.mark.parametrize(("body", "expected"), [("F = v * 2", [6, 2]), ("F = IsObject(v) * 1", [-1, 0])])
def test_a_choice_between_a_cell_and_a_number(body, expected):
    assert model(function(body, "v"), "=F(IF(A1>0,A1,1))")([3, -3])[0].tolist() == expected
