"""What every command must say of a study, and what it must not claim, in the odd cases."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import geordb_xl as gx
from geordb_xl.core.model import UNKNOWN
from geordb_xl.reports.sections.sentences import in_words
from geordb_xl.storage import archive

GAUGE = gx.Instrument("gauge", error_sd=1)


def study(*variables, fails_when="< 0", **rows):
    return gx.Study(variables=variables, modes=[gx.FailureMode("m", fails_when)], **rows)


def said(result, words):
    return any(words in warning for warning in result.warnings)


def test_every_command_warns_of_coarse_cells_and_of_a_change_of_sign(undrawn, tmp_path):
    coarse = gx.RandomField("su", "lognormal", mean=40, cov=0.2, y=[0, -8, -16], length_y=1)
    doubtful = study(gx.Variable("E", mean=20, cov=0.4), fields=[coarse], instruments=[GAUGE])

    def model(e, su):
        return e + su.mean(axis=-1) - 45, e

    run = gx.run(doubtful, model=model, samples=1000, seed=1)
    results = {
        "update": gx.update(run),
        "explain": gx.explain(run),
        "system": gx.system(run),
        "form": gx.form(run),
        "report": gx.report(run, out=tmp_path),
        "monitor": gx.monitor(run, method="bus", samples=1000, seed=1),
        "investigate": gx.investigate(doubtful, model=model, samples=100, seed=1),
    }
    for words in ("8 correlation lengths", "'E' is negative"):
        assert [name for name, result in results.items() if not said(result, words)] == []


def test_a_doubt_about_a_design_point_is_a_warning_of_the_report(undrawn, tmp_path):
    run = gx.run(study(gx.Variable("e", mean=0, sd=1)), model=lambda e: 2 - abs(e), samples=2000, seed=1)
    result = gx.report(run, out=tmp_path)
    first_page = result.files[0].read_text(encoding="utf-8").partition("<nav>")[0]
    assert said(result, "second design point") and "second design point" in first_page


def test_the_record_names_the_version_that_made_the_run(undrawn, tmp_path, monkeypatch):
    single = study(gx.Variable("x", mean=2, sd=1))
    with monkeypatch.context() as earlier:
        earlier.setattr(archive, "__version__", "0.0.7")
        gx.run(single, model=lambda x: x, samples=100, seed=1, out=tmp_path)
    text = gx.report(single, out=tmp_path).files[0].read_text(encoding="utf-8")
    assert "made the run</th><td>geordb-xl 0.0.7" in text


def test_constants_get_no_verdict_from_monitor_or_form():
    fixed = study(gx.Variable("E", "constant", mean=20), instruments=[GAUGE], settings=gx.Settings(target_pf=0.01))
    with pytest.raises(gx.InputError, match="No input has a scatter"):
        gx.monitor(fixed, model=lambda e: (e, e))
    assert gx.form(fixed, model=lambda e: (e, e)).summary[0].startswith("No input has a scatter")


def test_form_asks_whether_a_comparison_is_reversed():
    factor = gx.Variable("FS", mean=1.5, sd=0.1)
    assert said(gx.form(study(factor, fails_when="> 1"), model=lambda fs: fs), "may be reversed")
    assert not gx.form(study(factor, fails_when="< 1"), model=lambda fs: fs).warnings


def test_form_gives_the_verdict_of_the_stored_run():
    near = study(gx.Variable("x", mean=2.33, sd=1), settings=gx.Settings(target_pf=0.01))
    run = gx.run(near, model=lambda x: x, samples=2000, seed=1)
    assert run.designs[0].verdict == "undecided" and "That is undecided" in gx.form(run).summary[-1]


@pytest.mark.parametrize(("weight", "level"), [(1, True), (0.6, False)])
def test_explain_says_when_two_variables_matter_alike(weight, level):
    pair = study(gx.Variable("a", mean=0, sd=1), gx.Variable("b", mean=0, sd=1))
    run = gx.run(pair, model=lambda a, b: 6 + a + weight * b, samples=100, seed=1)
    assert ("about as much" in gx.explain(run).summary[0]) == level


def test_explain_says_when_the_runner_up_may_only_be_correlated():
    normals = gx.Variable("a", mean=0, sd=1), gx.Variable("b", mean=0, sd=1)
    pair = study(*normals, correlations=[gx.Correlation("a", "b", 0.6)])
    run = gx.run(pair, model=lambda a, b: 6 + a, samples=100, seed=1)
    assert "Next is b, perhaps only because it is correlated with a" in gx.explain(run).summary[0]


def test_explain_does_not_take_what_only_excel_can_tell_for_the_way_to_fail():
    single = study(gx.Variable("x", mean=0, sd=1))
    result = gx.explain(gx.run(single, model=lambda x: np.where(x > 2, UNKNOWN, 3.5 + x), samples=1000, seed=1))
    mode = result.data["modes"]["m"]
    assert mode["side"]["x"] == "low" and mode["design_point"]["beta"] == pytest.approx(3.5, abs=0.01)
    assert said(result, "may be too large")


def test_investigate_takes_what_only_excel_can_tell_neither_for_a_failure_nor_for_a_response():
    field = gx.RandomField("su", "normal", mean=40, sd=5, y=[0, -1, -2], length_y=3)
    options = {"model": lambda su: np.where(su[..., 0] > 50, UNKNOWN, su[..., 0]), "samples": 500, "seed": 1}
    data = gx.investigate(study(fields=[field]), **options).data
    assert data["pf"] == 0 and data["estimate"]["interval"][1] > ndtr(-2)
    assert (data["mean"], data["sd"]) == pytest.approx((40, 5), rel=1e-6)


def test_a_moment_that_does_not_exist_is_not_given_after_a_reading():
    tested = gx.Variable("E", "lognormal", tests=(18, 25, 21)), gx.Variable("q", "lognormal", tests=(1, 1.2))
    options = {"model": lambda e, q: (e - 10 * q, e), "method": "bus", "samples": 5000, "seed": 1}
    after = gx.monitor(study(*tested, instruments=[GAUGE]), observed={"gauge": 20}, **options).data["observed"]
    assert after["posterior"]["q"] == {"mean": None, "sd": None}
    assert after["posterior"]["E"]["mean"] == pytest.approx(20, abs=0.3)


def test_a_pf_beyond_the_last_level_of_the_shortcut_is_only_a_bound():
    """Given a reading z of a with an error SD of 0.1, the margin is normal, with a mean of 2 + z / 1.01."""
    gauge = replace(GAUGE, error_sd=0.1, values=(-2, -1.6, -1, -0.8, -0.7, -0.6))
    normals = gx.Variable("a", mean=0, sd=1), gx.Variable("c", mean=0, sd=1)
    shallow = study(*normals, instruments=[gauge], settings=gx.Settings(smallest_pf=1e-5))
    result = gx.monitor(shallow, model=lambda a, c: (2 + a + 0.1 * c, a), method="shortcut", samples=2000, seed=1)
    curve = result.data["variables"]["gauge"]
    for reading, (low, high) in zip(curve["values"], curve["interval"], strict=True):
        assert low / 2 <= ndtr(-(2 + reading / 1.01) / (0.01 + 0.01 / 1.01) ** 0.5) <= 2 * high
    assert curve["support"][0] == "good" and curve["support"][-1] == "bound only"


def test_an_interval_just_below_1_does_not_read_as_1():
    assert "0.99997 to 1" in in_words(gx.Estimate(1, 0, (0.99997, 1)))
