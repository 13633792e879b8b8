"""Layered, staged, unsigned and partly undefined equations, and what only Excel can calculate."""

from dataclasses import replace

import numpy as np
import pytest

from geordb_xl.core.model import is_unknown
from geordb_xl.engines.job import open_job
from geordb_xl.engines.opening import open_parts
from geordb_xl.engines.wiring import FEW_TRIALS, Wiring
from geordb_xl.formula.adapters import Part
from tests.formula.vba.projects import add_code
from tests.goal_seek import kinds
from tests.goal_seek.slopes import Slope
from tests.goal_seek.test_solving import solver
from tests.studies import guess, model_of, study_book


@pytest.mark.parametrize("kind", kinds.KINDS)
def test_no_root_that_a_dense_scan_finds_is_missing(tmp_path, kind):
    with_roots, missed, wrong = np.sum([kinds.faults(tmp_path, kind, seed, 40) for seed in range(3)], axis=0)
    assert with_roots > 80
    assert (missed, wrong) == (0, 0)


def pile(folder, first, second, typed):
    """The model from the strengths above and below 10 m, and the load, to the length; and samples of the three."""
    cells = {"A1": first, "A2": second, "A3": 600, "B1": typed}
    cells["C1"] = "=0.9425*(A1*MIN(B1,10)+A2*MAX(B1-10,0))+2.544*IF(B1<10,A1,A2)-A3"
    rows = [("c1", first, 0.2), ("c2", second, 0.2), ("Q", 600, 0.15)]
    variables = [[name, "lognormal", m, m * cov, f"=Model!A{n}"] for n, (name, m, cov) in enumerate(rows, 1)]
    goals, modes = [["=Model!C1", 0, "=Model!B1", 0, 100]], [["long", "=Model!B1", "> 25"]]
    rng = np.random.default_rng(0)
    samples = [mean * rng.lognormal(0, cov, 5000) for _, mean, cov in rows]
    return model_of(study_book(folder, cells, variables=variables, goals=goals, modes=modes)), samples


@pytest.mark.parametrize(("first", "second", "typed"), [(60, 30, 7.9), (60, 30, 10), (45, 120, 10)])
def test_a_pile_in_layered_clay_gets_the_least_length_that_carries_the_load(tmp_path, first, second, typed):
    model, (c1, c2, load) = pile(tmp_path, first, second, typed=typed)
    above = (load - 2.544 * c1) / (0.9425 * c1)
    below = np.maximum(10 + (load - 9.425 * c1 - 2.544 * c2) / (0.9425 * c2), 10)
    (length,) = model(c1, c2, load)
    np.testing.assert_allclose(length, np.where(above < 10, above, below), rtol=1e-8)
    np.testing.assert_array_equal(length == 10, (above >= 10) & (below == 10))


def stages(r):
    """The displacements of three stages. The root of their running sum solves a quadratic."""
    sums = [0]
    for load in (0.61, 0.706, 0.754):
        sums.append((np.sqrt(r**2 / 4 + load + sums[-1]) - r / 2) ** 2)
    return np.diff(np.broadcast_arrays(*sums), axis=0)


@pytest.mark.parametrize("total", ["SUM(B$1:B{n})", 'SUMIF(D1:D3,"<={n}",B1:B3)'])
def test_stages_are_solved_one_after_another_even_if_each_reads_the_table_of_all(tmp_path, total):
    formulas = [f"={load}-A1*SQRT({total.format(n=n)})-B{n}" for n, load in enumerate((0.61, 0.706, 0.754), 1)]
    model = solver(tmp_path, formulas, 6, 1, (0.01, 0.0037, 0.002), cells={"D1": 1, "D2": 2, "D3": 3})
    r = np.geomspace(1, 40, 60)
    np.testing.assert_allclose(model(r), stages(r), rtol=1e-7)


class Counted(Part):
    """Like live Excel, it is no compiled model. It counts its calculations."""

    sizes: list

    def __call__(self, *inputs):
        results = super().__call__(*inputs)
        self.sizes.append(results[0].size)
        return results


def counted(path):
    job = open_job(path)
    wiring = Wiring(job.book, job.sheet, job.study)
    Counted.sizes = []
    with open_parts(job, wiring) as parts:
        return wiring.model([Counted(part, 0, 9) for part in parts], FEW_TRIALS), Counted.sizes


def test_a_slow_engine_gets_few_calculations(tmp_path):
    model, sizes = counted(guess(tmp_path))
    assert sum(sizes) < 1000
    sizes.clear()
    model(np.random.default_rng(0).normal(10, 1, 100))
    assert sum(sizes) < 7 * 100


def test_a_slow_engine_gets_few_trials_of_a_search(tmp_path):
    model, sizes = counted(guess(tmp_path, {"B3": "=(B2-B1/2)^2+1"}, goals=[["=Model!B3", "min", "=Model!B2", 0, 9]]))
    assert sum(sizes) < 800
    np.testing.assert_allclose(model(np.array([8.0, 11]))[0], [4, 5.5], rtol=1e-8)


@pytest.mark.parametrize("error", ["=ABS((B2-B3)/B3)", "=(B2-B3)^2"])
def test_an_error_is_solved_on_an_engine_that_cannot_look_inside_it(tmp_path, error):
    cells = {"B1": 6, "B2": 0.01, "B3": "=0.61-B1*SQRT(B2)", "B4": error}
    path = guess(tmp_path, cells, goals=[["=Model!B4", 0, "=Model!B2"]])
    r = np.geomspace(2, 16, 60)
    np.testing.assert_allclose(counted(path)[0](r)[0], stages(r)[0], rtol=1e-7)


