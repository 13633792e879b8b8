from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from geordb_xl import Correlation, DesignParameter, FailureMode, InputError, Study, Variable
from geordb_xl.analysis.update.changes import aligned, statistical_changes
from geordb_xl.analysis.update.density_ratio import RatioTail
from geordb_xl.analysis.update.reweighting import reweight
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.methods import METHODS
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.simulation import simulate
from tests.findings import messages
from tests.problems import WALL, WALL_PF, WALL_UPDATED, assert_matches, configured, standard_normals

# The surrogate resolves only the designs that decide the choice, and its own tests cover its update.
every_method = pytest.mark.parametrize("method", [method for method in METHODS if method != "surrogate"])


def moved(run, distribution="normal", **statistics):
    return reweight(run, replace(run.study, variables=[Variable("x1", distribution, **statistics)]))


def shifted_run(beta, samples=20_000, **settings):
    return simulate(standard_normals(1, **{"seed": 1, **settings}), lambda x: x + beta, samples=samples)


@every_method
def test_the_walls_second_scenario(method, wall_run):
    after = reweight(wall_run(method), WALL_UPDATED).after
    systems = Estimates(*(part[:, 0] for part in vars(after.estimates).values()))
    assert_matches(systems, WALL_PF[:, 3], rounding=0.01)
    assert systems.low[0] > 0.5, "a Pf of 0.996 with a small error has no long interval"
    assert after.evaluations == 0 and np.count_nonzero(~systems.bound) >= 15


@every_method
def test_no_change_gives_the_same_probabilities(method, wall_run):
    run = wall_run(method)
    assert reweight(run, run.study).after.estimates.pf == pytest.approx(run.estimates.pf)


@pytest.mark.parametrize(("method", "samples"), [("mcs", 5000), ("gss", 1000), ("auto", None)])
@pytest.mark.slow
def test_updated_intervals_cover_the_truth(chains_alone, method, samples):
    runs = (shifted_run(2.5, samples, method=method, seed=seed) for seed in range(40))
    intervals = np.array([moved(run, mean=-0.3, sd=1.1).after.estimates[0, 0].interval for run in runs])
    assert np.count_nonzero((intervals[:, 0] < ndtr(-2)) & (ndtr(-2) < intervals[:, 1])) >= 33


@pytest.mark.parametrize(("method", "samples"), [("mcs", 50_000), ("ss", 1000)])
@pytest.mark.slow
def test_a_much_wider_scenario_needs_the_allowance_for_the_ratios_tail(method, samples):
    """Without it, about half of these intervals hold the truth."""
    y = np.linspace(-12, 12, 4001)
    truth, covered = np.average(ndtr(0.1 * (2 * y) ** 2 - 2.8), weights=np.exp(-(y**2) / 2)), 0
    for seed in range(50):
        study = standard_normals(3, method=method, seed=seed)
        run = simulate(study, lambda x, y, z: 2.8 + x - 0.1 * y**2, samples=samples)
        wider = replace(study, variables=[study.variables[0], Variable("x2", mean=0, sd=2), study.variables[2]])
        low, high = reweight(run, wider).after.estimates[0, 0].interval
        covered += low < truth < high
    assert covered >= 42


def test_no_change_widens_no_bound():
    run = shifted_run(4, 50_000, seed=2)
    assert 0 < run.estimates.pf[0, 0] * 50_000 < 5
    assert reweight(run, run.study).after.estimates.high == pytest.approx(run.estimates.high)


def test_an_event_that_the_samples_missed_is_bounded_for_the_new_scenario():
    """The old bound, 3 / n, is below the new truth."""
    update = moved(shifted_run(4.5), mean=-1.5, sd=1)
    estimate = update.after.estimates[0, 0]
    assert estimate.bound and 3 / 20_000 < ndtr(-3) < estimate.interval[1]
    assert "effective number of failure samples" in messages(update.after)[-1]


