"""Subset simulation and its generalization, which share their chains, levels and error estimates."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from geordb_xl import FailureMode, InputError
from geordb_xl.simulation import simulate
from geordb_xl.simulation.subset.chains import grow_chains
from tests.findings import messages
from tests.problems import (
    RARE_EVENTS,
    WALL,
    WALL_PF,
    WEDGE,
    WEDGE_PF,
    assert_matches,
    configured,
    standard_normals,
    wall,
    wedge,
)

both_methods = pytest.mark.parametrize("method", ["ss", "gss"])


def run_one(method, model, samples=1000, **settings):
    return simulate(standard_normals(1, method=method, seed=1, **settings), model, samples=samples)


def test_chains_keep_the_conditional_distribution():
    rng = np.random.default_rng(1)
    seeds = np.array([stats.truncnorm(2, np.inf).rvs(700, random_state=rng), rng.standard_normal(700)])
    chains = grow_chains((seeds,), 10_000, lambda u: (u[0] > 2, (u,)), 0.6, rng)
    last = chains.samples[0][:, -700:]
    assert stats.kstest(last[0], stats.truncnorm(2, np.inf).cdf).pvalue > 0.01
    assert stats.kstest(last[1], "norm").pvalue > 0.01
    assert chains.acceptance_rate == pytest.approx(0.44, abs=0.04)
    assert set(np.bincount(chains.seed)) == {14, 15}


@pytest.mark.parametrize(("method", "samples"), [("ss", 50_000), ("gss", 5000)])
def test_the_wall_is_resolved_on_a_tenth_of_the_direct_evaluations(method, samples):
    run = simulate(configured(WALL, method=method, seed=1), wall, samples=samples)
    assert_matches(run.estimates, WALL_PF[:, :3], rounding=0.01)
    assert not run.estimates.bound[:, 0].any() and run.estimates.cov[:, 0].max() < 0.25
    assert run.evaluations < 2_500_000


def test_gss_stops_calculating_a_design_once_its_events_are_reached():
    run = simulate(configured(WALL, method="gss", seed=1), wall, samples=1000)
    by_chains = 1000 * (run.samples[0].lineage.depth + 1).sum()
    assert by_chains < 0.8 * 25 * run.drawn and 0 < run.evaluations - by_chains <= 25 * 1500


def test_one_gss_run_gives_all_four_modes_of_the_wedge():
    run = simulate(configured(WEDGE, seed=1), wedge, samples=5000)
    assert not run.estimates.bound.any()
    assert_matches(run.estimates, WEDGE_PF, rounding=0.01)
    assert sum(level.events_reached for level in run.levels) == 5


def test_gss_gives_bounds_below_the_smallest_pf():
    run = simulate(configured(WEDGE, seed=1, smallest_pf=None), wedge, samples=1000)
    assert run.estimates.bound[0].tolist() == [False, False, False, True, True]
    assert np.all((WEDGE_PF[3:] < run.estimates.high[0, 3:]) & (run.estimates.high[0, 3:] < WEDGE_PF[0] / 100))


def test_gss_descends_although_many_unrelated_modes_would_fill_every_level():
    study = standard_normals(60, FailureMode("g", size=60), method="gss", seed=1, smallest_pf=1e-6)
    run = simulate(study, lambda *x: 3.5 - np.stack(x, axis=-1), samples=4000)
    assert run.estimates.pf[0, 0] == pytest.approx(1 - ndtr(3.5) ** 60, rel=4 * run.estimates.cov[0, 0])
    assert run.estimates.pf[0, 1:].mean() == pytest.approx(ndtr(-3.5), rel=0.3)


@both_methods
@pytest.mark.parametrize("name", RARE_EVENTS)
@pytest.mark.slow
def test_intervals_cover_the_truth(chains_alone, name, method):
    """The quick form of the coverage benchmark: a true rate of 90% fails this once in 500."""
    study, model, truth = RARE_EVENTS[name]
    runs = [simulate(configured(study, method=method, seed=seed), model, samples=500) for seed in range(40)]
    pf, low, high = (np.array([getattr(run.estimates, part)[0, 0] for run in runs]) for part in ("pf", "low", "high"))
    assert np.count_nonzero((low <= truth) & (truth <= high)) >= 30
    assert abs(pf.mean() - truth) < 4 * stats.sem(pf)
    assert 0.5 < np.median(np.log(high / low)) / (4 * np.log(pf).std()) < 2


def test_intervals_cover_the_truth_with_two_seeds_a_level(chains_alone):
    study, model, truth = RARE_EVENTS["sphere in 6 dimensions"]
    runs = [simulate(configured(study, method="ss", seed=seed), model, samples=20) for seed in range(60)]
    assert sum(run.estimates.low[0, 0] <= truth <= run.estimates.high[0, 0] for run in runs) >= 55


@both_methods
@pytest.mark.parametrize(("shift", "pf"), [(-50, 1.0), (0, 0.5), (1, ndtr(-1))])
def test_a_large_pf_needs_only_the_first_level(method, shift, pf):
    run = run_one(method, lambda x: x + shift)
    assert len(run.levels) == 1
    assert_matches(run.estimates, pf)


@both_methods
@pytest.mark.parametrize(
    "model",
    [lambda x: 1 + x**2, lambda x: 1 + np.exp(x), np.ones_like, lambda x: np.maximum(x, 0) + 1, lambda x: x + 40],
    ids=["least value", "asymptote", "flat", "plateau", "far"],
)
def test_an_unreachable_failure_region_gives_a_bound(method, model):
    run = run_one(method, model)
    estimate = run.estimates[0, 0]
    assert estimate.bound and estimate.pf == 0 < estimate.interval[1] < 0.03
    assert any("was not reached" in warning for warning in messages(run))


@both_methods
@pytest.mark.parametrize(
    ("model", "pf"),
    [
        (lambda x: np.floor(x + 4), ndtr(-4)),
        (lambda x: np.where(x < -2, -1, 1), ndtr(-2)),
        (lambda x: np.where(x < -4.5, -1, 1), ndtr(-4.5)),
        (lambda x: np.where(x < -2.5, x + 3.5, np.maximum(x, 1)), ndtr(-3.5)),
        (lambda x: np.sqrt(x + 3.5) + 1, ndtr(-3.5)),
    ],
    ids=["steps", "yes or no", "rare yes or no", "plateau on the way", "failed calculations"],
)
def test_awkward_responses_give_the_right_answer_or_an_honest_bound(method, model, pf):
    assert_matches(run_one(method, model, samples=4000).estimates, pf)


@both_methods
def test_a_flat_mode_does_not_hold_back_the_others(method):
    study = standard_normals(1, FailureMode("flat"), FailureMode("g"), method=method, seed=1)
    run = simulate(study, lambda x: (np.ones_like(x), x + 4), samples=2000)
    assert run.estimates.bound[0].tolist() == [False, True, False]
    assert_matches(run.estimates, [ndtr(-4), 0, ndtr(-4)])


@both_methods
@pytest.mark.parametrize(("samples", "p0"), [(20, 0.1), (333, 0.1), (1000, 0.137), (1000, 0.5)])
def test_any_number_of_samples_and_seeds(method, samples, p0):
    run = run_one(method, lambda x: x + 3, samples=samples, p0=p0)
    low, high = run.estimates[0, 0].interval
    assert low <= ndtr(-3) <= high
    assert all(level.conditional_probability == level.seeds / samples for level in run.levels[1:])
    assert any("seeds" in warning for warning in messages(run)) == (samples == 20)


@both_methods
def test_a_handful_of_samples_gives_wide_intervals_not_wrong_ones(method):
    studies = (standard_normals(2, method=method, seed=seed) for seed in range(60))
    intervals = [simulate(study, lambda x, y: x + 3, samples=10).estimates[0, 0].interval for study in studies]
    assert sum(low <= ndtr(-3) <= high for low, high in intervals) >= 54


@both_methods
def test_the_margins_distribution(method):
    tails = run_one(method, lambda x: x + 4, samples=20_000).tails
    middle = tails.x[0] > 0
    assert np.log(tails.y[0, middle]) == pytest.approx(np.log(ndtr(tails.x[0, middle] - 4)), abs=0.35)


def test_too_many_samples_a_level_are_refused_at_once():
    with pytest.raises(InputError, match="samples per level, not 100,000,000"):
        simulate(configured(WALL, method="gss"), wall, samples=10**8)
