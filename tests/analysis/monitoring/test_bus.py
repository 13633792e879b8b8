from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

import geordb_xl as gx
from geordb_xl.analysis.monitoring.bus import bus
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.simulation.evaluator import ONLY_DESIGN
from geordb_xl.simulation.records import samples_of
from tests.analysis.monitoring.cases import LEVEE, LinearGaussian, assert_matches, levee
from tests.problems import standard_normals

CASE = LinearGaussian(beta=2)
READINGS = [-0.5, 0.5, 1.5, 2.5, 3.5]


def batch(values, failed, predicted):
    return [samples_of(values, failed[None, None], predicted[None, None], ONLY_DESIGN, 1)]


@pytest.fixture
def no_importance(monkeypatch):
    """Leave out the instrument's importance, which takes half the time of a small run."""
    monkeypatch.setattr("geordb_xl.analysis.monitoring.curves._importance", lambda densities: None)


@pytest.mark.parametrize("repeats", [None, 1, 100])
def test_the_curve_matches_the_closed_form(repeats):
    curve = CASE.monitor(READINGS, samples=400_000, repeats=repeats).data["variables"]["d"]
    assert curve["values"] == READINGS
    assert_matches(curve, CASE.pf(READINGS), most_cov=0.3)
    assert curve["rsi"] == pytest.approx(np.log(curve["pf"][-1] / curve["pf"][0]) / 4)


@given(st.floats(-1, 0.5), st.floats(-1e4, 1e4), st.floats(-12, 6))
def test_tallying_gives_the_plain_weighted_mean_at_any_scale(log_error, datum, log_scale):
    rng, scale = np.random.default_rng(0), 10**log_scale
    x = rng.standard_normal(30_000)
    failed, predicted = x + rng.standard_normal(len(x)) > 1, (x + datum) * scale
    sd, readings = 10**log_error * scale, (datum + np.array([0.0, 1])) * scale
    study = replace(standard_normals(1), instruments=[gx.Instrument("d", error_sd=sd, values=readings)])
    (curve,) = bus(study, batch(x[None], failed, predicted), (), None).curves
    likelihood = np.exp(-np.square((readings[:, None] - predicted) / sd) / 2)
    for point, plain in zip(curve.points, likelihood @ failed / likelihood.sum(1), strict=True):
        # Bins of SD / 64 move each weight by 1 / (64 sqrt(12)) at random, which is 0.45% of the sampling error.
        assert point.estimate.pf == pytest.approx(plain, rel=5 * 0.0045 * point.estimate.cov)


@pytest.mark.slow
def test_noise_falls_from_original_to_modified_rejection_and_the_limit_is_no_worse(no_importance):
    """The paper's Fig. 6. Each run's three estimates come from the same samples."""
    rng, gauge, runs = np.random.default_rng(1), replace(LEVEE.instruments[0], values=[3, 3.36, 3.72]), []
    joint = joint_distribution(LEVEE)
    for seed in range(200):
        values = joint.to_physical(rng.standard_normal((6, 5000)))
        margin, head = levee(*values)
        seeded = replace(LEVEE, instruments=[gauge], settings=gx.Settings(seed=seed))
        found = [bus(seeded, batch(values, margin < 0, head), (), n) for n in (1, 100, None)]
        runs.append([[point.estimate.pf for point in one.curves[0].points] for one in found])
    original, modified, limit = np.std(runs, axis=0) / np.mean(runs, axis=0)
    assert np.all(modified < 0.95 * original)
    assert np.all(limit < 1.01 * modified)


@pytest.mark.parametrize("repeats", [None, 1])
def test_intervals_cover_the_truth_also_where_failures_are_few(no_importance, repeats):
    readings, covered, rng = [-1.5, -0.5, 0.5, 2.5], [], np.random.default_rng(2)
    for seed in range(200):
        values = rng.standard_normal((2, 10_000))
        margin, predicted = CASE(*values)
        found = bus(CASE.study(readings, seed=seed), batch(values, margin < 0, predicted), (), repeats)
        low, high = np.transpose([point.estimate.interval for point in found.curves[0].points])
        covered.append((low <= CASE.pf(readings)) & (CASE.pf(readings) <= high))
    assert np.all(np.mean(covered, axis=0) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 200))


