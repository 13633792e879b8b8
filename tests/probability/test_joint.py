import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from geordb_xl import Correlation, InputError, Study, Variable
from geordb_xl.probability.joint import joint_distribution


def joint(variables, *pairs):
    return joint_distribution(Study(variables=variables, correlations=[Correlation(*pair) for pair in pairs]))


def coefficient(first, second, value):
    return joint([first, second], (first.name, second.name, value)).cholesky[1, 0]


@pytest.mark.parametrize("value", [-0.4, 0.3, 0.95, 0.9999])
def test_two_lognormals_match_the_closed_form(value):
    pair = Variable("x", "lognormal", mean=1e-10, cov=0.8), Variable("y", "lognormal", mean=50, cov=0.8)
    assert coefficient(*pair, value) == pytest.approx(math.log1p(value * 0.64) / math.log1p(0.64), abs=1e-9)


@pytest.mark.parametrize("value", [-0.9999, 0.5, 0.9999])
def test_two_uniforms_match_the_closed_form(value):
    pair = (Variable(name, "uniform", lower=0, upper=1) for name in "xy")
    assert coefficient(*pair, value) == pytest.approx(2 * math.sin(math.pi * value / 6), abs=1e-8)


MIXED = [
    Variable("a", "Gumbel", mean=10, sd=3),
    Variable("free", mean=0, sd=1),
    Variable("b", "beta", mean=3, sd=1, lower=0, upper=10),
    Variable("c", "lognormal", mean=2, cov=0.5, upper=4),
]
PAIRS = [("a", "b", 0.6), ("c", "a", -0.4)]


def test_samples_have_the_stated_pearson_correlations():
    values = joint(MIXED, *PAIRS).to_physical(np.random.default_rng(1).standard_normal((4, 100_000)))
    expected = [[1, 0, 0.6, -0.4], [0, 1, 0, 0], [0.6, 0, 1, 0], [-0.4, 0, 0, 1]]
    assert np.corrcoef(values) == pytest.approx(np.array(expected), abs=4 / math.sqrt(100_000))


MIXED_JOINT = joint(MIXED, *PAIRS)


@given(st.lists(st.floats(-3, 3), min_size=4, max_size=4))
def test_the_joint_transform_round_trips(u):
    u = np.array(u)[:, None]
    assert MIXED_JOINT.to_normal(MIXED_JOINT.to_physical(u)) == pytest.approx(u, abs=1e-7)


def test_the_density_of_correlated_normals():
    ours = joint([Variable("x", mean=1, sd=2), Variable("y", mean=-3, sd=0.5)], ("x", "y", 0.8))
    points = np.array([[0.0, 4.0, 1.0], [-3.0, -2.0, -4.0]])
    expected = stats.multivariate_normal([1, -3], [[4, 0.8], [0.8, 0.25]]).logpdf(points.T)
    assert ours.log_density(points) == pytest.approx(expected)


NORMALS = [Variable(name, mean=0, sd=1) for name in "wxyz"]
SKEWED = [Variable(name, "lognormal", mean=1, cov=1) for name in "xyz"]


@pytest.mark.parametrize(
    ("variables", "pairs", "message"),
    [
        (NORMALS, [("x", "y", 1.2)], "'x' and 'y' cannot have a correlation of 1.2"),
        (NORMALS, [("x", "q", 0.2)], "'q' is not a random variable"),
        (NORMALS, [("x", "x", 0.2)], "with itself"),
        (NORMALS, [("x", "y", 0.2), ("y", "x", 0.3)], "two different"),
        (NORMALS, [("w", "x", 0.1), ("x", "y", 0.9), ("y", "z", 0.9), ("x", "z", -0.9)], "among x, y, z contradict"),
        (SKEWED, [("x", "y", -0.7)], "'x' and 'y' can only correlate between -0.5000 and 1.0000"),
        (SKEWED, [("x", "y", -0.4), ("y", "z", -0.4), ("x", "z", -0.4)], "cannot all hold with these distributions"),
        ([*NORMALS, Variable("k", mean=1, sd=0)], [("x", "k", 0.5)], "'k' is constant"),
    ],
)
def test_impossible_correlations_are_refused_by_name(variables, pairs, message):
    with pytest.raises(InputError, match=message):
        joint(variables, *pairs)
