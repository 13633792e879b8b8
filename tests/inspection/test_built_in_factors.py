"""The question about safety and partial factors on the way to a response."""

import pytest

import geordb_xl as gx
from tests.studies import study_book


def codes(folder, cells, *constants):
    cells = {"A1": "R", "B1": 300, "B3": "=B1/B2/100", "D9": 1} | cells
    variables = [["R", "normal", 300, 30, "=Model!B1"], *constants]
    path = study_book(folder, cells, variables=variables, modes=[["m", "=Model!B3", "< 1"]])
    return [(one.code, one.where) for one in gx.check(path).findings]


@pytest.mark.parametrize(
    ("label", "value"),
    [("gamma_R", 1.4), ("FS", 3), ("γG", 1.35), ("γc", 1.5), ("Resistance factor", 0.6), ("γR;v", "=IF(D9=1,1.4,1)")],
)
def test_a_factor_is_asked_about(tmp_path, label, value):
    assert codes(tmp_path, {"A2": label, "B2": value}) == [("built-in-factors", "Model!B2")]


@pytest.mark.parametrize("label", ["Φb", "ɸ", "Ф", "phi_v", "Factor de reducción por flexión ɸ"])
def test_so_is_the_resistance_factor_phi(tmp_path, label):
    cells = {"A2": label, "B2": 0.45, "B3": "=B2*B1*TAN(D9)/100"}
    assert codes(tmp_path, cells) == [("built-in-factors", "Model!B2")]


def test_so_is_phi_in_a_table(tmp_path):
    cells = {"D4": "Mode", "E4": "US", "F4": "SI", "D5": "Φb", "E5": 0.9, "F5": 0.9, "B3": "=E5*B1/100"}
    assert codes(tmp_path, cells) == [("built-in-factors", "Model!E5")]


def test_the_advice_keeps_a_factor_that_takes_a_margin_out(tmp_path):
    cells = {"A1": "q allowable", "B1": 8, "A2": "FS", "B2": 3, "B3": "=B1*B2"}
    rows = {"variables": [["q", "normal", 8, 1, "=Model!B1"]], "modes": [["m", "=Model!B3", "< 15"]]}
    (question,) = gx.check(study_book(tmp_path, cells, **rows)).findings
    assert "Keep a factor that takes a margin out, as in ultimate = allowable × FS" in str(question)


@pytest.mark.parametrize(
    "cells",
    [
        {"A2": "gamma_R", "B2": 1},
        {"A2": "gamma_R", "B2": 1.4, "B3": "=B1/200"},
        {"A2": "γs", "B2": 1.9},
        {"A2": "γc", "B2": 1.5, "C2": "t/m3"},
        {"A2": "gamma_w", "B2": 1.03},
        {"A2": "φ", "B2": 30, "B3": "=B1*B2/100"},
        {"A2": "φ", "B2": 0.6, "B3": "=B1*TAN(B2)/100"},
        {"A2": "φ", "B2": 0.55, "C1": "=PI()/4+B2/2", "B3": "=B1*TAN(C1)^2/100"},
        {"A2": "φ", "B2": 0.6, "B3": "=B1*(1-B2)/100"},
        {"A2": "φ", "B2": 0.8, "B3": "=B1*B2^2/100"},
        {"A2": "tan φ", "B2": 0.6},
        {"A2": "ɸ", "B2": 0.6, "C2": "m"},
        {"A2": "Shape factor", "B2": 1.3},
        {"A2": "Sleeve friction fs", "B2": 2},
        {"A2": "FS", "B2": "=B1/200", "B3": "=B2"},
    ],
)
def test_nothing_else_is(tmp_path, cells):
    assert codes(tmp_path, cells) == []


@pytest.mark.parametrize(("typed", "mean", "asked"), [(3, 1, False), (1, 3, True)])
def test_a_constants_mean_counts(tmp_path, typed, mean, asked):
    found = codes(tmp_path, {"A2": "FS", "B2": typed}, ["F", "constant", mean, None, "=Model!B2"])
    assert (("built-in-factors", "Model!B2") in found) == asked
