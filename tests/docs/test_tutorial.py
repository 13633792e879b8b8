"""The tutorial, followed step by step. Its entries, commands and numbers are read from the page."""

import json
import math
import re

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import geordb_xl as gx
from docs.build.tutorial_steps import add_tests, commands, fill_in, section, tables, write_calculation
from geordb_xl.cli import main

TESTS = [float(row[2]) for row in tables("The calculation")[1][1:]]
LATER_TESTS = [float(row[2]) for row in tables("When more tests")[0][1:]]
ROUNDED = 0.06  # The page gives beta to one decimal, and the check has a little noise of its own.
SAMPLED = 0.05  # This is four standard errors of a beta near 3.8, at the default Precision.


def true_beta(width, tests=TESTS, years=50):
    """In plain NumPy. The model factor is integrated exactly, and phi is sampled low and then weighted."""
    rng, count, shift = np.random.default_rng(0), 50_000, -2.5
    z = rng.normal(shift, 1, count)
    weights = np.exp(shift**2 / 2 - shift * z)
    phi = np.radians(np.exp(np.mean(np.log(tests)) + z * math.sqrt(math.log(1 + 0.06**2) * (1 + 1 / len(tests)))))
    scale = 0.25 * 6**0.5 / math.pi
    yearly = stats.gumbel_r(1 - np.euler_gamma * scale, scale)
    variable_load = yearly.ppf(rng.random(count) ** (1 / years)) * 300 / yearly.ppf(0.98)
    gamma = rng.normal(18, 0.9, count)
    n_q = np.exp(math.pi * np.tan(phi)) * np.tan(math.pi / 4 + phi / 2) ** 2
    resistance = gamma * (n_q + width * (n_q - 1) * np.tan(phi)) * width
    load = 1.1 * (rng.normal(370, 37, count) + variable_load) + gamma * width
    variance = math.log(1 + 0.15**2)
    return -stats.norm.ppf(np.mean(weights * stats.norm.cdf(np.log(load / resistance), -variance / 2, variance**0.5)))


def shown(step, sentence):
    """The numbers that stand in the page where the sentence has a #."""
    found = re.search(r"([\d.]*\d)".join(map(re.escape, sentence.split("#"))), " ".join(section(step).split()))
    return [float(number) for number in found.groups()]


def do(step, *flags, exit_code=0):
    (command,) = commands(step)
    outcome = CliRunner().invoke(main, [*command.split()[1:], "--json", *flags], catch_exceptions=False)
    assert outcome.exit_code == exit_code, outcome.stderr
    return json.loads(outcome.stdout)


def open_codes(data):
    return sorted(found["code"] for found in data["findings"] if not found["accepted"])


def by_width(data):
    return {design["parameters"]["B"]: design for design in data["designs"]}


def test_from_a_plain_sheet_to_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = tmp_path / "footing.xlsx"
    write_calculation(tmp_path / "calculation.xlsx")
    attached = do("1.")
    assert attached["variables"][0] == "phi" and len(attached["variables"]) == 8

    fill_in(study, "2.", "3.")
    assert open_codes(do("4.")) == sorted(re.findall(r"\*\*\w+ `([\w-]+)`", section("4.")))
    beta, years, thousands = shown("3.", "a beta of # over # years, which is a Pf of 1 in #,000")
    assert (beta, years, thousands) == (3.8, 50, round(0.001 / stats.norm.sf(3.8)))

    do("4.", "--strict", exit_code=1)
    width, beta = shown("5.", "# m would have seemed enough. Its true beta is #")
    assert true_beta(width - 0.1, years=1) < 3.8 < true_beta(width, years=1)
    assert true_beta(width) == pytest.approx(beta, abs=ROUNDED)

    fill_in(study, "4.")
    sized = do("5.", "--no-report")
    (width,) = shown("5.", "must be # m wide")
    assert sized["optimal"] == {"B": width} and true_beta(width - 0.1) < 3.8 < true_beta(width)
    rows = tables("5.")[0][1:]
    assert list(by_width(sized)) == [float(row[0]) for row in rows]
    for (size, pf, beta, verdict), design in zip(rows, sized["designs"], strict=True):
        truth = true_beta(float(size))
        assert float(beta) == pytest.approx(truth, abs=ROUNDED) and float(pf) == float(f"{stats.norm.sf(truth):.0e}")
        assert design["system"]["beta"] == pytest.approx(truth, abs=SAMPLED) and design["verdict"] == verdict

    do("6.")
    page = (tmp_path / "footing.geordb/footing-report.html").read_text("utf-8")
    assert re.search(r"Reason `(.*)`", section("4."))[1] in page
    explained = gx.explain(study).data["modes"]["FS"]
    point, importance = explained["design_point"]["values"], explained["importance"]
    told = shown("6.", "angle near #° and a model factor near #")
    assert [point["phi"], point["theta"]] == pytest.approx(told, rel=0.02)
    assert importance["G"] + importance["Q"] < 0.2 * (importance["phi"] + importance["theta"])

    add_tests(study)
    updated = do("When more tests", "--no-report")
    width, beta = shown("When more tests", "# m now has a beta of #")
    truth = true_beta(width, TESTS + LATER_TESTS)
    assert beta == pytest.approx(truth, abs=ROUNDED) and open_codes(updated) == ["search-limit"]
    assert by_width(updated)[width]["system"]["beta"] == pytest.approx(truth, abs=SAMPLED)
