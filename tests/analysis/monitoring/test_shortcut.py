import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import geordb_xl as gx
from tests.analysis.monitoring.cases import LinearGaussian, assert_matches
from tests.problems import standard_normals

BETA = -ndtri(1e-5)


def exactly_read(model, values, samples=2000, **options):
    study = replace(standard_normals(2), instruments=[gx.Instrument("d", values=values)])
    return gx.monitor(study, model=model, method="shortcut", samples=samples, seed=1, **options)


@pytest.mark.parametrize(("error_sd", "variables"), [(0.3, 2), (0, 2), (1e-4, 2), (2, 2), (0.3, 200)])
def test_the_curve_matches_the_closed_form_at_a_prior_of_one_in_100_000(error_sd, variables):
    case, readings = LinearGaussian(BETA, error_sd=error_sd, variables=variables), [0.5, 1.5, 2.5, 3.5, 4.5]
    data = case.monitor(readings, method="shortcut", samples=3000, observed={"d": 3}).data
    assert_matches(data["prior"], 1e-5, most_cov=0.25)
    assert_matches(data["variables"]["d"], case.pf(readings), most_cov=0.45)
    assert_matches(data["observed"], case.pf(3), most_cov=0.45)


@pytest.mark.slow
def test_intervals_cover_the_truth_deep_in_the_tail():
    case, readings, runs = LinearGaussian(BETA), [-1.5, 1.5, 3.5], 16
    curves = [
        case.monitor(readings, method="shortcut", samples=1000, seed=s).data["variables"]["d"] for s in range(runs)
    ]
    low, high = np.transpose([curve["interval"] for curve in curves], (2, 0, 1))
    covered = (low <= case.pf(readings)) & (case.pf(readings) <= high)
    assert np.all(covered.mean(axis=0) > 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs))


def test_a_mode_that_is_rare_overall_is_found_at_a_reading_that_points_to_it():
    study, readings = standard_normals(2, gx.FailureMode("usual"), gx.FailureMode("rare")), np.array([2, 5, 5.5])
    study = replace(study, instruments=[gx.Instrument("d", error_sd=0.3, values=readings)])
    options = {"method": "shortcut", "samples": 3000, "seed": 1, "observed": {"d": 5}}
    data = gx.monitor(study, model=lambda x, y: (3 - x, 5 - y, y), **options).data
    exact = 1 - ndtr(3) * ndtr((5 - readings / 1.09) / (0.3 / math.sqrt(1.09)))
    assert_matches(data["variables"]["d"], exact, most_cov=0.35)
    assert_matches(data["observed"], exact[1], most_cov=0.35)


@pytest.mark.parametrize("beta", [0, -3])
def test_failure_may_be_the_likely_class(beta):
    case, readings = LinearGaussian(beta), [-2.5, -1.5]
    curve = case.monitor(readings, method="shortcut", samples=2000).data["variables"]["d"]
    assert_matches(curve, case.pf(readings), most_cov=0.25)


@pytest.mark.parametrize("never", [np.nan, np.inf, 1e99])
def test_a_reading_that_never_occurs_is_an_outcome_of_its_own(never):
    result = exactly_read(
        lambda x, y: (2 - x, np.where(x > 1, never, y)), [0, 1], observed={"d": math.inf}, samples=4000
    )
    curve = result.data["variables"]["d"]
    assert_matches(curve["never"], ndtr(-2) / ndtr(-1), most_cov=0.12)
    assert_matches(result.data["observed"], ndtr(-2) / ndtr(-1), most_cov=0.12)
    assert curve["bound"] == [True, True]


def test_a_stepped_prediction_is_matched_exactly():
    result = exactly_read(lambda x, y: (2 - x - y, np.sign(x)), [-1, 0.5, 1], samples=4000)
    curve, half = result.data["variables"]["d"], ndtr(-math.sqrt(2))
    exact = [half**2, None, 2 * half - half**2]  # In axes turned by 45 degrees, the wedge is half a quadrant.
    assert curve["support"] == ["good", "out of reach", "good"]
    assert_matches({part: curve[part][::2] for part in ("pf", "cov")}, exact[::2], most_cov=0.3)


def test_no_density_leaks_into_a_gap_or_over_an_edge():
    curve = exactly_read(lambda x, y: (2 - abs(x), x), [0, 1.9, 2.1]).data["variables"]["d"]
    assert curve["pf"] == [0, 0, 1]
    assert curve["interval"][0][1] < 0.01


def test_an_unreachable_failure_is_a_bound():
    data = exactly_read(lambda x, y: (2 + np.sin(x), y), [0, 1], samples=500).data
    assert data["prior"]["bound"]
    assert data["variables"]["d"]["bound"] == [True, True]
    assert data["variables"]["d"]["rsi"] is None