@pytest.mark.parametrize(
    "error",
    ["=ABS((B1-D1)/D1)", "=100*ABS(D2)/ABS(D1)", "=D2/D1*100", "=IFERROR(ABS(1-B1/D1),0)", "=SQRT(D3^2)", "=B1/D1-1"],
)
def test_an_error_is_solved_through_its_signed_difference(tmp_path, error):
    """Only the signed difference shows that the residual jumps over zero at 0.02."""
    cells = {"D1": "=IF(B1<0.02,0.61,0.3)-A1*SQRT(B1)", "D2": "=B1-D1", "D3": "=D2/B1"}
    r = np.geomspace(2.2, 16, 60)
    exact = np.minimum(stages(r)[0], 0.02)
    np.testing.assert_allclose(solver(tmp_path, error, 6, 1, 0.01, cells=cells)(r)[0], exact, rtol=1e-8)


def test_a_divisor_that_removes_a_root_stays(tmp_path):
    s = np.array([2.0, -2])
    np.testing.assert_allclose(solver(tmp_path, "=(B1^2-A1*B1)/B1", 2, 1, 2)(s)[0], s)


_DATE = {"D1": 0, "D2": "3 May"}  # Only Excel knows what number this text is.


def test_an_equation_is_unknown_if_only_excel_can_calculate_a_point_before_its_root(tmp_path):
    model = solver(tmp_path, "=B1-A1+0*IF(ABS(B1-6)<1,D2,D1)", 2, 0.1, 2, cells=_DATE)
    (x,) = model(np.array([3, 4.99, 6, 9]))
    np.testing.assert_allclose(x[:2], [3, 4.99])
    assert is_unknown(x).tolist() == [False, False, True, True]
    assert model.trace(0, 0, 6.0).startswith("where Goal Seek tries Model!B1 = 5")


def test_equations_together_are_unknown_likewise(tmp_path):
    model = solver(tmp_path, ["=B1+B2-A1+0*IF(B1>3,D2,D1)", "=B1-B2"], 2, 0.1, (1, 1), cells=_DATE)
    assert is_unknown(model(np.array([3.0, 9]))[0]).tolist() == [False, True]


@pytest.mark.parametrize("within", [False, True])
def test_a_search_that_meets_such_a_point_is_unknown(tmp_path, within):
    goals = [["=Model!B2" if within else "=Model!C1", "min", "=Model!B1", 0, 9]]
    if within:
        goals.append(["=Model!C1", 0, "=Model!B2"])
    formula = "=(B1-2)^2+A1-B2+0*IF(AND(B1>7,A1>5),D2,D1)"
    model = solver(tmp_path, formula, 2, 0.1, (2, 2), cells=_DATE, goals=goals)
    x = model(np.array([3.0, 6]))[0]
    assert x[0] == pytest.approx(2)
    assert is_unknown(x).tolist() == [False, True]


def test_a_search_through_a_vba_function_passes_over_no_weak_layer(tmp_path):
    cells = {f"D{n}": su for n, su in enumerate((60, 60, 55, 50, 45, 25, 45, 50, 60, 60), 1)}
    path = study_book(
        tmp_path,
        cells | {"A1": 1, "B1": 2.5, "C1": "=A1*Su(D1,B1)/22"},
        name="layers.xlsm",
        variables=[["k", "lognormal", 1, 0.2, "=Model!A1"]],
        goals=[["=Model!C1", "min", "=Model!B1", 0, 9.9]],
        modes=[["weak", "=Model!C1", "< 1"]],
    )
    add_code(path, "Function Su(top As Range, z As Double)\nSu = top.Offset(Int(z), 0).Value\nEnd Function\n")
    k = np.array([0.7, 1.2])
    (least,) = model_of(path)(k)
    assert (is_unknown(least) | np.isclose(least, k * 25 / 22)).all()


def test_a_design_may_have_values_that_are_not_listed(tmp_path):
    """The study is given 10^24 designs, so nothing may go through them all."""
    cells = {f"C{n}": 1 for n in range(1, 5)} | {"B3": "=104*SUM(C1:C4)/4-5*B1*SQRT(B2)"}
    job = open_job(guess(tmp_path, cells, parameters=[[f"k{n}", "1; 2", f"=Model!C{n}"] for n in range(1, 5)]))
    values = tuple(np.linspace(1, 2, 10**6).tolist())
    study = replace(job.study, parameters=tuple(replace(row, values=values) for row in job.study.parameters))
    wiring = Wiring(job.book, job.sheet, study)
    s, k = np.linspace(6, 14, 9), np.array([[1e-3], [1.234], [1e4]])
    with open_parts(job, wiring) as parts:
        (x,) = wiring.model(parts)(s, k, k, k, k)
    np.testing.assert_allclose(x, (np.sqrt(6.25 * s**2 + 104 * k) - 2.5 * s) ** 2, rtol=1e-8)


@pytest.mark.parametrize("bishop", [False, True])
@pytest.mark.slow
def test_the_worst_circle_finds_a_weak_seam(tmp_path, bishop):
    slope = Slope(seam=(-2.5, -1.5), means=(25, 20, 10, 8), bishop=bishop)
    samples = slope.samples(20)
    (found,) = model_of(slope.workbook(tmp_path))(*samples)
    np.testing.assert_allclose(found / slope.least_on_grid(samples, 90), 1, atol=0.005)


def test_a_least_length_gives_a_pile_in_strong_ground_a_solution(tmp_path):
    cells = {"B1": 10, "B2": 8, "B3": "=B1*(B2+2)-100"}
    goals = [["=MIN(Model!B3,Model!B2-6)", 0, "=Model!B2"]]
    strengths = np.array([5.0, 10, 12.5, 20, 400])
    (needed,) = model_of(guess(tmp_path, cells, goals=goals))(strengths)
    assert needed == pytest.approx(np.maximum(100 / strengths - 2, 6))
