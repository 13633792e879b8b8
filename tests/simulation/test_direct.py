from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from geordb_xl import DesignParameter, FailureMode, InputError, Output
from geordb_xl.core.methods import METHODS
from geordb_xl.simulation import records, simulate
from geordb_xl.simulation.estimates import from_counts
from geordb_xl.simulation.weighting import Weighting
from geordb_xl.simulation.workers import Workers
from tests.findings import messages
from tests.problems import WALL, WALL_PF, assert_matches, configured, standard_normals, wall


@pytest.mark.parametrize(("method", "samples"), [("mcs", 100_000), ("expanded", 1_000_000)])
def test_the_wall_matches_its_references(method, samples):
    run = simulate(configured(WALL, method=method, seed=1), wall, samples=samples)
    assert_matches(run.estimates, WALL_PF[:, :3], rounding=0.01)
    assert run.evaluations == samples * (25 if method == "mcs" else 1)


def test_the_comparison_with_references_can_fail():
    run = simulate(configured(WALL, seed=1), wall, samples=20_000)
    with pytest.raises(AssertionError):
        assert_matches(run.estimates, 1.1 * WALL_PF[:, :3], rounding=0.01)


def test_the_sheets_samples_count_per_design_also_for_expanded():
    assert simulate(configured(WALL, method="expanded", samples=100, seed=1), wall).evaluations == 2500


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_gives_one_result_on_any_number_of_workers(method):
    study = configured(WALL, method=method, seed=7, budget=50_000)
    if method == "surrogate":  # Its time grows with the designs and with the Budget.
        two_designs = [DesignParameter("a", [0.2]), DesignParameter("b_h", [1.6, 1.8])]
        study = replace(configured(study, budget=120), parameters=two_designs)
    alone = simulate(study, wall, samples=2000)
    with ThreadPoolExecutor(3) as threads:
        shared = simulate(study, wall, samples=2000, workers=Workers(threads, 3, slow_model=True))
    assert np.array_equal(alone.samples[-1].values, shared.samples[-1].values)
    assert np.array_equal(alone.estimates.pf, shared.estimates.pf)
    assert not np.array_equal(alone.estimates.pf, simulate(configured(study, seed=8), wall, samples=2000).estimates.pf)


def test_a_run_without_a_seed_reports_one_that_repeats_it():
    first = simulate(WALL, wall, samples=500)
    again = simulate(configured(WALL, seed=first.seed), wall, samples=500)
    assert np.array_equal(first.samples[0].values, again.samples[0].values)


@pytest.mark.parametrize("method", ["mcs", "expanded", "ss", "gss"])
def test_the_kept_failures_are_those_of_the_model(method):
    run = simulate(configured(WALL, method=method, seed=2), wall, samples=3000)
    for design in (0, 12, 19):
        samples = Weighting(run.samples, 2).of(design)
        factors = wall(*samples.values, *WALL.designs[design].values())
        for mode, factor in enumerate(factors, 1):
            assert np.array_equal(samples.failures(mode), np.flatnonzero(factor < 1))
        assert samples.estimates().pf == pytest.approx(run.estimates.pf[design])


def test_many_modes_are_counted_and_kept_apart():
    limits = np.linspace(-2, 2, 19)
    study = standard_normals(1, FailureMode("g", size=19), seed=1)
    run = simulate(study, lambda x: x[..., None] - limits, samples=5000)
    expected = np.mean(run.samples[0].values[0][:, None] < limits, axis=0)
    assert run.estimates.pf[0] == pytest.approx([expected[-1], *expected])
    assert Weighting(run.samples, 19).of(0).estimates().pf[1:] == pytest.approx(expected)


def test_a_mode_of_components_fails_only_when_all_do():
    modes = FailureMode("both", component="a"), FailureMode("alone", "> 1"), FailureMode("both", component="b")
    run = simulate(standard_normals(3, *modes, seed=1), lambda x, y, z: (x, z, y), samples=50_000)
    assert_matches(run.estimates, [1 - 0.75 * ndtr(1), 0.25, ndtr(-1)])


