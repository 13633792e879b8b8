from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import chdtrc, ndtr

import geordb_xl as gx
from geordb_xl.analysis.choice import choose_design
from geordb_xl.simulation import records, simulate
from geordb_xl.simulation.weighting import Weighting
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
    summed,
    wall,
    wedge,
)


def auto(study, model, costs=None, **settings):
    study = standard_normals(study) if isinstance(study, int) else study
    return simulate(configured(study, **{"method": "auto", "seed": 1, **settings}), model, costs=costs)


def of_betas(betas, **settings):
    """Each design is a reliability index, and costs as much."""
    study = replace(standard_normals(1), parameters=[gx.DesignParameter("beta", betas)])
    return auto(study, np.add, np.array(betas, float), **settings)


def test_the_walls_systems_and_modes_reach_the_precision():
    run = auto(WALL, wall, precision=0.025)
    assert_matches(run.estimates, WALL_PF[:, :3], rounding=0.01)
    assert run.estimates.cov[WALL_PF[:, :3] > 1.1e-5].max() <= 0.025
    assert run.evaluations < 450_000 and not messages(run)


def test_the_wedges_four_modes_reach_the_precision():
    run = auto(WEDGE, wedge, precision=0.025)
    assert_matches(run.estimates, WEDGE_PF, rounding=0.01)
    assert run.estimates.cov.max() <= 0.025 and run.evaluations < 250_000


@pytest.mark.parametrize("name", RARE_EVENTS)
@pytest.mark.slow
def test_intervals_cover_the_truth(name):
    """A true rate of 95% fails this once in 400."""
    study, model, truth = RARE_EVENTS[name]
    runs = [auto(study, model, seed=seed, precision=0.1).estimates[0, 0] for seed in range(20)]
    assert sum(run.interval[0] <= truth <= run.interval[1] for run in runs) >= 16
    assert abs(np.mean([run.pf for run in runs]) - truth) < 4 * stats.sem([run.pf for run in runs])


def test_the_estimates_follow_from_the_stored_samples():
    run = of_betas([0, 2, 5])
    weighting = Weighting(run.samples, 1)
    assert [weighting.of(design).source.kind for design in range(3)] == ["direct", "importance", "importance"]
    for design in range(3):
        assert weighting.of(design).estimates()[0] == run.estimates[design, 0]


@pytest.mark.parametrize(
    ("dimension", "model", "pf"),
    [
        (2, lambda x, y: np.where(x < -4.7, -1, 1), ndtr(-4.7)),
        (30, lambda *x: np.where(summed(x) < -4.2, -1, 1), ndtr(-4.2)),
        (5, lambda *x: np.floor(summed(x) + 4), ndtr(-4)),
        (2, lambda x, y: 4 - abs(x), 2 * ndtr(-4)),
        (4, lambda *x: 2 - np.min(x, axis=0), ndtr(-2) ** 4),
        (20, lambda *x: 4 - np.max(x, axis=0), 1 - ndtr(4) ** 20),
        (40, lambda *x: sum(u**2 for u in x) - 18, 1 - chdtrc(40, 18)),
        (1, lambda x: 7.5 + x, ndtr(-7.5)),
    ],
    ids=["yes or no", "the same in 30 variables", "steps", "two sides", "corner", "20 regions", "hollow", "beta 7.5"],
)
def test_awkward_responses_reach_the_precision(dimension, model, pf):
    run = auto(dimension, model)
    assert_matches(run.estimates, pf)
    assert run.estimates.cov[0, 0] <= 0.05 and run.evaluations < 120_000


def test_subset_simulation_takes_over_where_the_regions_are_too_many_to_list():
    run = auto(60, lambda *x: 5.2 - np.max(np.abs(x), axis=0), precision=0.2, target_pf=ndtr(-3.8))
    assert run.samples[-1].kind == "subset" and run.estimates.cov[0, 0] <= 0.2
    assert_matches(run.estimates, 120 * ndtr(-5.2))
    assert run.estimates[0, 0].verdict(ndtr(-3.8)) == "meets" and not messages(run)


def test_where_nothing_can_take_over_the_interval_is_widened():
    run = auto(80, lambda *x: np.where(np.max(x, axis=0) > 5.5, -1, 1), budget=150_000)
    assert run.estimates.high[0, 0] > 1 - ndtr(5.5) ** 80
    assert any("could not be sampled well" in warning for warning in messages(run))


