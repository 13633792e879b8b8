"""`size` against closed forms, on models whose beta can be read off."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

import geordb_xl as gx
from geordb_xl.analysis.size.outcome import turning_value
from geordb_xl.core.round_numbers import round_numbers
from geordb_xl.core.sizing import Profile
from tests.findings import codes
from tests.problems import standard_normals

TARGET = 1e-3
BETA = -ndtri(TARGET)


def ranged(name, lower, upper):
    return gx.DesignParameter(name, lower=lower, upper=upper)


def sized(model, *parameters, modes=("g",), variables=1, **keywords):
    study = standard_normals(variables, *map(gx.FailureMode, modes), target_pf=TARGET)
    return gx.size(replace(study, parameters=parameters), model=model, seed=1, **keywords)


def test_one_parameter_without_a_cost_begins_to_meet_at_three_digits_on_the_safe_side():
    result = sized(lambda x, a: a - x, ranged("a", 0, 10))
    a = result.optimal.parameters["a"]
    assert BETA < a < 1.01 * BETA
    assert a == round(a, 2)
    assert "begins to meet" in result.summary[0] and "safe side is a larger a" in result.summary[0]
    assert "safe side is a smaller a" in sized(lambda x, a: 10 - a - x, ranged("a", 0, 10)).summary[0]
    assert [design.verdict for design in result.designs] == ["misses", "meets", "meets"]
    assert codes(result) == []


def test_a_load_is_sized_to_the_greatest_value_that_meets():
    q = sized(lambda x, q: 10 - q - x, ranged("q", 0, 20)).optimal.parameters["q"]
    assert 0.99 * (10 - BETA) < q < 10 - BETA


def test_if_every_value_meets_the_least_safe_is_chosen_and_its_bound_named():
    result = sized(lambda x, q: 10 - q - x, ranged("q", 0, 2))
    assert result.optimal.parameters == {"q": 2}
    assert "begins" not in result.summary[0]
    assert "q lies on its upper bound of 2, so a wider range may hold a leaner design" in result.summary[1]


def test_a_wider_range_is_not_advised_where_it_could_only_cost_more():
    result = sized(lambda x, a: a - x, gx.DesignParameter("a", [2, 3, 4]), cost=np.abs)
    assert result.summary[1] == "Here a lies on its upper bound of 4."


@pytest.mark.parametrize("margin", [lambda g: g, np.sign], ids=["smooth", "pass or fail"])
def test_two_parameters_are_traded_by_their_costs(margin):
    result = sized(
        lambda x, a, b: margin(np.sqrt(a * b) - x), ranged("a", 0, 10), ranged("b", 0, 10), cost=lambda a, b: a + 2 * b
    )
    a, b = result.optimal.parameters.values()
    assert np.sqrt(a * b) > BETA
    assert a + 2 * b < 1.01 * np.sqrt(8) * BETA


def test_a_cost_with_steps_is_used_to_the_full():
    result = sized(
        lambda x, a, b: np.sqrt(a * b) - x,
        ranged("a", 0.1, 9),
        ranged("b", 0.1, 9),
        cost=lambda a, b: np.ceil(a) + 3 * np.ceil(b),
    )
    assert result.optimal.cost == 11  # 5 x 2 is the cheapest whole product above beta squared, 9.55.


def test_each_name_is_tried_with_the_number_that_suits_it():
    strengths, prices = {"A": 1, "B": 2, "C": 3, "D": 4}, {"A": 1, "B": 1.9, "C": 3.2, "D": 3.9}

    def of(table, names):
        return np.vectorize(table.get, otypes=[float])(names)

    result = sized(
        lambda x, name, d: of(strengths, name) * d - x,
        gx.DesignParameter("name", list("DBAC")),
        ranged("d", 0.5, 4),
        cost=lambda name, d: of(prices, name) * d,
    )
    assert result.optimal.parameters["name"] == "B"
    assert result.optimal.parameters["d"] == pytest.approx(BETA / 2, rel=0.01)


def test_rays_that_mislead_at_a_corner_give_way_to_samples():
    def cost(a, b):
        return a**2 + b**2

    both = ranged("a", 0, 4), ranged("b", 0, 4)
    result = sized(lambda x, y, a, b: np.maximum(a - x, b - y), *both, variables=2, cost=cost, precision=0.1)
    a, b = result.optimal.parameters.values()
    assert ndtr(-a) * ndtr(-b) < TARGET
    assert cost(a, b) < 1.05 * 2 * ndtri(np.sqrt(TARGET)) ** 2


def test_a_rare_load_case_that_rays_cannot_weigh_is_sized_on_samples():
    study = gx.Study(
        variables=[
            gx.Variable("flood", "discrete", values=[0, 1], probabilities=[0.99, 0.01]),
            gx.Variable("x", mean=0, sd=1),
        ],
        parameters=[ranged("a", 0, 10), ranged("b", 0, 10)],
        modes=[gx.FailureMode("g")],
        settings=gx.Settings(target_pf=TARGET, precision=0.1, seed=1),
    )
    result = gx.size(study, model=lambda flood, x, a, b: np.where(flood, b, a) - x, cost=lambda a, b: a + 0.2 * b)
    a, b = result.optimal.parameters.values()
    assert 0.75 * TARGET < 0.99 * ndtr(-a) + 0.01 * ndtr(-b) < TARGET


def test_a_thin_layer_that_no_ray_meets_still_sets_the_size():
    def model(x, y, z, a):
        return np.where((np.abs(y - 1) < 0.02) & (z > a - 3), -1, a - x)

    a = sized(model, ranged("a", 2, 8), variables=3, precision=0.1).optimal.parameters["a"]
    assert 0.5 * TARGET < (ndtr(1.02) - ndtr(0.98)) * ndtr(3 - a) + ndtr(-a) < TARGET


def test_a_window_of_cheap_safe_designs_is_found_and_its_turn_is_warned_of():
    result = sized(lambda x, a: 0.35 * a + 2.7 * np.exp(-((a - 2) ** 2) / 0.3) - x, ranged("a", 0, 10), cost=np.abs)
    assert 1.8 < result.optimal.parameters["a"] < 1.87
    assert codes(result) == ["not-monotone"]
    assert "a cheaper design may exist" in result.warnings[0]


def test_if_nothing_meets_the_safest_design_is_given():
    result = sized(lambda x, a, b: a + b - x, ranged("a", 0, 1), ranged("b", 0, 1), cost=np.add)
    assert result.optimal is None
    assert result.design(a=1, b=1).verdict == "misses"
    assert "The safest that was found is a = 1, b = 1" in result.summary[0]


def test_the_governing_modes_are_named_with_their_shares():
    result = sized(
        lambda x, y, z, a: (a - x, a - y, a + 2 - z), ranged("a", 1, 5), modes=("g", "h", "rare"), variables=3
    )
    assert "'g' (" in result.summary[1]
    assert "'h' (" in result.summary[1]
    assert "rare" not in result.summary[1]


def test_the_chosen_design_has_its_direct_check_and_its_failed_calculations():
    result = sized(lambda x, y, a: np.where(y > 3.5, np.nan, a - x), ranged("a", 1, 5), variables=2)
    assert result.optimal.excluded_pf < TARGET
    assert result.optimal.system.pf_failed_calculations == pytest.approx(ndtr(-3.5), rel=0.15)
    assert result.optimal.parameters["a"] == pytest.approx(-ndtri(TARGET - ndtr(-3.5)), rel=0.01)


@pytest.mark.parametrize("budget", [1, 90, 7000, 20_000])
def test_a_short_budget_is_kept_to_and_gives_no_false_verdict(budget):
    calls = []

    def model(x, a, b):
        calls.append(np.broadcast(x, a, b).size)
        return np.sqrt(a * b) - x

    result = sized(model, ranged("a", 0, 10), ranged("b", 0, 10), cost=np.add, budget=budget)
    assert sum(calls) == result.evaluations <= budget
    assert "budget-spent" in codes(result)
    assert all(np.prod(list(one.parameters.values())) > BETA**2 for one in result.designs if one.verdict == "meets")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ((), "nothing to size"),
        ((ranged("a", 0, 1), ranged("b", 0, 1)), "no Cost by which to weigh 'a' against 'b'"),
        ((ranged("a", 2, 1),), "the lower first"),
        ((ranged("a", 0, np.inf),), "finite numbers"),
        ((gx.DesignParameter("a", lower=1),), "both ends"),
        ((gx.DesignParameter("a", [1, 2], lower=1, upper=2),), "either its values or a range"),
    ],
)
def test_a_study_that_does_not_say_what_to_seek_is_refused(parameters, message):
    with pytest.raises(gx.InputError, match=message):
        sized(lambda x, *_: x, *parameters)


@pytest.mark.parametrize(
    ("pf", "turn"),
    [((0.1, 0.01, 0.001), None), ((0.1, 0.001, 0.01), 2), ((0.0, 0.1, 0.0), 2), ((0.1, 0.09, 0.1), None)],
)
def test_a_profile_turns_only_beyond_its_intervals(pf, turn):
    assert turning_value(Profile("a", (1, 2, 3), pf, tuple(np.divide(pf, 1.2)), tuple(np.multiply(pf, 1.2)))) == turn


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(-1e6, 1e6).map(lambda number: round(number, 4)), st.floats(1e-3, 1e6))
def test_round_numbers_span_any_range_in_order(lower, width):
    numbers = round_numbers(lower, lower + width)
    assert (numbers[0], numbers[-1]) == (lower, lower + width)
    assert np.all(np.diff(numbers) > 0)
    assert 10 <= len(numbers) < 20_000


def test_round_numbers_have_three_digits_unless_that_leaves_too_few():
    assert round_numbers(1, 5) == tuple(np.arange(100, 501) / 100)
    assert round_numbers(-5, -1) == tuple(np.arange(-500, -99) / 100)
    assert round_numbers(101, 104) == tuple(np.arange(1010, 1041) / 10)


@pytest.mark.parametrize(("beta", "advice"), [(lambda b: 1 + b / 4, "a wider range"), (lambda b: 2.5, "levelled off")])
def test_a_wider_range_is_advised_only_where_the_design_is_still_getting_safer(beta, advice):
    study = gx.Study(
        variables=[gx.Variable("x", mean=0, sd=1), gx.Variable("y", mean=0, sd=1)],
        parameters=[gx.DesignParameter("b", lower=2, upper=6)],
        modes=[gx.FailureMode("sliding"), gx.FailureMode("stem")],
        settings=gx.Settings(target_pf=1e-4),
    )
    result = gx.size(study, model=lambda x, y, b: (x + b, y + beta(b)), cost=lambda b: b, seed=1)
    assert result.optimal is None and advice in result.summary[1]
