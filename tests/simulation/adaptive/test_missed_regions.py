"""Failure regions that Markov chains pass by. The benchmark of rare events repeats these over many seeds."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import geordb_xl as gx
from geordb_xl.analysis.system import analyse_system
from geordb_xl.analysis.update.reweighting import reweight
from geordb_xl.simulation import simulate
from geordb_xl.simulation.adaptive.density import explore
from geordb_xl.simulation.adaptive.draws import Draws
from geordb_xl.simulation.weighting import Weighting
from tests.findings import messages
from tests.problems import (
    MISLEADING,
    assert_matches,
    configured,
    evaluator_of,
    hidden_in_a_min,
    standard_normals,
    summed,
)

searching = pytest.mark.parametrize("method", ["auto", "ss", "gss"])


@searching
@pytest.mark.parametrize("name", MISLEADING)
def test_an_unsafe_design_is_never_said_to_meet_its_target(name, method):
    study, model, pf = MISLEADING[name]
    for seed in range(4):
        found = simulate(configured(study, method=method, seed=seed), model, samples=1000).estimates
        assert found[0, 0].verdict(study.settings.target) != "meets"
        assert abs(np.log(found.pf[0, 0] / pf)) < 4 * found.cov[0, 0]


@searching
def test_the_search_works_in_any_dimension_and_among_constants(method):
    study, model, pf = hidden_in_a_min(100)
    constants = [gx.Variable(f"c{number}", mean=1, sd=0) for number in range(50)]
    study = replace(configured(study, method=method, seed=1), variables=[*study.variables, *constants])
    run = simulate(study, lambda *x: model(*x[:100]), samples=1000, effort=1e6)
    assert_matches(run.estimates, pf)
    assert run.estimates.cov[0, 0] < 0.1 and run.evaluations < 30_000


@searching
def test_one_likely_region_is_found_among_too_many_to_list(method):
    study = standard_normals(60, method=method, seed=1, precision=0.1)
    run = simulate(study, lambda *x: np.minimum(0.05 * (5.5 - np.max(x, axis=0)), 4.2 + summed(x)), samples=1000)
    assert_matches(run.estimates, 60 * ndtr(-5.5) + ndtr(-4.2))


@searching
def test_a_hidden_corner(method):
    """FORM from the corner's failures slides off, to the plane that the chains found."""
    for seed in range(3):
        study = standard_normals(3, method=method, seed=seed)
        run = simulate(study, lambda x, y, z: np.minimum(0.01 * (5 + x), 2.9 + np.maximum(y, z)), samples=1000)
        assert_matches(run.estimates, ndtr(-5) + ndtr(-2.9) ** 2)


@searching
def test_failed_calculations_in_a_hidden_region_stop_the_run_if_asked(method):
    study, model, _ = MISLEADING["failed calculations"]
    with pytest.raises(gx.InputError, match="On error is 'stop'"):
        simulate(configured(study, method=method, seed=1, on_error="stop"), model, samples=1000)


@searching
def test_failed_calculations_too_far_out_to_matter_are_not_reported(method):
    study = standard_normals(2, method=method, seed=1, on_error="stop")
    run = simulate(study, lambda x, y: 4 + x + 0 * np.sqrt(y + 6.5), samples=1000)
    assert_matches(run.estimates, ndtr(-4))
    assert not run.errors and not messages(run)


@pytest.mark.parametrize("method", ["ss", "gss"])
def test_what_the_search_finds_reaches_every_later_command(method):
    study, model, pf = hidden_in_a_min(8)
    run = simulate(configured(study, method=method, seed=1), model, samples=1000)
    assert [samples.kind for samples in run.samples] == ["subset", "importance"]
    assert "For this design, the Markov chains missed a way to fail" in messages(run)[0]
    nudged = replace(run.study, variables=[replace(study.variables[0], mean=0.001), *study.variables[1:]])
    assert reweight(run, nudged).after.estimates.pf == pytest.approx(run.estimates.pf, rel=0.01)
    assert analyse_system(run, 0).system.pf == pytest.approx(pf, rel=0.3)


@pytest.mark.parametrize("method", ["ss", "gss"])
def test_each_design_is_searched(method):
    """The hidden mechanism is at beta 4, 4.4 and 8."""
    study = replace(standard_normals(8, method=method, seed=2), parameters=[gx.DesignParameter("b", [4, 4.4, 8])])
    run = simulate(study, lambda *x: np.minimum(0.25 + 0.05 * summed(x[:4]), x[8] + summed(x[4:8])), samples=3000)
    assert_matches(run.estimates, (ndtr(-5) + ndtr(-np.array([4, 4.4, 8])))[:, None])
    assert not run.estimates.bound.any()


@pytest.mark.parametrize("method", ["ss", "gss"])
def test_chains_that_miss_nothing_keep_their_own_result(method):
    for seed in range(5):
        run = simulate(standard_normals(3, method=method, seed=seed), lambda x, y, z: 4 + x + y**2 / 10, samples=1000)
        assert len(run.samples) == 1 and not messages(run)


def test_the_search_follows_a_direct_sample_that_failed_where_no_chain_goes():
    def cornered(*x):
        return np.where(np.min(x[:8], axis=0) > 0.7, -1, 5.2 + summed(x))

    evaluator, rng = evaluator_of(standard_normals(8), cornered), np.random.default_rng(1)
    direct = Draws(evaluator, None, np.inf).more(400_000, rng).kept()
    _, density = explore(evaluator, rng, (), Weighting([direct], 1).of(0), 0.02)
    assert any(np.all(region.u > 0.5) for region in density.regions)


@pytest.mark.parametrize("seed", [119, 162])
def test_a_region_that_the_chains_only_grazed_counts_as_missed(seed):
    """With these seeds, the chains' few failures of the second mode all lie in its region, and give it 4e-9."""
    study, model, pf = MISLEADING["a skewed mode"]
    found = simulate(configured(study, method="ss", seed=seed), model).estimates
    assert found.pf[0, 0] == pytest.approx(pf, rel=0.25)
