import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import entr, ndtr
from scipy.stats import norm

import geordb_xl as gx
from geordb_xl.core.model import UNKNOWN
from tests.analysis.monitoring.advice import CASES, linear_pf, monitor
from tests.analysis.monitoring.cases import LinearGaussian, assert_matches
from tests.problems import standard_normals

METHODS = [{"method": "bus"}, {"method": "shortcut", "samples": 3000}]


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_the_advice_is_sound(name):
    CASES[name](seed=1)


@pytest.mark.parametrize("options", METHODS)
def test_importance_is_the_share_of_the_entropy_that_a_reading_removes(options):
    """Binning the readings loses up to a twentieth of the information."""
    readings, prior = np.linspace(-8, 8, 801), ndtr(-2)
    pf = linear_pf(2, 0.7, 0.3, readings)
    left = np.average(entr(pf) + entr(1 - pf), weights=norm.pdf(readings, scale=math.hypot(1, 0.3)))
    exact = 1 - left / (entr(prior) + entr(1 - prior))
    curve = LinearGaussian(2).monitor([0, 1], **options).data["variables"]["d"]
    assert curve["importance"] == pytest.approx(exact, abs=0.05 * exact + 3 * curve["importance_error"])
    assert curve["importance_error"] < 0.03


def test_importance_does_not_depend_on_the_unit_or_the_readings_listed():
    gauges = [gx.Instrument("m", error_sd=0.3), gx.Instrument("mm", error_mean=7, error_sd=300, values=[0, 1])]
    curves = monitor(lambda a, b: (2 - a - b, a, 5e4 - 1000 * a), 2, gauges, 1, method="bus").data["variables"]
    assert curves["mm"]["importance"] == pytest.approx(curves["m"]["importance"], rel=0.01)


@pytest.mark.parametrize("options", METHODS)
def test_outcomes_that_the_model_cannot_tell_widen_the_interval(options):
    def model(x, y):
        return np.where((x > 1) & (x < 2), UNKNOWN, 2 - x), y

    result = monitor(model, 2, [gx.Instrument("d", error_sd=1, values=[0])], 1, 0.1, observed={"d": 0}, **options)
    curve, update = result.data["variables"]["d"], result.data["observed"]
    for low, high in (result.data["prior"]["interval"], curve["interval"][0], update["interval"]):
        assert low < 1.05 * ndtr(-2) and 0.95 * ndtr(-1) < high < 0.2
    assert update["verdict"] == "undecided"


def test_overlapping_modes_are_counted_once_however_many():
    for size in (3, 30):
        study = standard_normals(2, gx.FailureMode("all", size=size), gx.FailureMode("again"))
        study = replace(study, instruments=[gx.Instrument("d", error_sd=0.3, values=[1])])

        def model(x, y, size=size):
            return (3 - x)[..., None] + np.linspace(0, 0.3, size), 3 - x, 0.6 * x + 0.8 * y

        data = gx.monitor(study, model=model, method="shortcut", samples=2000, seed=1).data
        assert_matches(data["prior"], ndtr(-3), most_cov=0.2)
        assert_matches(data["variables"]["d"], linear_pf(3, 0.6, 0.3, 1), most_cov=0.25)


def test_a_stored_run_of_importance_samples_only_chooses_the_design(tmp_path):
    study = replace(
        standard_normals(2, target_pf=0.01),
        parameters=[gx.DesignParameter("b", [2, 3])],
        instruments=[gx.Instrument("d", error_sd=0.3, values=[2])],
    )
    options = {"model": lambda x, y, b: (b - x, 0.6 * x + 0.8 * y), "out": tmp_path, "seed": 1}
    run = gx.run(replace(study, settings=replace(study.settings, method="auto")), cost=lambda b: b, **options)
    for source in (run, study):
        data = gx.monitor(source, samples=200_000, **options).data
        assert data["design"] == {"b": 3}
        assert_matches(data["variables"]["d"], linear_pf(3, 0.6, 0.3, 2), most_cov=0.15)
