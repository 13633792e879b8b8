import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import geordb_xl as gx
from geordb_xl import Correlation, DesignParameter, FailureMode, RandomField, Settings, Study, Variable
from geordb_xl.analysis.explain.explanation import explain_design
from geordb_xl.core.methods import METHODS
from geordb_xl.simulation import simulate
from tests.findings import messages
from tests.problems import assert_matches, standard_normals, wall


def explained(study, model, samples=50_000):
    return explain_design(simulate(study, model, samples=samples), 0, model)


@pytest.mark.parametrize("method", ["mcs", "expanded", "ss", "gss"])
def test_the_walls_design_points_are_those_of_the_paper(method, wall_run):
    """Cao et al. (2019), Table 1, for a = 0.4 and b_h = 1.4."""
    explanation = explain_design(wall_run(method), 12, wall)
    expected = [(2.4912, [26.43, 15.53, 100.0], [0, 1, 2]), (3.1021, [29.14, 17.21, 60.86], [2, 0, 1])]
    for mode, (beta, values, order) in zip(explanation.modes, expected, strict=True):
        found = mode.from_samples
        assert mode.polished.beta == pytest.approx(beta, abs=1e-4)
        assert mode.polished.values == pytest.approx(values, abs=0.01)
        assert beta < found.sampled.beta < beta + 0.3
        assert np.argsort(-np.abs(found.z_h)).tolist() == order
    assert explanation.system.design_point.beta == pytest.approx(2.4912, abs=1e-4)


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
    point = explained(study, np.divide).modes[0].polished
    assert point.beta == pytest.approx(beta, abs=1e-6)
    assert point.values == pytest.approx([meeting, meeting], rel=1e-4)


def test_a_mode_that_fails_at_the_median_has_a_negative_beta():
    explanation = explained(standard_normals(2, seed=1), lambda x, y: 0.6 * x + 0.8 * y - 1.5, 5000)
    for event in (explanation.system, *explanation.modes):
        assert event.polished.beta == pytest.approx(-1.5, abs=1e-6)
        assert event.polished.values == pytest.approx([0.9, 1.2], abs=1e-4)


def test_the_design_point_of_components_is_their_corner():
    study = standard_normals(2, FailureMode("g", component="a"), FailureMode("g", component="b"), seed=1)
    point = explained(study, lambda x, y: (1 - x, 1e6 * (2 - y))).modes[0].polished
    assert point.values == pytest.approx([1, 2], abs=1e-5)


@pytest.mark.parametrize(("method", "samples"), [("mcs", 200_000), ("auto", None), ("ss", 10_000)])
def test_z_h_and_the_conditional_curve_match_closed_forms(method, samples):
    study = standard_normals(3, seed=1, method=method)
    found = explained(study, lambda x, y, z: 2 + 0.6 * x - 0.8 * y, samples).modes[0].from_samples
    assert [(influence.position, influence.side) for influence in found.ranking.influences] == [
        (1, "high"),
        (0, "low"),
        (2, None),
    ]
    depth = stats.norm.pdf(2) / ndtr(-2) * math.sqrt(found.effective_failures)
    assert found.z_h == pytest.approx([0.6 * depth, -0.8 * depth, 0], abs=4 if method != "ss" else 8)
    curve = found.curves[0]
    bins = zip(curve.edges, curve.edges[1:], strict=False)
    truth = [stats.norm.expect(lambda x: ndtr(-(2 + 0.6 * x) / 0.8), lb=a, ub=b, conditional=True) for a, b in bins]
    assert_matches(curve.estimates, truth)


def test_without_a_model_the_nearest_sample_stands_and_says_so():
    explanation = explain_design(simulate(standard_normals(1, seed=1), lambda x: x + 2, samples=20_000), 0, None)
    assert explanation.modes[0].polished is None
    assert explanation.modes[0].design_point.beta == pytest.approx(2, abs=0.02)
    assert "just the nearest sample" in messages(explanation.notes)[0] and not explanation.doubts


@pytest.mark.parametrize(("margin", "message"), [(1.0, "cannot be explained"), (-1.0, "Every sample fails")])
def test_a_mode_that_never_or_always_fails(margin, message):
    explanation = explained(standard_normals(1, seed=1), lambda x: 0 * x + margin, 1000)
    assert (
        explanation.modes[0].design_point is None
        and message in [*messages(explanation.doubts), *messages(explanation.notes)][-1]
    )