@pytest.mark.parametrize(("criterion", "pf"), [("< 1", 0), ("<= 1", 1), ("> 1", 0), (">= 1", 1)])
@pytest.mark.parametrize("on_error", ["fail", "safe"])
@pytest.mark.parametrize("method", ["mcs", "gss"])
def test_a_response_exactly_on_its_limit(criterion, pf, method, on_error):
    run = simulate(
        standard_normals(1, FailureMode("g", criterion), seed=1, method=method, on_error=on_error),
        np.ones_like,
        samples=100,
    )
    assert run.estimates.pf[0, 0] == pf


@pytest.mark.parametrize(("failures", "samples"), [(7, 1000), (1, 2), (999, 1000), (3, 10**10)])
def test_intervals_match_scipys(failures, samples):
    estimate = from_counts(np.array([failures]), samples)[0]
    expected = stats.binomtest(failures, samples).proportion_ci(method="wilsoncc")
    assert estimate.interval == pytest.approx(tuple(expected), rel=1e-5, abs=0)
    assert estimate.beta == pytest.approx(stats.norm.isf(failures / samples))


def test_no_failures_mean_a_bound_of_three_over_n():
    estimate = from_counts(np.array([0]), 1000)[0]
    assert estimate.bound and np.isnan(estimate.beta)
    assert estimate.interval == pytest.approx((0, 3e-3), rel=0.01)


def test_a_run_too_large_to_keep_still_counts_every_sample(monkeypatch):
    study = configured(WALL, seed=1)
    whole = simulate(study, wall, samples=20_000)
    monkeypatch.setattr(records, "KEPT_BYTES", 100_000)
    part = simulate(study, wall, samples=20_000)
    assert np.array_equal(part.estimates.pf, whole.estimates.pf)
    assert np.array_equal(part.samples[0].values, whole.samples[0].values[:, : part.samples[0].count])
    assert f"only the first {part.samples[0].count:,} were kept" in messages(part)[0]


def rooted(x):
    """Never below 0, but not a number for x < -1."""
    return np.sqrt(x + 1)


@pytest.mark.parametrize(("policy", "pf"), [("fail", ndtr(-1)), ("safe", 0)])
def test_failed_calculations_follow_the_policy_and_are_reported(policy, pf):
    run = simulate(standard_normals(1, seed=1, on_error=policy), rooted, samples=20_000)
    assert_matches(run.estimates, pf)
    failed = run.samples[0].values[0][run.samples[0].values[0] < -1]
    assert run.errors == len(failed)
    assert f"{len(failed):,} of 20,000" in messages(run)[0] and f"x1 = {failed[0]:.6g}" in messages(run)[0]


def test_the_policy_stop():
    with pytest.raises(InputError, match=r"On error is 'stop'.*x1 = -"):
        simulate(standard_normals(1, seed=1, on_error="stop"), rooted, samples=1000)


def test_a_failed_output_is_no_failure():
    study = replace(standard_normals(1, seed=1), outputs=[Output("root")])
    run = simulate(study, lambda x: (x + 10, rooted(x)), samples=1000)
    assert (run.errors, run.estimates.pf[0, 0]) == (0, 0)
    assert "'root' could not be calculated" in messages(run)[0]


@pytest.mark.parametrize("method", ["mcs", "ss", "gss"])
def test_a_response_that_is_always_an_error_is_refused(method):
    with pytest.raises(InputError, match="'g' is never a number"):
        simulate(standard_normals(1, method=method, seed=1), lambda x: x * np.nan, samples=100)


def test_a_dead_cell_in_a_range_is_refused_unless_it_counts_as_safe():
    study = standard_normals(1, FailureMode("g", size=2), seed=1)

    def model(x):
        return x[..., None] + [0, np.nan]

    with pytest.raises(InputError, match=r"'g\[2\]' is not a number.*set On error to 'safe'"):
        simulate(study, model, samples=100)
    assert_matches(simulate(configured(study, on_error="safe"), model, samples=1000).estimates, [0.5, 0.5, 0])


@pytest.mark.parametrize(
    ("model", "message"),
    [(lambda x: (x, x), "2 results for 1"), (lambda x: np.ones(7), "shape"), (lambda x: x * 1j, "complex")],
)
def test_a_python_model_that_returns_the_wrong_thing(model, message):
    with pytest.raises(InputError, match=message):
        simulate(standard_normals(1, seed=1), model, samples=100)
