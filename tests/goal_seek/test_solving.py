"""Goal Seek against closed forms and SciPy's scalar solvers."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special

from geordb_xl.core.errors import InputError
from tests.studies import model_of, study_book


def solver(folder, formulas, mean, sd, typed, to=0, bounds=(), **tables):
    """A Model from s, in A1, to the cells B1, B2... that Goal Seek changes. The set cells are C1, C2..."""
    formulas, typed = ([x] if isinstance(x, str | int | float) else x for x in (formulas, typed))
    cells = {"A1": mean, "A2": 1} | tables.pop("cells", {})
    cells |= {f"B{n}": x for n, x in enumerate(typed, 1)} | {f"C{n}": x for n, x in enumerate(formulas, 1)}
    numbers = range(1, len(typed) + 1)
    goals = [[f"=Model!C{min(n, len(formulas))}", to, f"=Model!B{n}", *bounds] for n in numbers]
    rows = {"variables": [["s", "normal", mean, sd, "=Model!A1"]], "goals": goals, **tables}
    return model_of(study_book(folder, cells, **rows, modes=[[f"x{n}", f"=Model!B{n}", "> 9"] for n in numbers]))


def samples(mean, sd, count=300):
    return mean + sd * np.linspace(-5, 5, count)


@pytest.mark.parametrize(
    ("formula", "mean", "sd", "typed", "exact"),
    [
        ("=104-5*A1*SQRT(B1)-B1", 10, 1, 4, lambda s: (np.sqrt(6.25 * s**2 + 104) - 2.5 * s) ** 2),
        ("=B1*EXP(B1)-A1", 30, 5.9, 1, lambda s: special.lambertw(s).real),
        ("=3*B1-A1", 0, 1, 0, lambda s: s / 3),
        ("=1E9*B1^2-A1", 10, 1.9, 1, lambda s: np.sqrt(s / 1e9)),
        ("=LN(B1)-A1", 0, 3, 2, np.exp),
        ("=1/B1-A1", 1, 0.199, 7, lambda s: 1 / s),
        ("=SQRT(B1-2)-A1", 1, 0.199, 3, lambda s: 2 + s**2),
        ("=MAX(B1,3*B1-4)-A1", 2, 1, 2, lambda s: np.minimum(s, (s + 4) / 3)),
        ("=ABS(B1^3-A1)", 8, 1, 2, np.cbrt),
        ("=(B1^3-A1)^2", 8, 1, 2.5, np.cbrt),
    ],
)
def test_one_equation_matches_its_closed_form(tmp_path, formula, mean, sd, typed, exact):
    s = samples(mean, sd)
    np.testing.assert_allclose(solver(tmp_path, formula, mean, sd, typed)(s)[0], exact(s), rtol=1e-8)


def test_one_equation_matches_brent_for_every_design(tmp_path):
    parameters = [["h", "1; 2.5; 40", "=Model!A2"]]
    model = solver(tmp_path, "=B1^3-A1*A2*(B1+A2)^2/30+COS(B1)", 10, 1, 3, to=2, parameters=parameters)
    s, heights = samples(10, 1, 40), np.array([[2.5], [40]])
    exact = [
        [optimize.brentq(lambda x: x**3 - a * h * (x + h) ** 2 / 30 + np.cos(x) - 2, 0.5, 1e3, xtol=1e-13) for a in s]  # noqa: B023
        for h in heights[:, 0]
    ]
    np.testing.assert_allclose(model(s, heights)[0], exact, rtol=1e-8)


@pytest.mark.parametrize(
    ("formula", "sd", "typed", "exact"),
    [
        ("=(B1-A1)^2-1", 1, 1, lambda s: s + 1),
        ("=(B1-A1)^2-1", 1, -0.8, lambda s: s - 1),
        ("=(B1-A1)^3-(B1-A1)", 1, 1, lambda s: s + 1),
        ("=(B1-A1)^3-(B1-A1)", 1, 0.1, lambda s: s),
        ("=SIN(B1-A1)", 3, 100, lambda s: s + 32 * np.pi),
        ("=TAN(B1-A1)-1", 1, 4, lambda s: s + 1.25 * np.pi),
    ],
)
def test_it_keeps_to_the_root_that_the_workbook_is_on(tmp_path, formula, sd, typed, exact):
    s = samples(0, sd)
    np.testing.assert_allclose(solver(tmp_path, formula, 0, sd, typed)(s)[0], exact(s), rtol=1e-8)


def test_where_the_branch_ends_the_nearest_crossing_in_the_same_direction_counts(tmp_path):
    """Between s = -2 and 2 there are three roots, and the residual falls through the middle one."""
    model, s = solver(tmp_path, "=B1^3-3*B1-A1", 2, 2, 2), samples(2, 4, 1000)
    exact = [max(root.real for root in np.roots([1, 0, -3, -a]) if not root.imag) for a in s]
    np.testing.assert_allclose(model(s)[0], exact, rtol=1e-8)


def test_a_crossing_in_the_other_direction_is_no_solution(tmp_path):
    model = solver(tmp_path, "=(B1-A1)^2-1", 0, 1, 1, bounds=(-9, 3))
    np.testing.assert_allclose(model(np.array([1.5, 2.5]))[0], [2.5, np.nan])
    failure = "Goal Seek (Uncertainty!C6) finds no Model!B1 within the bounds to set Model!C1 to 0"
    assert model.trace(0, 0, 2.5) == failure


@pytest.mark.parametrize(
    ("formula", "at_four"),
    [
        ("=IF(B1<3,B1,B1+2)-A1", 3),
        ("=A1-IF(B1<3,B1,B1+2)", 3),
        ("=IF(B1<3,B1,1/(3-B1)+B1*3)-A1", np.nan),
        ("=IF(B1<3,B1,1/(B1-3)+B1)-A1", np.nan),
        ("=B1-A1+MAX(A1-3,0)/(B1-3.05)", np.nan),
        ("=IF(B1<2.9,B1,IF(B1<3,NA(),B1+2))-A1", np.nan),
    ],
)
def test_a_finite_jump_over_zero_is_a_solution_and_a_pole_is_none(tmp_path, formula, at_four):
    (x,) = solver(tmp_path, formula, 2, 1, 2, bounds=(0, 3.1))(np.array([2.5, 4.0]))
    assert x[0] == pytest.approx(2.5)
    np.testing.assert_array_equal(x[1], at_four)


def test_a_rounded_residual_is_solved_as_closely_as_it_can_be(tmp_path):
    s = samples(9, 1)
    np.testing.assert_allclose(solver(tmp_path, "=ROUND(B1^2,3)-A1", 9, 1, 3)(s)[0], np.sqrt(s), atol=3e-4)


def test_a_root_beyond_the_bounds_is_no_solution(tmp_path):
    s = samples(9, 1)
    (x,) = solver(
        tmp_path,
        "=B1^2",
        9,
        1,
        3,
        bounds=(2.5, 3.5),
        cells={"C1": 0},
        goals=[["=Model!C1-Model!A1", 0, "=Model!B1", 2.5, 3.5]],
    )(s)
    np.testing.assert_allclose(x, np.where((s > 6.25) & (s < 12.25), np.sqrt(s), np.nan), rtol=1e-8)


def test_on_its_way_a_root_may_leave_the_bounds(tmp_path):
    s = samples(0, 1)
    exact = 2 + np.sin(2 * s)
    (x,) = solver(tmp_path, "=B1^2-(2+SIN(2*A1))^2", 0, 1, 2, bounds=(0, 2.5))(s)
    np.testing.assert_allclose(x, np.where(exact < 2.5, exact, np.nan), rtol=1e-8)


def test_the_workbook_may_hold_inputs_that_have_no_root(tmp_path):
    s = samples(9, 1)
    np.testing.assert_allclose(solver(tmp_path, "=B1^2-A1", 9, 1, 1, cells={"A1": -1})(s)[0], np.sqrt(s), rtol=1e-8)


def test_an_equation_that_never_has_a_root_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"Uncertainty!C6: Goal Seek .* finds no Model!B1"):
        solver(tmp_path, "=B1^2+A1^2+1", 9, 1, 1)


def test_a_design_with_no_root_at_the_means_may_have_one_for_a_sample(tmp_path):
    model = solver(tmp_path, "=B1^2-A1+A2", 5, 1, 2, parameters=[["h", "1; 6", "=Model!A2"]])
    np.testing.assert_allclose(model(np.array([5.0, 7.0]), np.array([[1.0], [6]]))[0], [[2, 6**0.5], [np.nan, 1]])


@pytest.mark.parametrize(
    ("values", "own", "factor"),
    [("a; b", "a", 'IF(A2="a",0,50)'), ("1; 2", 1, "VLOOKUP(A2,{1,0;2,50},2,FALSE)")],
)
def test_a_design_that_no_way_leads_to_takes_the_root_of_the_same_kind(tmp_path, values, own, factor):
    formula = f"=(B1+{factor})^2-A1"
    model = solver(tmp_path, formula, 9, 1, 3, cells={"A2": own}, parameters=[["h", values, "=Model!A2"]])
    designs = np.array([["a"], ["b"]]) if own == "a" else np.array([[1.0], [2]])
    np.testing.assert_allclose(model(np.array([4.0, 16]), designs)[0], [[2, 4], [-48, -46]], rtol=1e-8)


@pytest.mark.parametrize("typed", [(4, 1), (1, 4), (9, 0)])
def test_two_equations_together_keep_to_their_root(tmp_path, typed):
    s = samples(5, 0.3)
    found = solver(tmp_path, ["=B1+B2-A1", "=1000*(B1*B2-4)"], 5, 0.3, typed)(s)
    with np.errstate(invalid="ignore"):
        half = np.sqrt(s**2 / 4 - 4) * np.sign(typed[0] - typed[1])
    np.testing.assert_allclose(found, [s / 2 + half, s / 2 - half], rtol=1e-8)


def test_three_equations_match_minpack(tmp_path):
    def residuals(x, s):
        return [x[0] ** 2 + x[1] - s, np.exp(x[1] / 5) - x[2], x[2] * x[0] - 4]

    s = samples(10, 0.5, 20)
    model = solver(tmp_path, ["=B1^2+B2-A1", "=EXP(B2/5)-B3", "=B3*B1-4"], 10, 0.5, (3, 1, 1))
    exact = [optimize.root(residuals, [3, 1, 1], args=(a,), tol=1e-13).x for a in s]
    np.testing.assert_allclose(np.array(model(s)).T, exact, rtol=1e-8)


def test_rows_are_solved_in_the_order_of_their_dependence_and_fail_together(tmp_path):
    x, y, z = solver(tmp_path, ["=B1-IFERROR(B2,1)^3", "=B2^2-A1", "=B3-A1"], 4, 1, (1, 1, 1))(np.array([9.0, -1]))
    np.testing.assert_allclose([x, y, z], [[27, np.nan], [3, np.nan], [9, -1]], rtol=1e-8)


def test_the_wedge_of_greatest_thrust_is_rankines(tmp_path):
    phi = samples(30, 3)
    model = solver(tmp_path, "=TAN(RADIANS(B1-A1))/TAN(RADIANS(B1))", 30, 3, 50, to="max", bounds=(10, 89))
    np.testing.assert_allclose(model(phi)[0], 45 + phi / 2, rtol=1e-8)


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("=(B1-A1*4)^2+1", lambda s: [np.clip(4 * s, -3, 3)]),
        ("=MAX(B1-A1,3*(A1-B1))+1", lambda s: [s]),
        ("=MIN((B1-2)^2+A1,9*(B1+2)^2-A1)", lambda s: [np.where(s < 0, 2.0, -2.0)]),
        ("=B1+0*SQRT(B1-A1)", lambda s: [s]),
        ("=100*(B2-B1^2)^2+(A1-B1)^2+1", lambda s: [s, s**2]),
        ("=MAX(ABS(B1-A1),ABS(B2+B1-1))", lambda s: [s, 1 - s]),
        ("=COSH(B1-A1)+(B2+B1)^2+(B3-2*B2)^2", lambda s: [s, -s, -2 * s]),
        ("=(B1-A1)^2+(B2-B1)^2+EXP(B3-B2)-B3+B2+(B4-5)^2", lambda s: [s, s, s, 3 + 0 * s]),
    ],
)
def test_the_least_value_over_up_to_four_cells(tmp_path, formula, exact):
    s = samples(0, 0.25, 20)
    model = solver(tmp_path, formula, 0, 0.25, [1] * len(exact(s)), to="min", bounds=(-3, 3))
    np.testing.assert_allclose(model(s), exact(s), rtol=1e-8, atol=1e-8)


def test_a_large_constant_in_the_objective_does_not_end_a_search_early(tmp_path):
    s = samples(0, 0.25, 20)
    model = solver(tmp_path, "=1E6+MAX(ABS(B1-A1),ABS(B2+B1-1))", 0, 0.25, (1, 1), to="min", bounds=(-3, 3))
    np.testing.assert_allclose(model(s), [s, 1 - s], atol=0.02)


def test_a_valley_that_is_narrower_than_the_grid_is_found_wherever_the_design_puts_it(tmp_path):
    # The seam is a 400th of the range, lies at the depth A2, and governs in about one sample in six.
    formula = "=MIN(1+(B1-2)^2/100,A1+MIN(1,(100*(B1-A2))^2))+IF(ABS(B1-A2)<0.0125,0,MAX(1-A1,0))"
    parameters = [["depth", "3; 4", "=Model!A2"]]
    model = solver(tmp_path, formula, 1.1, 0.1, 2, to="min", bounds=(0, 10), parameters=parameters)
    s, depths = samples(1.1, 0.1, 50), np.array([[3], [3.37], [8.21], [9.55]])
    np.testing.assert_allclose(model(s, depths)[0], np.where(s < 1, depths, 2), rtol=1e-6)
    np.testing.assert_array_equal(model(s[:4], depths[:, 0])[0], model(s[:4], depths)[0].diagonal())
    assert model(s[:0], s[:0])[0].shape == (0,)


def test_a_search_whose_set_cell_is_itself_solved_for(tmp_path):
    goals = [["=Model!B2", "min", "=Model!B1", 0, 5], ["=Model!C1", 0, "=Model!B2"]]
    s = samples(2, 0.2, 20)
    found = solver(tmp_path, "=B2^2-A1-(B1-A1)^2", 2, 0.2, (1, 1), goals=goals)(s)
    np.testing.assert_allclose(found, [s, np.sqrt(s)], rtol=1e-8)


def test_a_search_with_nothing_to_find_names_its_row(tmp_path):
    model = solver(tmp_path, "=B1*SQRT(A1)", 2, 1, 1, to="max", bounds=(0, 2))
    np.testing.assert_allclose(model(np.array([1.0, -1]))[0], [2, np.nan])
    assert model.trace(0, 0, -1.0).endswith("for which Model!C1 is a number (Model!C1 gives #NUM!)")


@pytest.fixture(scope="module")
def cubic(tmp_path_factory):
    parameters = [["h", "1; 2; 3", "=Model!A2"]]
    return solver(tmp_path_factory.mktemp("cubic"), "=B1^3-3*B1-A1*A2", 2, 1, 2, parameters=parameters)


@settings(max_examples=15, deadline=None)
@given(st.lists(st.floats(-4, 9), min_size=1, max_size=12))
def test_a_sample_is_solved_alike_in_any_batch_and_after_pickling(cubic, values):
    s, designs = np.array(values), np.array([[1.0], [2], [3]])
    (together,) = pickle.loads(pickle.dumps(cubic))(s, designs)  # noqa: S301
    np.testing.assert_array_equal(together[:, 0], [cubic(s[0], h)[0] for h in designs[:, 0]])
    np.testing.assert_array_equal(together[1], cubic(s, np.full(len(s), 2.0))[0])


def test_a_long_step_does_not_leap_to_a_far_root_of_the_same_kind(tmp_path):
    model = solver(tmp_path, "=(B1+1.2)*(B1-4)*(B1-5.2)*(B1-5.8)+A1", 0, 3, 5.2)
    s = samples(0, 3, 400)
    quartic = np.poly([-1.2, 4, 5.2, 5.8])
    roots = [np.sort([root.real for root in np.roots(np.polyadd(quartic, a)) if not root.imag]) for a in s]
    last_falling = [real[-2] for real in roots]
    assert 0 < np.count_nonzero(np.array(last_falling) > 4.4) < len(s)
    np.testing.assert_allclose(model(s)[0], last_falling, rtol=1e-8)


def test_a_long_step_does_not_leap_over_a_hump_to_a_later_root(tmp_path):
    """The residual is x - s, but for a narrow hump at 3 that crosses zero first."""
    model = solver(tmp_path, "=B1+8*EXP(0-((B1-3)/0.4)^2)-A1", 1, 0.01, 1)
    s = np.linspace(6, 9, 13)
    first = [optimize.brentq(lambda x, a=a: x + 8 * np.exp(-(((x - 3) / 0.4) ** 2)) - a, 1, 3) for a in s]
    np.testing.assert_allclose(model(s)[0], first, rtol=1e-7)
