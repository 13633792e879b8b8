"""The direct samples behind a verdict: how many a design has, and the question that is asked if they are too few."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import geordb_xl as gx
from tests.findings import codes
from tests.problems import configured, standard_normals


def corner_or_plane(count, above, beta):
    """It fails if the first `count` variables all exceed `above`, and otherwise beyond a plane."""
    return lambda *x: np.where(np.min(x[:count], axis=0) > above, -1, beta + sum(x) / len(x) ** 0.5)


def designs(*betas, **settings):
    study = standard_normals(2, **{"method": "auto", "seed": 1, "target_pf": 1e-4, **settings})
    return replace(study, parameters=[gx.DesignParameter("beta", values=betas)])


def plane(x, y, beta):
    return beta + x + 0 * y


def test_a_hidden_corner_among_twenty_variables_is_found():
    study = standard_normals(20, method="auto", seed=1, target_pf=ndtr(-4.7))
    design = gx.run(study, model=corner_or_plane(8, 0.7, 5.2)).design()
    assert design.verdict == "misses"
    assert abs(np.log(design.system.pf / (ndtr(-0.7) ** 8 + ndtr(-5.2)))) < 4 * design.system.cov


def test_only_the_chosen_design_is_checked():
    result = gx.run(designs(5, 3, 4.5, 4.2), model=plane, cost=lambda beta: beta)
    assert result.optimal.parameters == {"beta": 4.2} and not result.findings
    assert [design.excluded_pf for design in result.designs] == [3e-3, 3e-3, 3e-3, 3 / 30_001]
    assert result.data["designs"][3]["excluded_pf"] == 3 / 30_001


def test_the_next_design_is_checked_if_the_first_is_thrown_out():
    def slotted(x, y, beta):
        return np.where((abs(y) < 5e-5) & (beta == 5), -1, beta + x)

    result = gx.run(designs(5, 5.5, 6, target_pf=1e-5), model=slotted, cost=lambda beta: beta)
    assert result.optimal.parameters == {"beta": 5.5} and result.optimal.excluded_pf < 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_a_small_budget_never_meets_the_target_in_silence(seed):
    study = standard_normals(8, method="auto", seed=seed, target_pf=ndtr(-3.8), budget=5000)
    result = gx.run(study, model=corner_or_plane(4, 1.1, 4.3))
    low, high = result.design().system.interval
    assert "search-limit" in codes(result) or low < 3.5e-4 < high or result.design().verdict == "misses"
    assert not any("allow for that" in warning for warning in result.warnings)


@pytest.mark.parametrize("settings", [{"budget": 20_000}, {"method": "ss"}, {"method": "gss"}])
def test_the_question_says_what_answers_it(settings):
    study = designs(4.5, **settings)
    (question,) = [found for found in gx.run(study, model=plane).findings if found.code == "search-limit"]
    budget = int(re.search(r"--method auto --budget (\d+)", question.message)[1])
    assert question.level == "question" and question.where == "beta = 4.5"
    assert not gx.run(study, model=plane, method="auto", budget=budget).findings


@pytest.mark.parametrize(("method", "total"), [("mcs", 1200), ("expanded", 600), ("ss", 600), ("gss", 1200)])
def test_every_method_counts_its_direct_samples(method, total):
    result = gx.run(designs(1, 2, method=method), model=plane, samples=600)
    assert sum(3 / design.excluded_pf for design in result.designs) == pytest.approx(total)


def test_an_update_excludes_only_what_the_old_samples_can():
    study = designs(4.5)
    first = gx.run(study, model=plane)
    same = gx.update(first, study=configured(study, target_pf=1.00001e-4))
    assert same.design().excluded_pf == first.design().excluded_pf and "search-limit" not in codes(same)
    moved = gx.update(
        first, study=replace(study, variables=[replace(study.variables[0], mean=0.3), study.variables[1]])
    )
    # At worst the hidden way lies beyond a plane that faces the move, so its beta of 3.72 falls by 0.3.
    assert moved.design().excluded_pf == pytest.approx(ndtr(0.3 - 3.719), rel=0.1)
    (question,) = [found.message for found in moved.findings if found.code == "search-limit"]
    assert "simulate this scenario itself, with `geordb run`." in question


def test_one_direct_failure_that_the_mixture_cannot_reach_overrules_the_search():
    """One failure in 30,000 is no surprise if Pf is 1.3e-5. Only the place where it lies gives the slot away."""
    hits_of_the_check = []

    def slotted(x, y, beta):
        in_slot = (abs(y) < 4e-5) & (x > 0)
        if x.size > 10_000:
            hits_of_the_check.append(np.count_nonzero(in_slot))
        return np.where(in_slot, -1, beta + x)

    result = gx.run(designs(4.2, seed=2), model=slotted)
    assert hits_of_the_check[0] == 1 and "missed-region" in codes(result)
