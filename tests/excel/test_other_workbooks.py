"""Goal Seek, ties, names, verdicts and typed arithmetic in live Excel: the same as compiled, and all put back."""

import numpy as np
import pytest

import geordb_xl as gx
from geordb_xl.engines import live_excel, opening
from geordb_xl.engines.job import open_job
from geordb_xl.engines.wiring import Wiring
from geordb_xl.formula.compiler import compile_parts
from tests.books import edit
from tests.excel.programs import state
from tests.excel.studies import layers
from tests.studies import guess, study_book

on_both_loops = pytest.mark.parametrize("program", ["excel", "excel_without_addin"])
LIVE = [["Engine", "excel"], ["Seed", 1]]


@on_both_loops
def test_names_verdicts_ties_and_typed_arithmetic(request, program, tmp_path):
    cells = {
        "B1": "=4+6",
        "C1": 10,
        "B2": "1/2",
        "B3": '=(B1+C1)/2/IF(B2="1/2",9.5,IF(B2="TRUE",10.5,1/0))',
        "B4": '=IF(B1>11.5,1/0,IF(B3>=1,"ok ","NG"))',
        "B5": "=B3>=0.9",
    }
    path = study_book(
        tmp_path,
        cells,
        variables=[["f", "normal", 10, 1, "Model!B1; Model!C1"]],
        parameters=[["bar", "1/2; TRUE", "=Model!B2"]],
        modes=[["a", "=Model!B4", "<> OK"], ["b", "=Model!B4", "= NG"], ["c", "=Model!B5", "= FALSE"]],
    )
    book = request.getfixturevalue(program).books.open(path)
    before = state(book)
    ours, theirs = (gx.run(path, samples=40, engine=name) for name in ("compiled", "excel"))
    assert ours.data["designs"] == theirs.data["designs"]
    assert 0 < ours.errors == theirs.errors
    assert 0 < ours.designs[0].modes["a"].pf < ours.designs[1].modes["a"].pf < 1
    assert state(book) == before
    assert book.sheets[0].range((1, 2)).formula == "=4+6"


def test_a_field_may_hold_typed_arithmetic(few_trials, excel, tmp_path):
    path = edit(layers(tmp_path), {"Model!A2": "=5*2"})
    book = excel.books.open(path)
    ours, theirs = (gx.run(path, samples=30, engine=name).data for name in ("compiled", "excel"))
    assert ours["designs"] == theirs["designs"]
    assert book.sheets[0].range((2, 1)).formula == "=5*2"


@pytest.mark.slow
def test_goal_seek_gives_the_compiled_results(few_trials, calc, tmp_path):
    path = guess(tmp_path, goals=[["=Model!B3-Model!B2", 0, "=Model!B2", 0, 5.5]], outputs=[["x", "=Model!B2"]])
    book = calc.books.open(path)
    before = state(book)
    ours, theirs = (gx.run(path, samples=25, engine=name) for name in ("compiled", "excel"))
    assert ours.designs[0].system == theirs.designs[0].system
    assert ours.warnings == theirs.warnings
    assert "Goal Seek (Uncertainty!C6)" in theirs.warnings[0]
    assert state(book) == before


@pytest.mark.slow
def test_a_search_in_excel(few_trials, excel_without_addin, tmp_path):
    path = guess(tmp_path, {"B3": "=(B2-B1/2)^2"}, goals=[["=Model!B3", "min", "=Model!B2", 0, 9]], settings=LIVE)
    job = open_job(path)
    excel_without_addin.books.open(path)
    with opening.open_engine(job, job.study) as chosen:
        np.testing.assert_allclose(chosen.model(np.array([8.0, 11]))[0], [4, 5.5], rtol=1e-8)


@pytest.mark.parametrize(("constant", "difference"), [(104, ""), (104.01, "Uncertainty!A6")])
def test_the_cross_check_covers_the_set_cells(excel, tmp_path, constant, difference):
    job = open_job(guess(tmp_path))
    book = excel.books.open(job.book.path)
    book.sheets[0].range((3, 2)).formula = f"={constant}-5*B1*SQRT(B2)"
    wiring = Wiring(job.book, job.sheet, job.study)
    with live_excel.wired(book, wiring) as model:
        found = live_excel.compare(wiring, compile_parts(job.book, wiring.inputs, wiring.parts), model)
    assert difference in found
    assert bool(found) == bool(difference)