def test_a_narrow_region_that_the_mixture_seldom_hits_is_not_lost():
    slot = ndtr(1.003) - ndtr(0.997)
    run = auto(2, lambda x, y: np.minimum(3.3 + x, 100 * (abs(y - 1) - 0.003)), precision=0.1)
    assert_matches(run.estimates, slot + ndtr(-3.3))


def test_direct_samples_check_a_design_that_seems_to_meet_its_target():
    """The slot gives no sign of itself, and is too narrow for the search to hit."""
    runs = [auto(2, lambda x, y: np.where(abs(y) < 5e-5, -1, 5 + x), seed=seed, target_pf=1e-5) for seed in range(3)]
    assert not any(run.estimates[0, 0].verdict(1e-5) == "meets" for run in runs)
    assert any("direct samples found a way to fail" in warning for run in runs for warning in messages(run))


def test_an_idle_variable_or_a_constant_changes_nothing():
    study = standard_normals(2)
    constant = replace(study, variables=[*study.variables, gx.Variable("c", mean=4, sd=0)])
    plain = auto(study, lambda x, y: 4 + x + y**2 / 5).estimates
    assert auto(constant, lambda x, y, c: c + x + y**2 / 5).estimates.pf == pytest.approx(plain.pf, rel=0.15)
    likely = auto(constant, lambda x, y, c: c - 2 + x + 0 * y)  # The first direct samples are joined to later ones.
    assert_matches(likely.estimates, ndtr(-2))
    assert np.all(likely.samples_of(0).values[2] == 4)
    assert auto(60, lambda x, y, *idle: 4 + x + y**2 / 5).estimates.pf == pytest.approx(plain.pf, rel=0.25)


def test_certain_failure():
    run = auto(1, lambda x: x - 50, target_pf=0.01)
    assert run.estimates.pf[0, 0] == 1 and run.evaluations == 1000


def test_a_rare_mode_is_resolved_beside_one_that_always_fails():
    study = standard_normals(2, gx.FailureMode("always"), gx.FailureMode("rare"), smallest_pf=1e-7)
    run = auto(study, lambda x, y: (x - 50, y + 4))
    assert run.estimates.pf[0, :2].tolist() == [1, 1]
    assert run.estimates.pf[0, 2] == pytest.approx(ndtr(-4), rel=0.2)


@pytest.mark.parametrize(
    "model",
    [lambda x: 1 + x**2, lambda x: 1 + np.exp(x), np.ones_like, lambda x: x + 40],
    ids=["least value", "asymptote", "flat", "far"],
)
def test_an_unreachable_region_gives_a_bound_that_decides_the_verdict(model):
    estimate = auto(1, model, target_pf=1e-4).estimates[0, 0]
    assert estimate.bound and estimate.pf == 0 and estimate.verdict(1e-4) == "meets"


def test_a_flat_response_with_a_target_beyond_direct_samples_is_undecided():
    (warning,) = messages(choose_design(auto(1, np.ones_like, target_pf=1e-8, budget=100_000)))
    assert "No way to fail was found. About 600,000,000 samples of 'mcs' should decide it." in warning


@pytest.fixture
def no_surrogate(monkeypatch):
    """As with a verdict cell or many variables, a small Budget does not turn to the surrogate."""
    monkeypatch.setattr("geordb_xl.simulation.methods.surrogate.suits_small_budget", lambda *_: False)


@pytest.mark.usefixtures("no_surrogate")
@pytest.mark.parametrize("budget", [1, 2, 40, 500, 2500, 6000, 20_000])
def test_a_small_budget_is_kept_and_gives_honest_intervals(budget):
    betas = [1, 3, 4.5]
    run = of_betas(betas, budget=budget, target_pf=1e-4, precision=0.01)
    truth = ndtr(-np.array(betas))
    assert run.evaluations <= budget and f"The Budget of {budget:,} evaluations ran out" in messages(run)[-1]
    assert np.all((run.estimates.low[:, 0] < 1.05 * truth) & (truth < 1.05 * run.estimates.high[:, 0]))


