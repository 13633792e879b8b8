from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

import geordb_xl as gx
from geordb_xl import DesignParameter, InputError
from geordb_xl.analysis.choice import choose_design
from geordb_xl.analysis.designs import find_design
from geordb_xl.simulation import simulate
from tests.findings import messages
from tests.problems import WALL, configured, standard_normals


def run_with(betas, costs, samples=20_000, target=1e-2):
    """Each design is a reliability index."""
    study = replace(standard_normals(1, seed=1, target_pf=target), parameters=[DesignParameter("beta", betas)])
    return replace(simulate(study, np.add, samples=samples), costs=costs and np.array(costs))


def test_the_cheapest_feasible_design_is_chosen():
    choice = choose_design(run_with([1, 3, 2.8, 3.2], [1, 3, 2, 4]))
    assert choice.feasible.tolist() == [False, True, True, True]
    assert (choice.optimal, messages(choice)) == (2, ())


def test_among_costs_that_differ_only_by_rounding_the_safest_wins():
    assert choose_design(run_with([2.8, 3.2], [0.3, 0.1 + 0.2])).optimal == 1


def test_no_design_is_optimal_without_a_feasible_one_a_target_or_a_cost():
    assert choose_design(run_with([0, 1], [1, 2])).optimal is None
    assert choose_design(run_with([3, 4], [1, 2], target=None)).feasible is None
    choice = choose_design(run_with([3, 4], None))
    assert choice.optimal is None and "no Cost" in messages(choice)[0]


def test_too_few_samples_never_read_as_feasible():
    choice = choose_design(run_with([6], [1], samples=100, target=1e-4))
    assert not choice.feasible[0] and choice.doubtful[0]
    assert "About 59,000 samples should decide it" in messages(choice)[0]


def test_the_advised_number_of_samples_settles_a_doubt():
    run = run_with([-ndtri(0.007)], [1], samples=4000)
    (warning,) = messages(choose_design(run))
    advised = int(warning.split("About ")[1].split()[0].replace(",", ""))
    assert not choose_design(run_with([-ndtri(run.estimates.pf[0, 0])], [1], samples=advised)).doubtful[0]


def test_an_undecided_design_is_told_with_its_interval_and_the_rest_are_counted():
    run = run_with([2.32, 2.33, 2.325, 2.335, 2.315], [1, 2, 3, 4, 5], samples=2000)
    first, *_, last = messages(choose_design(run))
    named = next(number for number, design in enumerate(run.study.designs) if f"beta = {design['beta']} " in first)
    low, high = run.estimates[named, 0].interval
    assert f"target of 0.01: its 95% interval, {low:.2e} to {high:.2e}," in first
    assert "In all, 5 designs" in last


def test_finding_a_design():
    assert WALL.designs[find_design(WALL, {"b_h": 1.4, "a": 0.1 + 0.2})] == {"a": 0.3, "b_h": 1.4}


@pytest.mark.parametrize(
    ("wanted", "message"),
    [({"a": 0.45, "b_h": 1}, "no design with a = 0.45"), ({"a": 0.4}, "'b_h'"), ({"bh": 1}, "Did you mean 'b_h'")],
)
def test_a_design_that_is_not_in_the_run(wanted, message):
    with pytest.raises(InputError, match=message):
        find_design(WALL, wanted)


@pytest.mark.parametrize("gap", [1, 1.02, 0.97])
def test_an_estimate_that_lands_on_the_target_by_chance_asks_for_more_samples(gap):
    pf = run_with([2.6], [1], samples=1000).estimates.pf[0, 0]
    (warning,) = messages(choose_design(run_with([2.6], [1], samples=1000, target=pf * gap)))
    assert "More samples would decide it" in warning
    advised = int(warning.split("About ")[1].split()[0].replace(",", ""))
    assert not choose_design(run_with([-ndtri(1.5 * pf)], [1], samples=advised, target=pf * gap)).doubtful[0]


def test_only_a_narrow_interval_is_called_too_near_to_decide():
    run = run_with([0], [1], samples=200_000)
    study = configured(run.study, target_pf=run.estimates.pf[0, 0])
    assert "no practical number of samples" in messages(choose_design(replace(run, study=study)))[0]


@pytest.mark.parametrize("method", ["mcs", "auto"])
def test_constants_alone_have_no_feasible_or_optimal_design(method):
    study = replace(
        standard_normals(1, seed=1, target_pf=0.01, method=method),
        variables=[gx.Variable("c", mean=1, sd=0)],
        parameters=[DesignParameter("b", [-2, 1, 2])],
    )
    result = gx.run(study, model=np.add, cost=lambda b: b)
    assert result.optimal is None and not any(design.feasible for design in result.designs)
