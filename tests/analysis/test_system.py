import numpy as np
import pytest
from scipy.special import ndtr

from geordb_xl import FailureMode
from geordb_xl.analysis.system import analyse_system
from geordb_xl.simulation import simulate
from tests.problems import WEDGE, configured, standard_normals, wedge


def two_families(x, y):
    """Modes 0 and 1 follow x; 2 and 3 follow y, 3 only at a correlation of 0.96."""
    return np.stack([x + 2.5, x + 2, y + 2.3, 0.96 * y + 0.28 * x + 3], axis=-1)


@pytest.mark.parametrize("method", ["mcs", "ss", "gss"])
def test_each_family_of_modes_is_represented_by_its_likeliest(method):
    run = simulate(standard_normals(2, FailureMode("g", size=4), method=method, seed=1), two_families, samples=20_000)
    analysis = analyse_system(run, 0)
    assert [(mode.mode, mode.represents) for mode in analysis.representatives] == [(1, (0,)), (2, (3,))]
    system = 1 - ndtr(2) * ndtr(2.3)
    shares = [mode.contribution for mode in analysis.representatives]
    assert shares == pytest.approx([ndtr(-2) / system, ndtr(-2.3) / system], abs=0.06)
    assert analysis.adds_up and analysis.covered > 0.99
    assert [mode.mode for mode in analyse_system(run, 0, rho=0.99).representatives] == [1, 2, 3]


def test_modes_that_overlap_do_not_add_up():
    study = standard_normals(2, FailureMode("a"), FailureMode("b"), seed=1)
    analysis = analyse_system(simulate(study, lambda x, y: (x, y), samples=20_000), 0)
    assert analysis.total == pytest.approx(4 / 3, abs=0.02) and not analysis.adds_up


def test_the_key_modes_of_the_wedge():
    analysis = analyse_system(simulate(configured(WEDGE, seed=1), wedge, samples=2000), 0, rho=0.9)
    found = [(WEDGE.mode_names[mode.mode], mode.key) for mode in analysis.representatives]
    assert found == [("plane 1", True), ("both planes", True), ("floating", False), ("plane 2", False)]


def test_a_run_with_no_failures_has_no_representatives():
    run = simulate(
        standard_normals(1, FailureMode("a"), FailureMode("b"), seed=1), lambda x: (x + 9, x + 8), samples=100
    )
    analysis = analyse_system(run, 0)
    assert (analysis.representatives, analysis.unresolved) == ((), 2)
