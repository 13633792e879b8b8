"""The method `surrogate`, against closed forms. tests/benchmarks/surrogate.py has the long studies."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import geordb_xl as gx
from geordb_xl.simulation import simulate
from tests.findings import codes
from tests.problems import configured, standard_normals, summed

SLOW = standard_normals(2, method="surrogate", seed=1, target_pf=0.01)
BY_BETA = replace(SLOW, parameters=[gx.DesignParameter("beta", [1, 3, 4])])


def plane(x, y, beta=3):
    return beta + (x + y) / np.sqrt(2)


class Recorded:
    """A model that keeps each batch that it is given."""

    def __init__(self, model=plane):
        self.model = model
        self.batches = []

    def __call__(self, *inputs):
        self.batches.append(np.column_stack([np.ravel(each) for each in np.broadcast_arrays(*inputs)]))
        return self.model(*inputs)

    @property
    def points(self):
        return [tuple(point) for batch in self.batches for point in batch]


class Journalled:
    """The plane, with a journal that several commands share."""

    def __init__(self, journal):
        self.journal = journal
        self.seen = set()

    def __call__(self, x, y):
        self.journal += [point for point in zip(x[0], y[0], strict=True) if point not in self.journal]
        return plane(x, y)

    def earlier_runs(self, x, y):
        batch = set(zip(x[0], y[0], strict=True))
        end = max(self.journal.index(point) if point in self.journal else len(self.journal) for point in batch)
        earlier = [point for point in self.journal[:end] if point not in self.seen | batch]
        self.seen |= {*earlier, *batch}
        inputs = np.reshape(earlier, (-1, 2)).T
        return tuple(inputs), (plane(*inputs),)


def holds(estimate, truth):
    return estimate.interval[0] < truth < estimate.interval[1]


def test_auto_turns_to_it_when_the_budget_allows_no_search():
    study = standard_normals(6, method="auto", seed=1, target_pf=ndtr(-3.8), budget=1000)
    result = gx.run(study, model=lambda *x: 4.3 + summed(x))
    assert result.data["method"] == "surrogate" and result.evaluations < 150
    assert result.design().system.pf == pytest.approx(ndtr(-4.3), rel=0.15)
    assert result.design().verdict == "meets" and codes(result) == ["search-limit"]


def test_auto_keeps_to_direct_samples_where_those_can_give_the_verdict():
    assert simulate(configured(SLOW, method="auto", target_pf=0.1, budget=1000), plane).method == "auto"


def test_each_mode_is_fitted_apart():
    study = replace(SLOW, modes=[gx.FailureMode("slip", "< 1"), gx.FailureMode("tilt", "> 25")])
    design = gx.run(study, model=lambda x, y: (np.exp(0.2 * (x + 2.8)), 25 * np.exp(0.3 * (y - 3)))).design()
    assert holds(design.modes["slip"], ndtr(-2.8)) and holds(design.modes["tilt"], ndtr(-3))
    assert holds(design.system, 1 - ndtr(2.8) * ndtr(3)) and design.system.cov < 0.1


def test_a_rounded_response_fails_from_half_a_step_below_its_limit():
    study = replace(SLOW, modes=[gx.FailureMode("slip", "< 1")])
    found = gx.run(study, model=lambda x, y: np.round(1 + 0.04 * plane(x, y), 2)).design().system
    assert holds(found, ndtr(-3.125)) and not holds(found, ndtr(-3))


@pytest.mark.parametrize(("on_error", "truth"), [("fail", ndtr(-2)), ("safe", ndtr(-2) - ndtr(-2.4))])
def test_runs_that_do_not_converge_count_as_on_error_says(on_error, truth):
    result = gx.run(configured(SLOW, on_error=on_error), model=lambda x, y: np.where(x < -2.4, np.nan, 2 + x))
    found = result.design().system
    assert holds(found, truth) and found.cov < 0.15 and "failed-calculations" in codes(result)
    assert (found.pf_failed_calculations > 0) == (on_error == "fail")


def test_an_audit_that_finds_a_hidden_way_to_fail_withholds_the_verdict():
    """Only the audit's runs, which come last, see the second way to fail."""

    def changing(x, y):
        return np.where((len(model.points) > 30) & (np.abs(x - y) > 3), -1, plane(x, y))

    model = Recorded(changing)
    result = gx.run(SLOW, model=model, budget=90, seed=2)
    assert result.design().verdict != "meets" and "surrogate-unfit" in codes(result)
    assert "confidently wrong" in " ".join(result.warnings) and result.design().system.interval[1] > 0.03


def test_a_pass_or_fail_response_gets_an_interval_from_direct_samples_and_advice():
    study = replace(configured(SLOW, target_pf=0.5), modes=[gx.FailureMode("check", "= FALSE")])
    result = gx.run(study, model=lambda x, y: x < 2, budget=200)
    assert result.design().verdict == "undecided" and holds(result.design().system, ndtr(-2))
    assert result.design().excluded_pf < 0.1 and "such as a factor of safety" in result.warnings[0]


