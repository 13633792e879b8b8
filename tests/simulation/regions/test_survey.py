"""The search's regions, against design points that are known exactly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geordb_xl.simulation.regions.region import FailureRegion
from geordb_xl.simulation.regions.survey import MOST_REGIONS, Survey
from tests.problems import evaluator_of, standard_normals


def survey_of(dimension, model):
    return Survey.begin(evaluator_of(standard_normals(dimension), model), np.random.default_rng(1), np.full(2, 1e-5))


@given(st.floats(0.5, 9), st.integers(0, 1000))
def test_a_region_covers_all_beyond_its_plane_and_nothing_nearer_than_its_beta(beta, seed):
    u = beta * np.random.default_rng(seed).standard_normal((3, 200))
    covered = FailureRegion(beta * np.eye(3)[0], 1, beta).covers(u)
    assert covered[u[0] > beta].all()
    assert not covered[(u[0] < 0.75 * beta) | (np.linalg.norm(u, axis=0) < beta - 0.02)].any()


def test_each_plane_of_a_min_is_listed_once():
    survey = survey_of(4, lambda x, y, z, idle: np.minimum(np.minimum(4 + x, 10 * (4.2 - y)), 4.4 + z))
    survey = survey.from_starts().from_wide_samples(np.array([4.0]), 2000)
    again = survey.from_starts(survey.regions).from_wide_samples(np.array([4.0]), 2000, survey.regions)
    expected = np.diag([-4, 4.2, -4.4, 0])[:3]
    assert np.array([region.u for region in again.regions]) == pytest.approx(expected, abs=0.05)


def test_the_mean_of_failures_all_around_the_origin_does_not_hide_other_regions():
    rng = np.random.default_rng(2)
    around = rng.standard_normal((6, 300)) / 3
    survey = survey_of(6, lambda *x: sum(u**2 for u in x) - 1).from_failures([around[:, np.sum(around**2, axis=0) < 1]])
    assert survey.regions and survey.searches[0].uncovered(rng.standard_normal((6, 1000))).mean() > 0.9


@pytest.mark.parametrize(("members", "too_many"), [(20, False), (70, True)])
def test_separate_regions_are_listed_until_they_are_too_many(members, too_many):
    survey = survey_of(members, lambda *x: 4.8 - np.max(x, axis=0))
    for _ in range(2):
        survey = survey.from_wide_samples(np.array([4.2]), 2000)
    assert len(survey.regions) >= min(members, 40)
    assert (len(survey.regions) > MOST_REGIONS) == too_many
