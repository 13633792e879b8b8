"""Responses that the model cannot tell, though Excel could, are neither failures nor safe."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import geordb_xl as gx
from geordb_xl.core.methods import METHODS
from geordb_xl.core.model import UNKNOWN
from tests.problems import standard_normals

# The surrogate spends its whole Budget here, so it meets only the policy that could hide these responses.
POLICIES = {method: ["safe"] if method == "surrogate" else ["fail", "safe", "stop"] for method in METHODS}


def partly_known(x):
    return np.where(x > 1, UNKNOWN, x + 2)


@pytest.mark.parametrize(("method", "on_error"), [(method, one) for method in METHODS for one in POLICIES[method]])
def test_they_are_reported_apart_and_lie_inside_the_interval_both_ways(method, on_error):
    study = standard_normals(1, method=method, seed=1, on_error=on_error, target_pf=0.1, samples=20_000)
    result = gx.run(study, model=partly_known)
    design, least, most = result.design(), ndtr(-2), ndtr(-2) + ndtr(-1)
    assert design.system.pf == pytest.approx(least, rel=0.35)
    assert design.system.interval[0] < 1.1 * least and 0.97 * most < design.system.interval[1] < 1.15 * most
    assert (design.verdict, design.feasible, result.errors) == ("undecided", False, 0) and result.data["unknown"] > 0
    assert "we cannot tell what Excel would give" in result.warnings[0] and "engine 'excel'" in result.warnings[-1]
    moved = replace(study, variables=[gx.Variable("x1", mean=0.2, sd=1)])
    assert gx.update(result, study=moved).design().system.interval[1] > 0.95 * (ndtr(-2.2) + ndtr(-0.8))


@pytest.mark.parametrize("method", ["auto", "ss", "gss"])
def test_a_rare_unknown_region_widens_a_rare_probability(method):
    study = standard_normals(2, method=method, seed=1)
    low, high = gx.run(study, model=lambda x, y: np.where(y > 3.7, UNKNOWN, x + 4)).design().system.interval
    assert ndtr(-4) / 2 < low < 1.1 * ndtr(-4) and 0.9 < high / (ndtr(-4) + ndtr(-3.7)) < 2


def test_a_known_component_or_mode_can_settle_an_unknown_one():
    modes = [gx.FailureMode("both", component="a"), gx.FailureMode("both", component="b"), gx.FailureMode("other")]
    study = standard_normals(1, *modes, seed=1, samples=50_000)
    design = gx.run(study, model=lambda x: (np.where(x < 0, UNKNOWN, 1), x + 1, x + 1)).design()
    assert design.system.interval == pytest.approx((ndtr(-1), ndtr(-1)), rel=0.04)
    assert design.modes["both"].interval == pytest.approx((0, ndtr(-1)), rel=0.04)


def test_a_response_that_is_never_known_is_refused():
    with pytest.raises(gx.InputError, match=r"never a number.*engine 'excel'"):
        gx.run(standard_normals(1), model=lambda x: np.full(x.shape, UNKNOWN))