@pytest.mark.parametrize(("method", "samples"), [("mcs", 1_000_000), ("auto", None), ("ss", 2000), ("gss", 2000)])
@pytest.mark.parametrize("joined", [False, True], ids=["two modes", "a min"])
def test_a_mechanism_that_was_too_rare_to_sample_is_allowed_for(method, samples, joined):
    """With y's mean at -1.6, the second mechanism is as likely as the first, and together they miss the target."""
    modes = [FailureMode("first"), FailureMode("second")][: 2 - joined]
    for seed in range(4):
        study = standard_normals(2, *modes, method=method, seed=seed, target_pf=1e-3)
        run = simulate(
            study, lambda x, y: np.minimum(3.2 + x, 4.8 + y) if joined else (3.2 + x, 4.8 + y), samples=samples
        )
        after = reweight(run, replace(study, variables=[study.variables[0], Variable("x2", mean=-1.6, sd=1)])).after
        assert after.estimates[0, 0].verdict(1e-3) != "meets"


@pytest.mark.parametrize("method", ["mcs", "auto"])
def test_a_change_for_the_better_is_still_decided(method):
    run = shifted_run(3, 100_000, method=method, target_pf=1e-3)
    assert moved(run, mean=0.8, sd=1).after.estimates[0, 0].verdict(1e-3) == "meets"


def test_the_worst_case_of_a_shifted_normal_matches_its_closed_form():
    old, new = (joint_distribution(Study(variables=[Variable("x", mean=mean, sd=1)])) for mean in (0, 1))
    probabilities = np.array([1e-9, 1e-6, 1e-2])
    assert RatioTail(old, new, 1).worst_case(probabilities) == pytest.approx(ndtr(ndtri(probabilities) + 1), rel=0.1)


@pytest.mark.parametrize(
    "statistics", [{"mean": 6, "sd": 1}, {"mean": -6, "sd": 1}, {"mean": 0, "sd": 10}, {"mean": 0, "sd": 1e-5}]
)
def test_a_scenario_too_far_away_is_refused(statistics):
    with pytest.raises(InputError, match="too far"):
        moved(shifted_run(2), **statistics)


def test_a_scenario_outside_the_old_support_is_refused():
    study = replace(standard_normals(1, seed=1), variables=[Variable("x1", "uniform", lower=0, upper=4)])
    run = simulate(study, lambda x: x - 1, samples=20_000)
    assert_matches(moved(run, "uniform", lower=0.5, upper=3).after.estimates, 0.2)
    with pytest.raises(InputError, match="could only lie from 0 to 4"):
        moved(run, mean=2, sd=0.3)
    with pytest.raises(InputError, match="now a constant"):
        moved(run, mean=2, sd=0)


def test_the_changes_are_listed():
    changes = {change.what: (change.before, change.after) for change in statistical_changes(WALL, WALL_UPDATED)}
    assert changes == {"c_a: distribution": ("normal", "lognormal"), "correlation of delta and phi": (0.8, 0.5)}


def test_the_same_study_written_another_way_is_no_change():
    reworded = replace(
        WALL,
        variables=[Variable("c_a", "Gaussian", mean=100, sd=15), *WALL.variables[:2]],
        correlations=[Correlation("delta", "phi", 0.8)],
        modes=WALL.modes[::-1],
        parameters=WALL.parameters[::-1],
    )
    assert statistical_changes(WALL, aligned(WALL, reworded)) == []


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (replace(WALL, variables=WALL.variables[:2]), "random inputs have changed"),
        (replace(WALL, parameters=[WALL.parameters[0], DesignParameter("b_h", [1, 2])]), "designs have changed"),
        (replace(WALL, modes=[WALL.modes[0], FailureMode("sliding", "< 1.2")]), "failure modes have changed"),
        (configured(WALL, on_error="safe"), "On error has changed"),
    ],
)
def test_other_changes_are_refused(changed, message):
    with pytest.raises(InputError, match=message):
        aligned(WALL, changed)


@pytest.mark.parametrize(("first", "second", "sd"), [(2.8, 4.5, 0.6), (2.5, 4.6, 0.5)])
def test_a_mechanism_that_the_search_missed_matters_once_the_change_removes_the_known_one(first, second, sd):
    """The run is given a model without the second mechanism, as if it had not been found."""
    study = standard_normals(10, method="auto", seed=1, target_pf=ndtr(-4.7))
    run = simulate(study, lambda x, *others: first + x)
    narrower = replace(study, variables=[replace(study.variables[0], mean=0.3, sd=sd), *study.variables[1:]])
    after = reweight(run, narrower).after.estimates[0, 0]
    assert after.pf < ndtr(-4.7) < ndtr(-second) < after.interval[1]
