import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import ndtr

from geordb_xl import InputError, Variable
from geordb_xl.probability.distributions import marginal
from geordb_xl.probability.families import DISTRIBUTIONS, distribution_name

BY_MOMENTS = ["normal", "lognormal", "uniform", "gamma", "exponential", "Gumbel", "Gumbel min", "Weibull"]
UNBOUNDED = ["normal", "lognormal", "gamma", "Gumbel", "Gumbel min", "Weibull"]


def of(distribution, **statistics):
    return marginal(Variable("x", distribution, **statistics))


def moments(distribution):
    """By quadrature over the transform, which is what the samples follow."""
    z = np.linspace(-8, 8, 4001)
    x, density = distribution.to_physical(z), stats.norm.pdf(z)
    mean = integrate.simpson(x * density, x=z)
    return mean, math.sqrt(integrate.simpson((x - mean) ** 2 * density, x=z))


@pytest.mark.parametrize("mean", [1e-10, 35, 2e9])
@pytest.mark.parametrize("name", BY_MOMENTS)
def test_samples_have_the_stated_mean_and_sd_at_any_scale(name, mean):
    assert moments(of(name, mean=mean, cov=0.3)) == pytest.approx((mean, 0.3 * mean), rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("name", "statistics", "expected"),
    [
        ("uniform", {"lower": 2, "upper": 8}, (5, math.sqrt(3))),
        ("triangular", {"lower": 0, "mode": 3, "upper": 9}, (4, math.sqrt(3.5))),
        ("triangular", {"lower": 0, "mean": 4, "upper": 9}, (4, math.sqrt(3.5))),
        ("beta", {"lower": 20, "upper": 45, "mean": 35, "sd": 3.5}, (35, 3.5)),
        ("beta", {"mean": 0.3, "sd": 0.1}, (0.3, 0.1)),
        ("exponential", {"mean": 4}, (4, 4)),
        ("normal", {"mean": -20, "cov": 0.1}, (-20, 2)),
        ("normal", {"mean": 0, "sd": 1, "lower": 0}, (math.sqrt(2 / math.pi), math.sqrt(1 - 2 / math.pi))),
        ("exponential", {"mean": 4, "lower": 10}, (14, 4)),
        ("lognormal", {"mean": 5, "sd": 0}, (5, 0)),
        ("constant", {"mean": 5}, (5, 0)),
    ],
)
def test_moments_match_closed_forms(name, statistics, expected):
    distribution = of(name, **statistics)
    assert moments(distribution) == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert (distribution.mean, distribution.sd) == pytest.approx(expected, rel=1e-6)


def test_far_tails_match_closed_forms():
    scale = 2 * math.sqrt(6) / math.pi
    gumbel = 10 - np.euler_gamma * scale - scale * math.log(-math.log1p(-ndtr(-8)))
    assert of("Gumbel", mean=10, sd=2).to_physical(np.array([8.0])) == pytest.approx([gumbel], rel=1e-12)
    exponential = of("exponential", mean=3).to_physical(np.array([-8.0, 8.0]))
    assert exponential == pytest.approx([3 * ndtr(-8), -3 * math.log(ndtr(-8))], rel=1e-12, abs=0)


def test_truncation_deep_in_a_tail_matches_scipy():
    z = np.linspace(-4, 4, 9)
    ours = of("normal", mean=0, sd=1, lower=6, upper=7).to_physical(z)
    assert ours == pytest.approx(stats.truncnorm(6, 7).ppf(ndtr(z)), rel=1e-10)


@given(st.sampled_from(UNBOUNDED), st.floats(-8, 8), st.floats(-10, 9), st.floats(0.02, 1))
def test_the_transform_round_trips_out_to_eight(name, z, magnitude, cov):
    distribution = of(name, mean=10**magnitude, cov=cov)
    assert distribution.to_normal(distribution.to_physical(np.array([z]))) == pytest.approx([z], abs=1e-7)


@given(st.sampled_from(UNBOUNDED), st.floats(-3, 3))
def test_the_density_is_the_slope_of_the_transform(name, z):
    distribution = of(name, mean=10, sd=3, lower=4, upper=15)
    before, x, after = distribution.to_physical(z + np.array([-1e-4, 0, 1e-4]))
    assert 4 <= before < after <= 15
    slope = stats.norm.pdf(z) * 2e-4 / (after - before)
    assert np.exp(distribution.log_density(np.array([x]))) == pytest.approx([slope], rel=1e-5)


@pytest.mark.parametrize(
    ("typed", "name"), [("Gaussian", "normal"), ("LOG-NORMAL", "lognormal"), ("gumbel_min", "Gumbel min")]
)
def test_other_spellings(typed, name):
    assert distribution_name(Variable("x", typed)) == name


def test_no_spelling_belongs_to_two_distributions():
    for name, family in DISTRIBUTIONS.items():
        assert {distribution_name(Variable("x", other)) for other in (name, *family.other_names)} == {name}


@pytest.mark.parametrize(
    ("name", "statistics", "message"),
    [
        ("lognromal", {"mean": 1, "sd": 1}, "Did you mean 'lognormal'"),
        ("normal", {"mean": 1, "sd": -1}, "negative SD"),
        ("lognormal", {"mean": 1, "cov": 1e200}, "too extreme"),
        ("normal", {"mean": 1, "sd": 1e-308}, "too extreme"),
        ("normal", {"mean": 1, "sd": 1e-20}, "lost in rounding"),
        ("normal", {"mean": 1}, "no SD or COV"),
        ("normal", {"mean": 0, "cov": 0.1}, "use the SD"),
        ("normal", {"mean": 10, "sd": 1, "cov": 0.2}, "Clear one"),
        ("normal", {"mean": math.inf, "sd": 1}, "finite"),
        ("normal", {"mean": 0, "sd": 1, "lower": 2, "upper": 1}, "not below"),
        ("normal", {"mean": 0, "sd": 1, "lower": 30}, "next to no probability"),
        ("normal", {"mean": 0, "sd": 1, "mode": 0}, "only a triangular"),
        ("lognormal", {"mean": -1, "sd": 1}, "always positive"),
        ("uniform", {"lower": 0}, "no Upper"),
        ("uniform", {"lower": 0, "upper": 1, "mean": 0.7}, "mean of 0.5"),
        ("uniform", {"lower": 0, "upper": 1, "mean": 0.5, "sd": 0.1}, "SD of 0.2887"),
        ("triangular", {"lower": 0, "upper": 1, "mode": 2}, "outside its bounds"),
        ("beta", {"lower": 0, "upper": 1, "mean": 0.5, "sd": 0.6}, "must be below 0.5"),
        ("beta", {"mean": 30, "sd": 3}, "outside its range"),
        ("constant", {"mean": 1, "sd": 1}, "has a spread"),
    ],
)
def test_impossible_statistics_are_refused(name, statistics, message):
    with pytest.raises(InputError, match=message):
        of(name, **statistics)


def test_a_gumbel_is_scipys_far_into_both_tails():
    ours = marginal(Variable("q", "Gumbel", mean=10, sd=3))
    theirs = stats.gumbel_r(10 - np.euler_gamma * 3 * 6**0.5 / np.pi, 3 * 6**0.5 / np.pi)
    z = np.linspace(-12, 12, 49)
    x = np.where(z < 0, theirs.ppf(stats.norm.cdf(z)), theirs.isf(stats.norm.sf(z)))
    np.testing.assert_allclose(ours.to_physical(z), x, rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(ours.to_normal(x), z, atol=1e-10)
    np.testing.assert_allclose(ours.log_density(x), theirs.logpdf(x), rtol=1e-12)