def explain(variables, fails_when, model, samples=200_000, method="mcs", fields=()):
    settings = Settings(seed=1, method=method, samples=samples, samples_per_level=3000)
    study = Study(variables=variables, fields=fields, modes=[FailureMode("g", fails_when)], settings=settings)
    result = gx.explain(gx.run(study, model=model))
    return result.data["modes"]["g"], result.summary[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_skewed_resistance_outranks_the_load_that_z_h_prefers(method):
    variables = [Variable("R", "lognormal", mean=700, cov=0.4), Variable("Q", "lognormal", mean=100, cov=0.3)]
    mode, sentence = explain(variables, "< 1", np.divide, method=method)
    assert mode["matters_most"] == "R" and "R matters most: failure comes with low values" in sentence
    assert mode["importance"]["R"] == pytest.approx(math.log(1.16) / math.log(1.16 * 1.09), abs=0.1)
    assert mode["design_point"]["gamma"] == pytest.approx({"R": 1.78, "Q": 1.25}, abs=0.005)
    assert mode["design_point"]["partial_factors"] == pytest.approx({"R": 0.276, "Q": 1.94}, abs=0.005)


@pytest.mark.parametrize(("method", "samples"), [*((method, 200_000) for method in METHODS), ("mcs", 100)])
def test_a_variable_that_fails_on_both_sides(method, samples):
    variables = [Variable("e", mean=0, sd=0.1), Variable("B", mean=2, sd=0.05)]
    mode, sentence = explain(variables, "> 0", lambda e, b: abs(e) - b / 6, samples, method)
    assert mode["matters_most"] == "e" and mode["importance"]["e"] > 0.9
    assert "either way" in sentence and "design point" not in sentence


def test_a_variable_that_fails_in_the_middle():
    variables = [Variable("frequency", mean=10, sd=2), Variable("other", mean=1, sd=0.1)]
    assert "near its median" in explain(variables, "< 0.1", lambda f, other: abs(f - 10) * other, 5000)[1]


def test_a_design_value_between_the_median_and_the_mean_is_compared_with_the_median():
    _, sentence = explain([Variable("Q", "lognormal", mean=100, cov=1)], "> 90", lambda q: q, 5000)
    assert "high values of it. At the design point it is 90, against a median of 70.71" in sentence


@pytest.mark.parametrize("samples", [10, 1000, 30_000])
def test_with_few_failures_or_none_the_model_gives_the_design_point(samples):
    variables = [Variable(name, mean=0, sd=1) for name in "abc"]
    mode, sentence = explain(variables, "< 0", lambda a, b, c: 3.8 + 0.28 * a - 0.96 * b, samples)
    assert mode["effective_failures"] < 10 and mode["design_point"]["beta"] == pytest.approx(3.8)
    assert mode["importance"] == pytest.approx({"b": 0.96**2, "a": 0.28**2, "c": 0})
    assert "by FORM, b matters most: failure comes with high values" in sentence


@pytest.mark.parametrize("seed", range(10))
def test_the_nearer_of_two_mechanisms_is_found_whichever_the_samples_show(seed):
    def model(*x):
        return np.minimum(3 + sum(x[:20]) / math.sqrt(20), 3.3 + sum(x[20:]) / math.sqrt(20))

    search = explained(standard_normals(40, seed=seed), model, 2000).modes[0].search
    assert [point.beta for point in search.points] == pytest.approx([3, 3.3])


def test_with_no_feasible_design_the_safest_is_explained():
    parameters = [DesignParameter("section", ["light", "heavy", "medium"])]
    study = replace(standard_normals(1, seed=1, target_pf=1e-6, samples=2000), parameters=parameters)
    result = gx.explain(gx.run(study, model=lambda x, section: x + np.where(section == "heavy", 2, 1)))
    assert result.data["design"] == {"section": "heavy"} and "the safest" in result.summary[-1]


def test_a_field_is_ranked_as_a_whole():
    """No one cell matters as much as the load does, but together they have 80% of the variance."""
    field = RandomField("su", "normal", mean=0, sd=1, x=range(20), length_x=0.01)
    variables = [Variable("load", mean=0, sd=0.5), Variable("fixed", "constant", mean=3)]
    mode, _ = explain(variables, "< 0", lambda q, c, su: c - q + su.sum(-1) / math.sqrt(20), 100_000, fields=[field])
    assert mode["matters_most"] == "su" and mode["side"] == {"su": "low", "load": "high", "fixed": None}
    assert mode["importance"]["su"] == pytest.approx(0.8, abs=0.1)
    assert mode["design_point"]["alpha"] == pytest.approx({"load": -(0.2**0.5), "fixed": 0, "su": 0.8**0.5})


def test_of_many_modes_with_no_failure_the_likeliest_are_explained():
    study = standard_normals(1, FailureMode("g", size=300), seed=1)
    explanation = explained(study, lambda x: x[..., None] + np.linspace(9, 6, 300), 100)
    assert explanation.modes[0].name == "g[300]" and explanation.system.polished.beta == pytest.approx(6)
