"""The Python interface."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import geordb_xl as gx
from tests.problems import WALL, WALL_PF, WALL_UPDATED, standard_normals, wall, wall_cost


def test_a_study_in_code_needs_no_workbook_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = gx.run(WALL, model=wall, cost=wall_cost, method="gss", samples=20_000, seed=1)
    design = result.design(a=0.4, b_h=1.4)
    assert design.system.pf == pytest.approx(WALL_PF[12, 0], rel=4 * design.system.cov)
    assert (design.cost, design.feasible, set(design.modes)) == (pytest.approx(6.6), False, {"overturning", "sliding"})
    assert result.optimal.parameters == {"a": 0.2, "b_h": 1.8} and "Designs (Zone 3)" in str(result)
    assert gx.update(result, study=WALL_UPDATED).design(a=0.4, b_h=1.4).system.pf == pytest.approx(
        WALL_PF[12, 3], rel=0.15
    )
    point = gx.explain(result, design=design.parameters).data["modes"]["sliding"]["design_point"]
    assert point["beta"] == pytest.approx(3.1021, abs=1e-4)
    assert point["partial_factors"]["c_a"] == pytest.approx(0.6086, abs=1e-4)
    assert point["n"]["c_a"] == pytest.approx((60.86 - 100) / 15, abs=1e-3)
    assert result.files == () and not list(tmp_path.iterdir())


def test_a_study_in_code_can_store_its_run(tmp_path):
    gx.run(WALL, model=wall, cost=wall_cost, samples=20_000, seed=1, out=tmp_path)
    assert gx.update(WALL_UPDATED, out=tmp_path).data["changes"][0]["after"] == "lognormal"


def test_a_study_in_code_is_validated():
    with pytest.raises(gx.InputError, match="has no model"):
        gx.run(WALL)
    with pytest.raises(gx.InputError, match="no failure mode"):
        gx.run(gx.Study(variables=WALL.variables), model=wall)
    with pytest.raises(gx.InputError, match="'form' is not a choice"):
        gx.run(WALL, model=wall, method="form")


def test_a_workbook_and_a_function_give_the_same_run(example):
    compiled = gx.run(example("retaining_wall"), samples=20_000, seed=3)
    plain = gx.run(WALL, model=wall, samples=20_000, seed=3)
    assert [design.system for design in compiled.designs[:5]] == [design.system for design in plain.designs[:5]]


def test_load_model_broadcasts_samples_against_designs(example):
    model = gx.load_model(
        example("retaining_wall"), ["phi", "delta", "c_a", "a", "b_h"], ["FS_overturning", "FS_sliding"]
    )
    arguments = (np.linspace(25, 40, 7), 20, 100, np.array([[0.2], [0.4]]), 1.4)
    assert np.array(model(*arguments)) == pytest.approx(np.array(wall(*arguments)), rel=1e-12)


def test_any_executor_gives_the_same_result():
    study = standard_normals(2, gx.FailureMode("g", "< -3"))
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        for method in ("mcs", "ss"):
            options = {"model": np.subtract, "method": method, "samples": 300, "seed": 1}
            assert gx.run(study, executor=processes, **options).data == gx.run(study, **options).data


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(gx, name).__doc__ for name in gx.__all__)
    with pytest.raises(AttributeError):
        _ = gx.simulate
