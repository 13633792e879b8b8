"""Each number in the sentences of `run`, `update` and `system`. The betas are from published tables."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import binomtest

import geordb_xl as gx
from geordb_xl.analysis.choice import choose_design
from geordb_xl.analysis.system import Representative, SystemAnalysis
from geordb_xl.analysis.update.changes import Change
from geordb_xl.analysis.update.reweighting import Update
from geordb_xl.core.estimate import Estimate
from geordb_xl.reports.document import Rule
from geordb_xl.reports.run import describe_run
from geordb_xl.reports.sections.run_facts import estimated_by
from geordb_xl.reports.sections.sentences import in_words, verdict_sentence
from geordb_xl.reports.system import describe_system
from geordb_xl.reports.update import describe_update
from tests.problems import standard_normals
from tests.reports.constructed import assert_says, bound, estimate, number_after, prose, run_with, simulated


def described(run):
    return describe_run(run, choose_design(run), "", figures=True)


@pytest.mark.parametrize(
    ("given", "phrases"),
    [
        (estimate(8.2e-4), ["8.20e-04", "1 in 1,200", "beta 3.15", "95% interval 7.38e-04 to 9.02e-04"]),
        (estimate(0.25), ["2.50e-01", "about 25%", "beta 0.67"]),
        (estimate(3e-3, cov=0.5), ["roughly 3e-03", "1 in 300", "about 2.7", "2.70e-03 to 3.30e-03"]),
        (Estimate(1e-4, 1.5, (2e-6, 7e-4)), ["not resolved", "2.00e-06 to 7.00e-04"]),
        (bound(3e-5), ["below 3.0e-05"]),
        (Estimate(1, 0, (0.997, 1)), ["close to 1", "95% interval 0.9970 to 1"]),
        (Estimate(1, 0, (0.999997, 1)), ["0.999997 to 1"]),
    ],
)
def test_an_estimate_in_words(given, phrases):
    assert_says(in_words(given), *phrases)


@pytest.mark.parametrize("pf", [1e-4, 1.25e-3, 1e-2])
def test_the_target_of_a_verdict(pf):
    assert_says(verdict_sentence(estimate(pf), 1.25e-3), "target of 0.00125")


def test_the_numbers_of_a_run_follow_from_its_count_of_failures():
    """Every eighth sample fails. The interval that is called 95% is Wilson's for that level."""
    result = gx.run(standard_normals(1), model=lambda x: np.arange(x.size).reshape(x.shape) % 8 - 0.5, samples=800)
    low, high = binomtest(100, 800).proportion_ci(0.95, "wilsoncc")
    assert_says(result.summary[0], "1.25e-01", "beta 1.15", f"95% interval {low:.2e} to {high:.2e}")
    assert_says(prose(result._report), "the 95% interval give")


def test_the_cheapest_design_and_the_tally():
    pfs = [0.2, 0.1, 0.01, 1.1e-3, 2e-4, 1e-5]
    report = described(run_with([*map(estimate, pfs)], costs=[10, 20, 30, 40, 52.5, 60], target_pf=1e-3))
    assert_says(report.summary[0], "Pf of 1.00e-03 (beta 3.09)", "B = 5, at a cost of 52.5", "is 2.00e-04")
    assert_says(report.summary[0], "1 cheaper design", "the 6 designs", "2 meet", "3 miss", "1 is undecided")
    assert_says(report.summary[-1], "seed 17", "2,400 evaluations")
    assert_says(report.warnings[-1], "B = 4", "target of 0.001", "9.90e-04 to 1.21e-03")
    assert_says(prose(report), "Responses (B = 5)", "whole 95% interval", "Bands are 95%", "band is the 95%")
    assert dict(report.headline) == {
        "Chosen design": "B = 5 m",
        "Cost": "52.5",
        "Probability of failure": "2.00e-04",
        "95% interval": "1.80e-04 to 2.20e-04",
        "Reliability index β": "3.54",
        "Target": "1.00e-03 (β 3.09)",
    }
    assert Rule("y", 1e-3, "target, 0.001") in report.figures[0].panels[0].layers


def test_an_undecided_design_beside_the_cheapest_that_meets_the_target():
    run = run_with([estimate(9.5e-4), estimate(1e-5), estimate(1e-4)], costs=[7, 9, 8], target_pf=1e-3)
    assert_says(described(run).summary[0], "B = 1, at a cost of 7", "is 9.50e-04", "B = 3, at a cost of 8")


@pytest.mark.parametrize("target", [None, 1e-6])
def test_the_safest_design(target):
    run = run_with([estimate(0.1), estimate(2e-3), estimate(0.01)], target_pf=target)
    assert_says(described(run).summary[0], "safest is B = 2", "is 2.00e-03")


def test_one_design_against_a_consequence_class():
    """EN 1990, Table B2, gives a beta of 3.8 for CC2 over 50 years."""
    report = described(run_with([estimate(1e-5)], consequence_class="CC2", reference_period=50))
    assert_says(report.summary[0], "is 1.00e-05", "Pf of 7.23e-05 (beta 3.80)")
    assert report.headline[-1] == ("Target, CC2, 50 years", "7.23e-05 (β 3.80)")
    assert_says(dict(report.facts)["Target Pf"], "7.23e-05", "50 years", "beta 3.8")


