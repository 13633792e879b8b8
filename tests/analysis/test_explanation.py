import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from geordb_xl import Correlation, FailureMode, Settings, Study, Variable
from geordb_xl.analysis.explanation import explain_design
from geordb_xl.simulation import simulate
from tests.problems import assert_matches, standard_normals, wall


def explained(study, model, samples=50_000):
    return explain_design(simulate(study, model, samples=samples), 0, model)


@pytest.mark.parametrize("method", ["mcs", "expanded", "ss", "gss"])
def test_the_walls_design_points_are_those_of_the_paper(method, wall_run):
    """Cao et al. (2019), Table 1, for a = 0.4 and b_h = 1.4."""
    explanation = explain_design(wall_run(method), 12, wall)
    expected = [(2.4912, [26.43, 15.53, 100.0], [0, 1, 2]), (3.1021, [29.14, 17.21, 60.86], [2, 0, 1])]
    for mode, (beta, values, order) in zip(explanation.modes, expected, strict=True):
        found = mode.findings
        assert found.polished.beta == pytest.approx(beta, abs=1e-4)
        assert found.polished.values == pytest.approx(values, abs=0.01)
        assert beta < found.sampled.beta < beta + 0.3
        assert np.argsort(-np.abs(found.z_h)).tolist() == order
    assert explanation.system.findings.design_point.beta == pytest.approx(2.4912, abs=1e-4)


def test_correlated_lognormals_match_the_closed_form():
    """R / S < 1 is a plane in the logarithms."""
    study = Study(
        variables=[Variable("R", "lognormal", mean=200, cov=0.2), Variable("S", "lognormal", mean=100, cov=0.3)],
        correlations=[Correlation("R", "S", 0.4)],
        modes=[FailureMode("g", "< 1")],
        settings=Settings(seed=1),
    )
    var_r, var_s, covariance = math.log1p(0.04), math.log1p(0.09), math.log1p(0.4 * 0.2 * 0.3)
    spread = math.sqrt(var_r + var_s - 2 * covariance)
    beta = (math.log(2) - var_r / 2 + var_s / 2) / spread
    meeting = 200 * math.exp(-var_r / 2 - beta * (var_r - covariance) / spread)
    point = explained(study, np.divide).modes[0].findings.polished
    assert point.beta == pytest.approx(beta, abs=1e-6)
    assert point.values == pytest.approx([meeting, meeting], rel=1e-5)


def test_a_mode_that_fails_at_the_median_has_a_negative_beta():
    explanation = explained(standard_normals(2, seed=1), lambda x, y: 0.6 * x + 0.8 * y - 1.5, 5000)
    for event in (explanation.system, *explanation.modes):
        assert event.findings.polished.beta == pytest.approx(-1.5, abs=1e-6)
        assert event.findings.polished.values == pytest.approx([0.9, 1.2], abs=1e-4)


def test_the_design_point_of_components_is_their_corner():
    study = standard_normals(2, FailureMode("g", component="a"), FailureMode("g", component="b"), seed=1)
    point = explained(study, lambda x, y: (1 - x, 1e6 * (2 - y))).modes[0].findings.polished
    assert point.values == pytest.approx([1, 2], abs=1e-5)


def test_z_h_and_the_conditional_curve_match_closed_forms():
    found = explained(standard_normals(3, seed=1), lambda x, y, z: 2 + 0.6 * x - 0.8 * y, 200_000).modes[0].findings
    depth = stats.norm.pdf(2) / ndtr(-2) * math.sqrt(found.effective_failures)
    assert found.z_h == pytest.approx([0.6 * depth, -0.8 * depth, 0], abs=4)
    curve = found.curves[0]
    bins = zip(curve.edges, curve.edges[1:], strict=False)
    truth = [stats.norm.expect(lambda x: ndtr(-(2 + 0.6 * x) / 0.8), lb=a, ub=b, conditional=True) for a, b in bins]
    assert_matches(curve.estimates, truth)


def test_without_a_model_or_a_slope_the_nearest_sample_stands_and_says_so():
    def stepped(x):
        return np.where(x < -2, -1.0, 1.0)

    run = simulate(standard_normals(1, seed=1), stepped, samples=20_000)
    for model in (None, stepped):
        explanation = explain_design(run, 0, model)
        assert explanation.modes[0].findings.polished is None
        assert explanation.modes[0].findings.design_point.beta == pytest.approx(2, abs=0.02)
        assert "just the nearest sample" in explanation.warnings[0]


@pytest.mark.parametrize(("shift", "message"), [(9, "no failure samples of 'g'"), (-9, "Every sample fails")])
def test_a_mode_that_never_or_always_fails(shift, message):
    explanation = explained(standard_normals(1, seed=1), lambda x: x + shift, 1000)
    found = explanation.modes[0].findings
    assert (found is None or found.design_point is None) and message in explanation.warnings[0]