def test_evaluations_do_not_depend_on_the_instruments_or_readings():
    def evaluations(instruments, readings):
        calls = []

        def model(x):
            calls.append(x.size)
            return (2 - x, *[x] * instruments)

        rows = [gx.Instrument(f"d{n}", error_sd=0.5, values=np.linspace(0, 2, readings)) for n in range(instruments)]
        study = replace(standard_normals(1, target_pf=0.01), instruments=rows)
        return gx.monitor(study, model=model, samples=5000, seed=1).data["evaluations"], sum(calls)

    assert evaluations(1, 2) == evaluations(8, 13) == (5000, 5000)


def test_default_readings_are_the_expected_one_and_three_sds_around_it():
    values = CASE.monitor(samples=100_000).data["variables"]["d"]["values"]
    assert values == pytest.approx(0.5 + np.linspace(-3, 3, 13), abs=0.03)


def test_default_readings_of_a_long_tail_lie_where_the_predictions_do():
    study = replace(standard_normals(1), instruments=[gx.Instrument("d", error_sd=0.1)])
    values = gx.monitor(study, model=lambda x: (2 - x, np.exp(3 * x)), seed=1).data["variables"]["d"]["values"]
    assert [values[0], values[-1]] == pytest.approx(np.exp(3 * ndtri([0.1, 0.9])), rel=0.15)


@pytest.mark.parametrize("rho", [0.7, -0.7])
def test_the_alarm_is_where_the_closed_form_crosses_the_target(rho):
    case = LinearGaussian(beta=2, rho=rho)
    result = case.monitor(target_pf=0.05, samples=400_000)
    exact = 0.5 + (2 + ndtri(0.05) * case.posterior(0)[1]) * 1.09 / rho
    (alarm,) = result.data["variables"]["d"]["alarms"]
    assert alarm["reading"] == pytest.approx(exact, abs=0.03)
    assert alarm["rising"] == (rho > 0)
    assert 0 < (alarm["reading"] - alarm["cautious"]) * np.sign(rho) < 0.05
    assert f"reads {'above' if rho > 0 else 'below'}" in str(result)


def test_a_curve_that_is_high_at_both_ends_has_two_alarms():
    study = replace(standard_normals(1, target_pf=0.5), instruments=[gx.Instrument("d", error_sd=0.1)])
    result = gx.monitor(study, model=lambda x: (1.7 - abs(x), x), seed=1)
    alarms = result.data["variables"]["d"]["alarms"]
    assert [alarm["reading"] for alarm in alarms] == pytest.approx([-1.717, 1.717], abs=0.01)
    assert [alarm["rising"] for alarm in alarms] == [False, True]


@pytest.mark.parametrize(("method", "samples"), [("bus", 400_000), ("shortcut", 3000)])
def test_several_readings_multiply_their_likelihoods(method, samples):
    rows = [gx.Instrument("a", error_mean=1, error_sd=1, values=[1]), gx.Instrument("b", error_sd=2, values=[0])]
    study = replace(standard_normals(2), instruments=rows)
    result = gx.monitor(
        study,
        model=lambda x, y: (2 - x, x, 2 * x),
        method=method,
        samples=samples,
        seed=1,
        observed={"A": 2.5, "b": [1, 3]},
    )
    update = result.data["observed"]  # Three readings of x, each with an SD of 1: 1.5, 0.5 and 1.5.
    assert_matches(update, ndtr((0.875 - 2) / 0.5), most_cov=0.12)
    error = 4 / np.sqrt(update["effective_samples"])
    assert update["posterior"]["x1"] == pytest.approx({"mean": 0.875, "sd": 0.5}, abs=error / 2)
    assert update["posterior"]["x2"] == pytest.approx({"mean": 0, "sd": 1}, abs=error)


def test_instruments_rank_by_the_size_of_their_index_or_per_sd_if_their_units_differ():
    def ranking(unit):
        rows = [
            gx.Instrument("weak", error_sd=2, values=[-1, 1], unit="m"),
            gx.Instrument("falling", error_sd=1, values=[-1, 1], unit="m"),
            gx.Instrument("large", error_sd=700, values=[-1000, 1000], unit=unit),
        ]
        study = replace(standard_normals(1), instruments=rows)
        return gx.monitor(study, model=lambda x: (1 - x, x, -x, 1000 * x), seed=1)

    assert ranking("mm").data["ranking"] == ["large", "falling", "weak"]
    assert ranking("m").data["ranking"] == ["falling", "weak", "large"]