@pytest.mark.parametrize(
    ("given", "pf", "beta"),
    [
        (bound(3e-5), "< 3.0e-05", "> 4.01"),
        (Estimate(1e-5, 1.5, (1e-7, 1e-3)), "< 1.0e-03", "> 3.09"),
        (estimate(3e-3, cov=0.5), "~ 3e-03", "~ 2.7"),
        (bound(1.0), "< 1.0e+00", None),
    ],
)
def test_the_headline_claims_no_more_than_the_samples_show(given, pf, beta):
    headline = dict(described(run_with([given])).headline)
    assert headline["Probability of failure"] == pf
    assert headline.get("Reliability index β") == beta


@pytest.mark.parametrize(("first", "second", "share"), [(8e-3, 3e-3, 80), (6e-3, 5.9e-3, 60), (1.1e-2, 1e-3, 100)])
def test_the_share_of_the_likeliest_mode(first, second, share):
    run = run_with([estimate(1e-2)], {"tilting": estimate(second), "sliding": estimate(first)})
    assert_says(described(run).summary[1], f"'sliding', which occurs in {share}%")


def test_the_facts_that_repeat_a_run():
    run = replace(run_with([estimate(0.1)] * 3, target_pf=0.02), errors=1100, unknown=7)
    facts = dict(described(run).facts)
    names = ("Seed", "Samples", "Evaluations", "Not known to us", "Target Pf")
    assert [facts[name] for name in names] == ["17", "400", "1,200", "7", 0.02]
    assert_says(facts["Failed calculations"], "1,100")

    study = standard_normals(1, seed=1)
    facts = dict(described(simulated(study, lambda x: x + 2, method="auto", precision=0.25, budget=9000)).facts)
    assert_says(f"{facts['Precision']}; {facts['Budget']}", "COV of 25%", "9,000")
    facts = dict(described(simulated(study, lambda x: x + 2, method="ss", samples=200, p0=0.2, smallest_pf=1e-4)).facts)
    assert [facts[name] for name in ("Samples per level", "p0", "Smallest Pf")] == ["200", 0.2, 1e-4]


def test_the_count_of_designs_for_each_kind_of_sampling():
    run = run_with([estimate(0.1)] * 5)
    (direct,) = run.samples
    steered = [replace(direct, designs=np.array([design]), weights=np.ones(400)) for design in (0, 1, 4)]
    text = estimated_by(replace(run, samples=(direct, *steered)))
    assert_says(text, "importance sampling for 3", "direct simulation for 2")


def test_the_captions_of_many_responses_and_parameters():
    values = {"a": [1, 2, 3, 4], "b": [5, 6, 7], "c": [8, 9]}
    study = replace(
        standard_normals(1, gx.FailureMode("g", size=3), seed=1, target_pf=0.5),
        parameters=[gx.DesignParameter(name, own) for name, own in values.items()],
        outputs=[gx.Output(f"y{number}") for number in range(10)],
    )

    def model(x, a, b, c):
        y = x + a + b + c
        return [np.stack([y, y + 1, y + 2], axis=-1), *[y] * 10]

    report = described(simulated(study, model, cost=lambda a, b, c: a + b - c, samples=300))
    assert_says(prose(report), "fixed: c = 9", "first 300 direct", "first 9 responses", "(a = 1, b = 5, c = 9)")
    assert len(report.figures[-1].panels) == 9
    assert_says(report.figures[-1].panels[0].x_label, "least of 3")


def test_an_update_beside_the_stored_run():
    before = run_with([estimate(5e-4), estimate(2e-5), estimate(1e-6)], costs=[1, 2, 3], target_pf=1e-3)
    after = run_with([estimate(4e-3), estimate(3e-4), estimate(1e-5)], costs=[1, 2, 3], target_pf=1e-3)
    update = Update(before, after, 1234.4, np.full((3, 2), 50.0))
    changes = [Change(f"statistic {number}", 1, 2) for number in range(4)]
    report = describe_update(update, changes, choose_design(before), choose_design(after), figures=False)
    assert_says(prose(report), "is B = 2", "is 3.00e-04", "was 2.00e-05", "was B = 1", "Below 30")
    assert_says(dict(report.facts)["Effective samples"], "1,234")
    assert dict(report.headline)["Probability of failure"] == "3.00e-04"


def test_the_counts_and_shares_of_key_modes():
    run = run_with([estimate(0.5), estimate(0.01)], {name: estimate(1e-3) for name in "abcdefghijk"})
    shares = [0.5, 0.3, 0.2, 0.15, 0.12, 0.1, 0.009]
    modes = tuple(Representative(at, estimate(0.01 * share), share, ()) for at, share in enumerate(shares))
    report = describe_system(run, SystemAnalysis(1, 0.75, estimate(0.01), modes, covered=0.93, unresolved=4))
    assert_says(prose(report), "(B = 2)", "11 failure modes", "6 are key", "'a' (50%)", "'e' (12%) and others")
    assert_says(prose(report), "is 1.00e-02", "7 representative", "total 138%", "in 93%", "4 modes too unlikely")
    assert_says(prose(report), "above 0.75", "above 1%", "lower --rho")


def test_the_shares_of_two_independent_modes():
    study = standard_normals(2, gx.FailureMode("a"), gx.FailureMode("b"), seed=1)
    text = prose(gx.system(gx.run(study, model=lambda x, y: (x + 0.5, y + 1), samples=40_000))._report)
    a, b = ndtr(-0.5), ndtr(-1)
    either = a + b - a * b
    assert number_after("total", text) == pytest.approx(100 * (a + b) / either, abs=1.5)
    assert number_after("'b'", text.replace("(", "")) == pytest.approx(100 * b / either, abs=1.5)
    assert_says(text, "in 100%")
