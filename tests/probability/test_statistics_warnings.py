import re

import pytest

from geordb_xl import Correlation, RandomField, Settings, Study, Variable
from geordb_xl.core.names import name_key
from geordb_xl.probability.properties import PROPERTIES
from geordb_xl.probability.statistics_warnings import statistics_warnings
from tests.conftest import ROOT
from tests.findings import messages
from tests.probability.test_predictive import COHESION, FIVE


def warnings_on(distribution="normal", target=None, **statistics):
    variable = Variable("x", distribution, **statistics)
    return list(messages(statistics_warnings(Study(variables=[variable], settings=Settings(target_pf=target)))))


@pytest.mark.parametrize(
    ("statistics", "message"),
    [
        ({"mean": 20, "cov": 0.35, "target": 1e-3}, "negative with a probability of 2.1e-03"),
        ({"mean": -20, "cov": 0.35}, "positive with a probability of 2.1e-03"),
        ({"mean": 20, "cov": 0.22, "target": 1e-6}, "negative"),
        ({"distribution": "uniform", "mean": 20, "cov": 0.6}, "negative"),
        ({"mean": 20, "sd": 7, "property": "Stiffness"}, "negative"),
        ({"tests": COHESION}, "negative with a probability of 1.1e-01"),
        ({"distribution": "lognormal", "tests": FIVE}, "5 tests.*beta of 3.80.*has 2.23.*would have 3.47.*assume"),
        ({"distribution": "lognormal", "tests": FIVE, "variance_reduction": 0}, "all its uncertainty.*5 tests"),
        ({"tests": COHESION, "cov": 0.2}, "contradict its COV of 0.2: theirs is 0.645.*unsafe"),
        ({"tests": (50, 50, 50), "sd": 5}, "contradict.*so little"),
        ({"characteristic": 30, "cov": 0.1}, "taken as its 5% fractile, which gives a mean of 35.91"),
        ({"mean": 40, "cov": 0.1, "characteristic": 30, "fractile": 0.05}, "is 33.42, not its Characteristic"),
        ({"mean": 50, "cov": 0.02, "property": "undrained shear strength"}, "2%, which is unusually low.*10% to 40%"),
        ({"mean": 18, "sd": 3.6, "property": "Unit weight"}, "20%, which is unusually high"),
        ({"mean": 1, "cov": 0.05, "property": "Model factor: driven pile point"}, "SD of 0.05.*an SD of 0.25"),
        ({"mean": 18, "sd": 1, "property": "Unit wieght"}, "Did you mean 'Unit weight'"),
        ({"mean": 18, "sd": 1, "variance_reduction": 0}, "is a constant"),
        ({"distribution": "lognormal", "characteristic": 69.5, "cov": 0.25, "fractile": 0.05}, "really 107.*Tests"),
        ({"mean": 30, "sd": 3, "lower": 6, "upper": 9}, "keep under 1%.*mean of 8.59.*not distances"),
        ({"distribution": "Gumbel", "mean": 30, "sd": 3, "lower": 31}, "keep only 31%"),
        ({"distribution": "Gumbel", "mean": 30, "sd": 3, "variance_reduction": 0.5}, "seems to be a load"),
        ({"mean": 1, "sd": 0.1, "property": "slope stability", "variance_reduction": 0.5}, "be a model factor"),
        ({"distribution": "lognormal", "mean": 50, "cov": 0.2, "test_count": 5}, "5 tests.*has 2.23.*under Tests"),
    ],
)
def test_doubtful_statistics_draw_a_warning(statistics, message):
    assert any(re.search(message, warning) for warning in warnings_on(**statistics))


@pytest.mark.parametrize(
    "statistics",
    [
        {"mean": 20, "cov": 0.22, "target": 1e-3},
        {"mean": 20, "cov": 0.35, "lower": 0},
        {"mean": 0.1, "sd": 1},
        {"mean": 0, "sd": 1, "lower": 0},
        {"distribution": "lognormal", "mean": 20, "cov": 0.35, "variance_reduction": 0.02, "property": "su"},
        {"tests": FIVE, "cov": 0.15, "property": "su"},
        {"distribution": "lognormal", "tests": [50], "cov": 0.3},
        {"distribution": "lognormal", "tests": range(40, 100)},
        {"characteristic": 30, "cov": 0.1, "fractile": 0.95},
        {"distribution": "constant", "characteristic": 30},
        {"mean": 1.1, "sd": 0.1, "property": "Model factor: slope stability"},
    ],
)
def test_sound_statistics_draw_none(statistics):
    assert not warnings_on(**statistics)


def test_fields_and_correlations():
    study = Study(
        variables=[Variable("a", "lognormal", tests=range(40, 100)), Variable("b", mean=0, sd=1)],
        correlations=[Correlation("b", "a", 0.5)],
        fields=[RandomField("su", "normal", mean=30, cov=0.4, x=[0, 1], length_x=2)],
    )
    field, correlation = messages(statistics_warnings(study))
    assert "in any one cell with a probability of 6.2e-03" in field and "normal space" in correlation


def test_no_spelling_belongs_to_two_properties():
    keys = [name_key(spelling) for name, entry in PROPERTIES.items() for spelling in (name, *entry.other_names)]
    assert len(set(keys)) == len(keys)


def test_the_manual_gives_the_same_typical_values():
    manual = (ROOT / "docs/guides/statistics.md").read_text("utf-8")
    for name, entry in PROPERTIES.items():
        assert (
            entry.mean
            or f"| {name} | {100 * entry.low:.0f} to {entry.high:.0%} | {entry.source.split()[0]} |" in manual
        )
