"""The slope of Lo and Leung (2018). The references are from 20,000 fields and 2,000 circles."""

from dataclasses import replace

import numpy as np
import pytest

import geordb_xl as gx
from geordb_xl.analysis.investigation.experiment import run_experiment
from geordb_xl.analysis.investigation.points import one_by_one, sites_of
from geordb_xl.analysis.investigation.response import find_response
from geordb_xl.core.progress import no_progress
from geordb_xl.core.resources import resource_folder
from geordb_xl.engines.job import open_job
from geordb_xl.formula import compile_model
from geordb_xl.probability.fields.distribution import field_distribution
from geordb_xl.probability.fields.point_marginals import coordinates
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.simulation.evaluator import Evaluator
from geordb_xl.simulation.problem import Problem
from geordb_xl.simulation.workers import INLINE
from tests.books import edit


@pytest.fixture(scope="module")
def job():
    return open_job(resource_folder("workbooks") / "spatial_slope.xlsx")


@pytest.fixture(scope="module")
def model(job):
    return compile_model(job.book, job.sheet.areas(job.study.fields), job.sheet.areas(job.study.modes))


@pytest.fixture(scope="module")
def result(job, model):
    return gx.investigate(job.study, model=model, samples=1000).data


def changed(job, **changes):
    return replace(job.study, fields=[replace(job.study.fields[0], **changes)])


def simulate(study, model, samples):
    """Plain simulation, with no expansion."""
    field = field_distribution(study.fields[0])
    values = field.to_physical(np.random.default_rng(2).standard_normal((field.dimension, samples)))
    return model(values.T)[0]


def test_the_moments_and_the_best_point(result):
    assert result["mean"] == pytest.approx(1.69, rel=0.03) and result["sd"] == pytest.approx(0.32, rel=0.1)
    (point,) = result["points"]
    assert point["index"] == pytest.approx(0.375, abs=0.05) and result["q2"] > 0.9
    assert point["x"] == pytest.approx(5.5, abs=3) and 5 - point["y"] == pytest.approx(5.75, abs=1)


@pytest.mark.parametrize("residual", np.arange(-1.5, 2.1, 0.5))
@pytest.mark.slow
def test_the_functions_agree_with_conditional_simulation(job, model, result, residual):
    (point,), functions, value = result["points"], result["functions"], 36.3 * (1 + 0.4 * residual)
    fs = simulate(changed(job, observations=[gx.Observation(point["x"], point["y"], value)]), model, 2000)
    assert np.interp(value, functions["values"], functions["mean"]) == pytest.approx(fs.mean(), rel=0.03)
    assert np.interp(value, functions["values"], functions["sd"]) == pytest.approx(fs.std(), rel=0.1)


def test_six_samples_in_thinner_layers(job, model):
    result = gx.investigate(
        changed(job, mean=27.3, length_y=1.25), model=model, samples=1000, points=6, boreholes=2
    ).data
    assert result["mean"] == pytest.approx(1.27, rel=0.03) and result["sd"] == pytest.approx(0.18, rel=0.1)
    assert [result["points"][at]["index"] for at in (0, 5)] == pytest.approx([0.25, 0.66], abs=0.05)


def test_six_samples_at_the_papers_depths(job, model):
    study = changed(job, mean=27.3, length_y=1.25)
    evaluator = Evaluator(Problem(study, joint_distribution(study), model), INLINE)
    x, y = coordinates(study.fields[0])
    sites = sites_of(run_experiment(evaluator, find_response(study, None), 0, 1000, no_progress), {0: study.fields[0]})
    first, second = (x == 5.5) & np.isin(5 - y, [6.25, 8.75, 10.75, 13.25]), (x == 12.5) & np.isin(5 - y, [2.25, 4.25])
    assert one_by_one(sites, np.flatnonzero(first | second), 6).indices[5] == pytest.approx(0.66, abs=0.05)


@pytest.mark.slow
def test_the_worked_example_at_30_degrees(example):
    book = edit(example("spatial_slope"), {"Model!C8": 30, "C8": 27, "I8": 17.3})
    result = gx.investigate(book, observed={(4.3, -2.5): 22.7}, samples=1000).data
    for found in (result, result["forecast"]):
        assert found["mean"] == pytest.approx(1.265, rel=0.03) and found["sd"] == pytest.approx(0.186, rel=0.1)
    assert result["pf"] == pytest.approx(0.073, rel=3 * result["estimate"]["cov"])
