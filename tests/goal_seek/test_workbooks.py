"""The Goal Seek table, from the sheet through every command."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import numpy as np
import pytest
from scipy.stats import norm

import geordb_xl as gx
from geordb_xl.core.model import is_unknown
from geordb_xl.engines.job import open_job
from geordb_xl.engines.opening import given_cells, open_engine
from geordb_xl.simulation import direct
from geordb_xl.workbook import Area, limits
from tests.books import edit
from tests.formula.vba import projects
from tests.studies import guess, model_of

BETA = 10 - 99 / (5 * 5**0.5)
EXACT = norm.cdf(-BETA)


def depth(s):
    return (np.sqrt(6.25 * s**2 + 104) - 2.5 * s) ** 2


@pytest.mark.parametrize("method", ["mcs", "expanded", "ss", "gss"])
def test_every_method_solves_each_sample(tmp_path, method):
    result = gx.run(guess(tmp_path), method=method, samples=20_000)
    assert result.designs[0].system.pf == pytest.approx(EXACT, rel=0.08)
    assert result.warnings == ()
    assert "Goal Seek found Model!B2 anew" in result.summary[-1]


def test_the_method_auto_and_form(tmp_path):
    path = guess(tmp_path, modes=[["deep", "=Model!B2", "> 10"]])
    beta = 10 - 94 / (5 * 10**0.5)
    assert gx.run(path, method="auto").designs[0].system.pf == pytest.approx(norm.cdf(-beta), rel=0.15)
    assert gx.form(path).data["designs"][0]["modes"]["deep"]["beta"] == pytest.approx(beta, abs=1e-3)


def test_other_processes_get_the_same_result(tmp_path):
    cells = {"B3": '=104-5*B1*IF(B4="a",1,1.1)*SQRT(C2)', "B4": "a", "C2": 4, "B5": '=IF(B2>5,"NG","OK")'}
    rows = {"parameters": [["k", "a; b", "=Model!B4"]], "modes": [["deep", "=Model!B5", "= NG"]]}
    path = guess(tmp_path, cells, goals=[["=Model!B3-Model!B2", 0, "Model!B2; C2"]], **rows)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert gx.run(path, samples=5000, executor=pool).data == gx.run(path, samples=5000).data


def test_what_only_excel_can_tell_stays_unknown(tmp_path):
    model = model_of(guess(tmp_path, {"B3": "=104-5*B1*SQRT(B2)+0*IF(B1>5,D1,D2)", "D1": 1, "D2": "3 May"}))
    assert is_unknown(model(np.array([10.0, 4]))[0]).tolist() == [False, True]


def test_explain_finds_the_design_point_of_the_solved_model(tmp_path):
    path = guess(tmp_path)
    gx.run(path, samples=2000)
    assert f"{10 - BETA:.3f}" in str(gx.explain(path))


def test_a_solved_cell_may_be_monitored(tmp_path):
    path = guess(tmp_path, instruments=[["x", "=Model!B2", 0.2, "5"]])
    x = depth(np.random.default_rng(0).normal(10, 1, 10**6))
    exact = np.average(x > 5, weights=norm.pdf(5, x, 0.2))
    gx.run(path, samples=2000)
    assert gx.monitor(path, observed={"x": 5}).data["observed"]["pf"] == pytest.approx(exact, abs=0.08)


def test_the_cost_is_solved_for_each_design_at_the_means(tmp_path):
    cells = {"B3": "=104-5*B1*B4*SQRT(B2)", "B4": 1, "B5": "=10*B2"}
    path = guess(tmp_path, cells, parameters=[["k", "1; 2", "=Model!B4"]], settings=[["Cost", "=Model!B5"]])
    costs = [design.cost for design in gx.run(path, samples=10).designs]
    assert costs == pytest.approx([10 * depth(10), 10 * depth(20)], rel=1e-10)
    job = open_job(path)
    given = given_cells(job, job.study, np.array([9.0]), 1)
    assert given == pytest.approx({Area.cell("Model", row, 2): x for row, x in ((1, 9), (4, 2), (2, depth(18)))})


def test_a_cost_that_has_no_solution_names_the_row(tmp_path):
    cells = {"B3": "=104-5*B1*B4*SQRT(B2)", "B4": 1}
    goals, parameters = [["=Model!B3-Model!B2", 0, "=Model!B2", 2, 9]], [["k", "1; 2", "=Model!B4"]]
    with pytest.raises(gx.InputError, match=r"Cost of k = 2 .* Goal Seek \(Uncertainty!C6\)"):
        gx.run(guess(tmp_path, cells, goals=goals, parameters=parameters, settings=[["Cost", "=Model!B2"]]))


def test_no_solution_is_a_failed_calculation_that_names_its_row(tmp_path):
    goals, modes = [["=Model!B3-Model!B2", 0, "=Model!B2", 0, 5]], [["m", "=IFERROR(Model!B2,0)", "> 9"]]
    result = gx.run(guess(tmp_path, goals=goals, modes=modes), samples=20_000)
    assert result.designs[0].system.pf == result.errors / 20_000 == pytest.approx(EXACT, rel=0.08)
    assert "Goal Seek (Uncertainty!C6) finds no Model!B2 within the bounds" in result.warnings[0]


def test_the_changing_cell_may_be_tied_and_typed_as_arithmetic(tmp_path):
    cells = {"B2": "=2+2", "C2": 4, "B3": "=104-5*B1*SQRT(C2)"}
    path = guess(tmp_path, cells, goals=[["=Model!B3-Model!B2", 0, "Model!B2; Model!C2"]])
    assert gx.run(path, samples=20_000).designs[0].system.pf == pytest.approx(EXACT, rel=0.08)


@pytest.mark.parametrize("cell", ["=Model!B2", "Model!B2; C2"])
def test_a_constant_gives_way_to_goal_seek(tmp_path, cell):
    variables = [["s", "normal", 10, 1, "=Model!B1"], ["guess", "constant", 4, None, cell]]
    path = guess(tmp_path, {"B3": "=26*C2-5*B1*SQRT(B2)", "C2": 4}, variables=variables)
    result = gx.run(path, samples=20_000)
    assert result.designs[0].system.pf == pytest.approx(EXACT, rel=0.08)


def test_constants_are_folded_or_else_calculated_once(tmp_path):
    cells = {"B3": "=C1*C2*C3*C4-5*B1*SQRT(B2)", "C1": 13, "C2": "=1+2", "C3": 1 / 3, "C4": 1}
    means = 13, 3, 0.333333333333333, 8
    constants = [[f"k{n}", "constant", mean, None, f"=Model!C{n}"] for n, mean in enumerate(means, 1)]
    job = open_job(guess(tmp_path, cells, variables=[*constants, ["s", "normal", 10, 1, "=Model!B1"]]))
    with open_engine(job, job.study) as engine:
        assert list(map(str, engine.compiled.inputs)) == ["Model!C4", "Model!B1", "Model!B2"]
        s = np.array([8.0, 11])
        np.testing.assert_allclose(engine.model(*(np.full(2, mean) for mean in means), s)[0], depth(s))


@pytest.mark.parametrize("change", [{"B6": 0.1}, {"E6": 50}, {"Model!B2": 40}, {"Model!B3": "=105-5*B1*SQRT(B2)"}])
def test_a_change_to_the_goal_makes_a_stored_run_out_of_date(tmp_path, change):
    path = guess(tmp_path)
    gx.run(path, samples=100)
    gx.update(edit(path, {"Model!B1": 11}))
    with pytest.raises(gx.InputError, match="model has changed"):
        gx.update(edit(path, change))


@pytest.mark.parametrize(
    ("goals", "where", "words"),
    [
        ([["=Model!B3", None, "=Model!B2"]], "B6", "has no To value"),
        ([["=Model!B3", 4, None]], "C6", "has no By changing"),
        ([["=Model!B3", "least", "=Model!B2", 1]], "E6", "needs both bounds"),
        ([["=Model!B3", 4, "=Model!B2", 5, 1]], "E6", "is not above"),
        ([["=Model!B2", 4, "=Model!B3"]], "A6", "holds no formula"),
        ([["=Model!B3", 4, "=Model!B1"]], "C6", "input cell of 's' too"),
        ([["=Model!B3", 4, "=Model!B9"]], "A6", "does not depend on Model!B9"),
        ([["=Model!B3", 4, "Model!B8:B9"]], "C6", "is a range"),
        ([["=Model!B3", "=Model!B2", "=Model!B2"]], "B6", "difference of the two"),
        ([["=Model!B3", 4, "=Model!B2", "=Model!B1/9"]], "D6", "read only once"),
        ([["=Model!B4", 4, "=Model!B2"], ["=Model!B4", 4, "=Model!C1"]], "A7", "one equation fixes only one"),
        ([["=Model!B4", "min", "=Model!B2", 0, 9], ["=-Model!B4", "max", "=Model!C1", 0, 1]], "C7", "each depend"),
        (
            [["=Model!B4", "min", "=Model!B2", 0, 9], *([None, None, f"=Model!C{n}", 0, 1] for n in range(1, 5))],
            "C10",
            "limit is 4",
        ),
    ],
)
def test_a_row_that_cannot_work_is_refused_at_its_cell(tmp_path, goals, where, words):
    with pytest.raises(gx.InputError, match=rf"Uncertainty!{where}: [^\n]*{words}"):
        gx.check(guess(tmp_path, {"B4": "=B3+SUM(C1:C4)"}, goals=goals))


def test_a_row_that_no_response_depends_on_draws_a_warning(tmp_path):
    (warning,) = gx.check(guess(tmp_path, modes=[["weak", "=Model!B1", "< 8"]])).warnings
    assert "no response depends on Model!B2" in warning


def test_an_endless_loop_that_only_goal_seek_meets_stops_the_run_after_one_block(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "VBA_STEPS", 3000)
    book = guess(tmp_path, {"B3": "=F(B1)-5*B1*SQRT(B2)"}).rename(tmp_path / "loop.xlsm")
    projects.add_code(book, projects.function("Do While x > 10.5 And x < 10.6: Loop: F = 104"))
    block = mock.Mock(wraps=direct._simulate_block)
    monkeypatch.setattr(direct, "_simulate_block", block)
    with pytest.raises(gx.InputError, match="may never end"):
        gx.run(book, method="mcs", samples=32_000, workers=4)
    assert block.call_count == 1


@pytest.mark.parametrize(("typed", "told"), [(9, True), (4, False)])
def test_a_solution_that_is_not_the_typed_number_is_told(tmp_path, typed, told):
    summary = " ".join(gx.check(guess(tmp_path, {"B2": typed})).summary)
    assert ("own inputs it finds Model!B2 = 4 (typed: 9)" in summary) == told == ("own inputs" in summary)
