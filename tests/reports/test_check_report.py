import pytest

import geordb_xl as gx
from geordb_xl import DesignParameter, FailureMode, Study, Variable
from geordb_xl.reports.document import Line, Points, Rule
from geordb_xl.reports.sections.inputs import input_figures


@pytest.mark.parametrize(("fails_when", "warned"), [("> 1", True), ("< 1", False), ("< 2.5", False)])
def test_a_mode_by_which_every_design_fails_may_be_reversed(fails_when, warned):
    study = Study(
        variables=[Variable("R", mean=2, sd=0.1)],
        parameters=[DesignParameter("B", [1, 2])],
        modes=[FailureMode("range", "< 0", size=3), FailureMode("bearing", fails_when)],
    )
    warnings = gx.check(study, model=lambda r, b: ((r * b)[..., None] - [9, 0, 0], r * b)).warnings
    assert ["fails by 'bearing'" in warning and "reversed" in warning for warning in warnings] == [True] * warned


@pytest.mark.parametrize("cov", [None, 0.15])
def test_what_the_fewness_of_the_tests_costs_is_said_once(cov):
    study = Study(
        variables=[Variable("su", "lognormal", tests=(52, 61, 47, 58, 55), cov=cov)], modes=[FailureMode("g")]
    )
    result = gx.check(study, model=lambda su: su)
    text = " ".join([*result.summary, *result.warnings])
    assert text.count("rests on 5 tests") == 1 and ("has 2.23" if cov is None else "has 3.47") in text
    assert ("median then stands in" in text) == (cov is None)


def test_the_figure_shows_every_test_against_the_density():
    variables = [
        Variable("k", "constant", mean=1),
        Variable("Q", mean=5, sd=1),
        Variable("su", tests=(50, 51, 90), sd=2),
    ]
    tested, typed = input_figures(Study(variables=variables))[0].panels
    density, tests, fractile = tested.layers
    assert [type(layer) for layer in (density, tests, fractile, *typed.layers)] == [Line, Points, Rule, Line]
    assert (min(density.x), max(density.x)) == (50, 90) and tests.x == (50, 51, 90)
    assert fractile.value == pytest.approx(191 / 3 - 1.6449 * 2 * (4 / 3) ** 0.5, abs=1e-3)
