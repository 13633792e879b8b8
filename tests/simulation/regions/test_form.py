import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from geordb_xl.simulation.regions.form import FARTHEST, find_design_points
from geordb_xl.simulation.regions.probes import search_from_origin


def search(margin, *starts, **options):
    """The design points of one margin, and the number of evaluations that each search took."""
    counts = np.zeros(len(starts), int)

    def limit_state(u, searches):
        np.add.at(counts, searches, 1)
        return np.array(margin(*u))

    return find_design_points(limit_state, np.array(starts, float).T, **options), counts


@given(st.floats(-8, 8), st.floats(0, 6.3), st.floats(-30, 30), st.floats(-5, 5))
def test_a_plane_is_found_at_any_scale_from_any_start(beta, angle, log_scale, start):
    normal = np.array([np.cos(angle), np.sin(angle)])
    found, _ = search(lambda x, y: 10**log_scale * (beta - normal[0] * x - normal[1] * y), (start, 1))
    assert found.converged.all() and found.beta == pytest.approx([beta], abs=1e-3)
    assert found.u[:, 0] == pytest.approx(beta * normal, abs=1e-3)


@pytest.mark.parametrize("curvature", [-0.15, 0.1, 0.5, 2])
def test_curved_limit_states_on_which_plain_hl_rf_creeps_or_diverges(curvature):
    def height(y):
        return 3 + curvature * (y - 0.5) ** 2

    found, counts = search(lambda x, y: height(y) - x, (0, 0))
    assert found.converged.all() and counts[0] < 100
    assert found.beta[0] == pytest.approx(minimize_scalar(lambda y: np.hypot(y, height(y))).fun, abs=1e-4)


@pytest.mark.parametrize("margin", [lambda x: np.exp(3 * (x + 4)) - 1, lambda x: 1 - np.exp(-3 * (x + 4))])
def test_margins_that_are_far_from_linear(margin):
    found, _ = search(margin, (0,), (-6,), (1,))
    assert found.converged.all() and found.beta == pytest.approx([4] * 3, abs=1e-4)


def test_a_step_that_overshoots_into_level_ground_comes_back():
    found, _ = search(lambda x: np.maximum(1 - np.exp(-2 * (x + 2)), -0.5), (0,))
    assert found.converged.all() and found.beta == pytest.approx([2], abs=1e-4)


def test_a_start_may_lie_as_far_out_as_a_sample_of_a_random_field():
    found, _ = search(lambda *u: 3 + u[0], np.full(400, -2.0))
    assert found.converged.all() and found.beta == pytest.approx([3])


def test_each_search_has_its_own_margin_and_a_finished_one_costs_no_more():
    counts = np.zeros(2, int)

    def limit_state(u, searches):
        np.add.at(counts, searches, 1)
        return np.where(searches == 0, 2 - u[0], np.exp(u[1] + 5) - 1)

    found = find_design_points(limit_state, np.zeros((2, 2)))
    assert found.u == pytest.approx(np.array([[2, 0], [0, -5]]), abs=1e-4)
    assert counts[0] == 6 < counts[1]


def test_the_far_side_of_a_failure_region_is_no_design_point():
    found, _ = search(lambda x, y: np.hypot(x - 4, y) - 1, (5, 0), (6, 1))
    assert found.converged.all() and found.beta == pytest.approx([3, 3], abs=1e-4)


def test_components_meet_in_a_corner_unless_the_origin_fails():
    found, _ = search(lambda x, y: [1 - x, 1e6 * (2 - y), x - 9, np.full_like(x, -np.inf)], (0, 0), (4, 4))
    assert found.converged.all() and found.u == pytest.approx(np.array([[1, 1], [2, 2]]), abs=1e-4)
    found, _ = search(lambda x, y: [x - 3, 1e-6 * (y - 2)], (0, 0))
    assert found.converged.all() and found.beta == pytest.approx([-2], abs=1e-4)


@pytest.mark.parametrize(
    ("margin", "most"),
    [
        (lambda x, y: np.ones_like(x), 4),
        (lambda x, y: np.zeros_like(x), 4),
        (lambda x, y: np.where(x < -2, -1.0, 1.0), 4),
        (lambda x, y: np.full_like(x, np.nan), 2),
        (lambda x, y: np.full_like(x, -np.inf), 2),
        (lambda x, y: np.where(x < -2, -np.inf, 4 + x), 70),
        (lambda x, y: 1 + x**2 + y**2, 70),
        (lambda x, y: [1 - x, x + 1], 70),
        (lambda x, y: 100 + x, 30),
    ],
)
def test_a_search_with_nothing_to_find_ends_soon_and_quietly(margin, most):
    found, counts = search(margin, (0, 0), (1, -1))
    assert not found.converged.any() and counts.max() <= most
    assert np.all(np.abs(found.beta) < 2 * FARTHEST)


def test_long_steps_over_a_rounded_response_do_not_lean_to_one_side():
    """A forward difference of half an SD would find a slope across this parabola's axis, where there is none."""
    (found,) = search_from_origin(lambda u, _: np.round(3 - u[0] + 0.3 * u[1] ** 2, 2), 2, 1, is_rounded=True)
    assert found.regions[0].u == pytest.approx([3, 0], abs=0.05)