def test_with_many_designs_the_verdicts_that_bear_on_the_choice_come_first():
    betas = np.linspace(6, 2, 201).round(2)
    run = of_betas(betas.tolist(), budget=150_000, target_pf=ndtr(-3.81))
    choice = choose_design(run)
    verdicts = np.array(choice.verdicts)
    assert set(verdicts[betas < 3.7]) == {"misses"} and 3.82 <= betas[choice.cheapest_meeting] <= 3.9
    assert "misses" not in verdicts[betas > 3.83] and "meets" not in verdicts[betas < 3.8]
    assert np.mean(run.estimates.high[:, 0] > ndtr(-betas)) > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_of_a_hundred_designs_a_short_budget_finds_one_that_meets(seed):
    betas = np.arange(100) / 20 + 1
    choice = choose_design(of_betas(betas.tolist(), budget=50_000, target_pf=ndtr(-3.8), seed=seed))
    assert 3.8 <= betas[choice.cheapest_meeting] <= 3.9


@pytest.mark.usefixtures("no_surrogate")
@pytest.mark.parametrize("target", [None, ndtr(-3.8), ndtr(-5)])
def test_a_budget_that_allows_no_search_still_ranks_the_designs_and_passes_none(target):
    betas = np.arange(10) / 5 + 3
    run = of_betas(betas.tolist(), budget=5000, target_pf=target)
    choice = choose_design(run)
    assert (choice.focus, choice.optimal) == (9, None) and "meets" not in choice.verdicts
    assert_matches(run.estimates, ndtr(-betas)[:, None])
    assert run.estimates.high.min() > 0.01 and "no search of 10 designs" in messages(run)[-1]


def test_a_region_that_one_design_has_found_is_handed_to_its_neighbours():
    """Direct samples hit the box in the first design. In the last it is reached only by way of the others."""
    edges = np.linspace(0.1, 1.1, 5)
    study = replace(standard_normals(7), parameters=[gx.DesignParameter("edge", edges.tolist())])

    def model(x, *others):
        *others, edge = np.broadcast_arrays(*others)
        inside = (np.min(others, axis=0) > edge) & (np.max(others, axis=0) < edge + 1.5)
        return np.where(inside, -1, 5.5 + x)

    run = auto(study, model, precision=0.3)
    assert_matches(run.estimates, ((ndtr(edges + 1.5) - ndtr(edges)) ** 6)[:, None])


def test_a_design_still_looks_for_regions_that_its_neighbours_lack():
    study = replace(standard_normals(3), parameters=[gx.DesignParameter("hidden", [9, 4.2])])
    run = auto(study, lambda x, y, z, hidden: np.where(y + z < -hidden * 2**0.5, -1, 4.8 + x))
    assert_matches(run.estimates, (ndtr(-4.8) + ndtr(-np.array([9, 4.2])))[:, None])


def test_of_many_modes_only_the_system_is_followed():
    study = standard_normals(2, gx.FailureMode("g", size=200))
    betas = np.linspace(4, 9, 200)
    run = auto(study, lambda x, y: betas + x[..., None])
    assert_matches(run.estimates, ndtr(-np.r_[4, betas]))
    assert run.estimates.cov[0, 0] <= 0.05 and run.estimates.bound[0, -1] and run.evaluations < 15_000


@pytest.mark.parametrize("count", [24, 40])
def test_many_unrelated_modes_in_unlike_units(count):
    betas, units = np.linspace(3.6, 4.4, count), 10.0 ** (np.arange(count) % 5)
    study = standard_normals(count, gx.FailureMode("g", size=count))
    run = auto(study, lambda *x: units * (betas + np.stack(x, axis=-1)), precision=0.1)
    assert_matches(run.estimates, np.r_[1 - ndtr(betas).prod(), ndtr(-betas)])
    assert run.samples[-1].kind == "importance" and run.evaluations < 100_000


def test_a_random_field():
    field = gx.RandomField("f", "normal", mean=0, sd=1, x=list(range(60)), length_x=4)
    variance = np.exp(-np.square(np.subtract.outer(field.x, field.x) / 4)).mean()
    run = auto(gx.Study(fields=[field], modes=[gx.FailureMode("g")]), lambda f: f.mean(axis=-1) + 4 * variance**0.5)
    assert_matches(run.estimates, ndtr(-4), rounding=0.1)


def test_samples_beyond_the_room_are_counted_but_not_kept(monkeypatch):
    whole = auto(1, lambda x: x + 4, precision=0.01)
    monkeypatch.setattr(records, "KEPT_BYTES", 1000)
    part = auto(1, lambda x: x + 4, precision=0.01)
    assert part.estimates[0, 0] == whole.estimates[0, 0] and part.samples[1].count < whole.samples[1].count
    assert_matches(Weighting(part.samples, 1).of(0).estimates(), ndtr(-4))
    assert "only the first were kept" in messages(part)[0]