@pytest.mark.parametrize("budget", [1, 2, 40])
def test_a_tiny_budget_is_kept_and_proves_nothing(budget):
    model = Recorded()
    result = gx.run(BY_BETA, model=model, cost=lambda beta: beta, budget=budget)
    assert len(model.points) == result.evaluations <= budget
    for design in result.designs:
        assert design.verdict != "meets" and holds(design.system, ndtr(-design.parameters["beta"]))


def test_a_larger_budget_repeats_the_same_batches_and_no_point_comes_twice():
    def kinked(x, y):
        return np.minimum(plane(x, y), 3 - x)

    short, long = Recorded(kinked), Recorded(kinked)
    simulate(configured(SLOW, budget=120), short, batch=7)
    simulate(configured(SLOW, budget=160), long, batch=7)
    assert short.points[:54] == long.points[:54] and max(map(len, long.batches)) == 7
    assert len(set(long.points)) == len(long.points)


def test_a_discrete_value_is_calculated_only_once():
    study = replace(SLOW, variables=[gx.Variable("k", "discrete", values=[1, 2, 4], probabilities=[0.1, 0.6, 0.3])])
    model = Recorded(lambda k: k - 1.5)
    assert holds(gx.run(study, model=model).design().system, 0.1) and len(model.points) == 3


def test_a_journal_teaches_a_later_command_and_lets_it_be_repeated_for_nothing():
    journal = []
    simulate(SLOW, Journalled(journal))
    earlier = len(journal)
    later = simulate(configured(SLOW, seed=2), Journalled(journal))
    assert later.surrogate.runs.count == len(journal) == earlier + later.evaluations - 1  # Both take the medians.
    again = simulate(configured(SLOW, seed=2), Journalled(journal))
    assert len(journal) == later.surrogate.runs.count and again.estimates[0, 0] == later.estimates[0, 0]


def test_progress_gives_the_runs_so_far_and_the_present_estimate():
    stages = []
    simulate(SLOW, plane, progress=lambda stage, _: stages.append(stage))
    assert stages[0] == "First runs: 0 of at most 500 runs"
    audits = [stage for stage in stages if stage.startswith("Auditing")]
    assert float(audits[-1].split()[-1]) == pytest.approx(ndtr(-3), rel=0.15)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    return gx.run(BY_BETA, model=plane, cost=lambda beta: beta, out=folder), folder


def test_only_the_design_that_decides_the_choice_is_audited_and_only_that_meets(stored):
    result, _ = stored
    assert [design.verdict for design in result.designs] == ["misses", "meets", "undecided"]
    assert [audit["design"] for audit in result.data["surrogate"]["audits"]] == [{"beta": 3}]
    assert all(holds(design.system, ndtr(-design.parameters["beta"])) for design in result.designs)
    assert codes(result) == ["search-limit"]


def test_later_commands_leave_the_model_alone_and_say_what_is_the_surrogates(stored):
    _, folder = stored
    model = Recorded()
    explained = gx.explain(BY_BETA, model=model, out=folder)
    page = gx.report(BY_BETA, model=model, out=folder).files[0].read_text(encoding="utf-8")
    assert not model.batches and "The surrogate against its audit" in page
    assert explained.data["system"]["design_point"]["beta"] == pytest.approx(3, abs=0.01)
    for text in (page, " ".join(explained.summary), " ".join(gx.system(BY_BETA, out=folder).summary)):
        assert "come from the surrogate" in text


def test_an_update_has_no_audit_and_so_never_meets(stored):
    changed = replace(BY_BETA, variables=[gx.Variable("x1", mean=0.1, sd=1), BY_BETA.variables[1]])
    updated = gx.update(changed, out=stored[1])
    assert updated.designs[1].system.interval[1] < 0.01 and updated.designs[1].verdict == "undecided"


@pytest.mark.parametrize("side", [1, -1])
def test_size_finds_the_value_that_begins_to_meet_the_target(side):
    study = replace(
        configured(SLOW, method="auto", target_pf=ndtr(-3)), parameters=[gx.DesignParameter("B", lower=1, upper=9)]
    )
    model = Recorded(lambda x, y, B: plane(x, y, 3 + side * (B - 5)))
    result = gx.size(study, model=model, budget=600)
    assert 0 < side * (result.optimal.parameters["B"] - 5) < 0.2 and result.optimal.verdict == "meets"
    assert len(model.points) == result.evaluations < 400 and "search-limit" in codes(result)


def test_a_journal_of_other_statistics_is_used_where_its_inputs_are_still_possible():
    journal = []
    simulate(SLOW, Journalled(journal))
    within = sum(x > -2 for x, _ in journal)
    assert within < len(journal)
    bounded = replace(SLOW, variables=[gx.Variable("x1", "uniform", lower=-2, upper=20), SLOW.variables[1]])
    later = simulate(configured(bounded, budget=40), Journalled(journal))
    assert later.surrogate.runs.count == within + later.evaluations
