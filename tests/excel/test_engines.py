"""Choosing the engine, from the workbook's path as the command line does."""

import subprocess
import sys

import numpy as np
import openpyxl
import pytest

import geordb_xl as gx
from geordb_xl.core.errors import InputError
from geordb_xl.engines import live_excel, opening
from geordb_xl.engines.job import open_job
from tests.books import edit
from tests.excel.programs import add_vba_function, state
from tests.excel.studies import MODEL, beam, layers


def same_probabilities(first, second):
    assert first.evaluations == second.evaluations
    assert first.data["optimal"] == second.data["optimal"]
    for ours, theirs in zip(first.designs, second.designs, strict=True):
        assert ours.system.pf == pytest.approx(theirs.system.pf, rel=1e-9)
        assert [mode.pf for mode in ours.modes.values()] == pytest.approx(
            [mode.pf for mode in theirs.modes.values()], rel=1e-9
        )
    assert len({design.system.pf for design in first.designs}) > 1


@pytest.mark.slow
def test_libreoffice_gives_the_compiled_results_on_the_wall(calc, example):
    path = edit(example("retaining_wall"), {"E20": 0.4, "E21": 0.8})  # These steps leave four designs.
    book = calc.books.open(path)
    before = state(book)
    theirs = gx.run(path, engine="excel", seed=7, method="mcs", samples=60)
    same_probabilities(gx.run(path, engine="compiled", seed=7, method="mcs", samples=60), theirs)
    assert "Excel itself calculated" in theirs.summary[-1]
    assert state(book) == before


@pytest.mark.parametrize("method", ["mcs", "expanded", "ss", "gss"])
def test_the_batch_loop_gives_the_compiled_results_by_every_method(chains_alone, few_trials, excel, tmp_path, method):
    path = beam(tmp_path)
    before = state(excel.books.open(path))
    results = [gx.run(path, method=method, samples=40, engine=name) for name in ("compiled", "excel")]
    same_probabilities(*results)
    assert state(excel.books[0]) == before


@pytest.mark.parametrize("program", ["excel", "calc"])
def test_a_random_field_and_a_range_of_modes(request, program, tmp_path):
    path = layers(tmp_path)
    request.getfixturevalue(program).books.open(path)
    ours, theirs = (gx.run(path, samples=80, seed=1, engine=name).data for name in ("compiled", "excel"))
    assert ours["designs"] == theirs["designs"]
    assert len({mode["pf"] for mode in ours["designs"][0]["modes"].values()}) == 3


def test_auto_checks_the_compiler_against_an_open_workbook(calc, example):
    path = example("retaining_wall")
    assert "Excel itself" not in gx.run(path, samples=100).summary[-1]
    assert len(calc.books) == 0
    calc.books.open(path)
    note = gx.run(path, samples=100).summary[-1]
    assert "The compiler" in note
    assert opening.CROSS_CHECKED in note


def test_auto_believes_excel_when_the_two_disagree(excel, tmp_path):
    path = beam(tmp_path)
    book = excel.books.open(path)
    book.sheets[MODEL].range((4, 2)).formula = "=B1*B3/B2*1.0001"
    book.api.Saved = True
    result = gx.run(path, samples=20)
    assert "Excel itself calculated the model, because the compiler disagrees" in result.warnings[0]
    assert "B4" in result.warnings[0]


def test_auto_turns_to_excel_for_a_vba_function_also_in_the_cost(excel, tmp_path, monkeypatch):
    add_vba_function(excel, monkeypatch, "Twice", "2 * y")
    path = beam(tmp_path, B4="=Twice(B1)*B3/B2/2", B5="=Twice(B3)")
    with pytest.raises(InputError, match=r"(?i)twice"):
        gx.run(path, engine="compiled")
    result = gx.run(path, samples=30)
    assert "because the compiler cannot" in result.summary[-1]
    assert [design.cost for design in result.designs] == [2, 2.4]
    same_probabilities(gx.run(beam(tmp_path / "without VBA"), samples=30, engine="compiled"), result)
    assert len(excel.books) == 0  # It was opened for the run, and closed again.


@pytest.mark.parametrize(("formula", "warned"), [("=1.3*B3", True), ("=B1*B3/B2", False)])
def test_a_response_that_ignores_the_samples_draws_a_warning(excel, tmp_path, formula, warned):
    result = gx.run(beam(tmp_path, B4=formula), samples=5, engine="excel")
    assert any("Goal Seek" in text for text in result.warnings) == warned


def test_the_cross_check_sends_no_error_into_a_circular_reference(tmp_path):
    job, sent = open_job(beam(tmp_path)), []

    def compiled(strength, load, width):
        return np.where(strength > 9, strength, np.nan)

    def excel(strength, load, width):
        sent.extend(strength.flat)
        return strength + 0.001

    assert live_excel.disagreement(job.study, compiled, excel, job.sheet.areas(job.study.modes), slack=0.01) == ""
    assert 0 < len(sent) < live_excel.TRIAL_SAMPLES
    assert min(sent) > 9


def test_failed_calculations_are_counted_and_named(excel, tmp_path):
    path = beam(tmp_path, B4='=IF(B1>11,"n/a",IF(B1<9,1/0,B1*B3/B2))')
    ours, theirs = (gx.run(path, samples=20, engine=name) for name in ("compiled", "excel"))
    assert ours.errors == theirs.errors > 0
    assert any("B4 is text" in text or "B4 gives #DIV/0!" in text for text in theirs.warnings)


def test_unsaved_changes_are_never_mixed_with_the_file(excel, tmp_path):
    path = beam(tmp_path)
    excel.books.open(path).api.Saved = False
    with pytest.raises(InputError, match="Save it"):
        gx.run(path, engine="excel")
    assert "not checked against Excel" in gx.run(path, samples=10).summary[-1]


def test_a_protected_sheet_stops_only_the_live_engine(excel, tmp_path):
    path = beam(tmp_path)
    book = openpyxl.load_workbook(path)
    book[MODEL].protection.sheet = True
    book.save(path)
    excel.books.open(path)
    assert "is protected" in gx.run(path, samples=10).summary[-1]
    with pytest.raises(InputError, match="Unprotect"):
        gx.run(path, engine="excel")


def test_a_workbook_with_macros_is_not_opened_for_the_user(excel, tmp_path):
    with pytest.raises(InputError, match="enable its macros"):
        gx.run(beam(tmp_path).rename(tmp_path / "beam.xlsm"), engine="excel")
    assert len(excel.books) == 0


def test_a_namesake_in_excel_is_not_taken_for_the_workbook(excel, tmp_path):
    excel.books.open(beam(tmp_path / "elsewhere"))
    with pytest.raises(InputError, match="another workbook of this name"):
        gx.run(beam(tmp_path), engine="excel")


def test_a_long_run_is_announced_before_it_starts(excel_without_addin, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(live_excel, "TIMING_SECONDS", 0.2)

    def stop_once_announced(stage, fraction):
        if caplog.text and fraction:
            assert fraction < 0.01
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gx.run(beam(tmp_path), engine="excel", samples=10**7, progress=stop_once_announced)
    for words in ("Excel will take about", "20,000,000 calculations", "The method auto", "geordb addin install"):
        assert words in caplog.text


@pytest.mark.parametrize(("seconds", "text"), [(45, "45 seconds"), (600, "10 minutes"), (9e4, "25 hours")])
def test_durations(seconds, text):
    assert live_excel.duration(seconds) == text


@pytest.mark.skipif(sys.platform in ("win32", "darwin"), reason="Excel may be running")
def test_without_excel_the_engine_is_refused_and_xlwings_is_never_imported(tmp_path):
    def geordb(*arguments):
        command = [sys.executable, "-X", "importtime", "-m", "geordb_xl", "run", beam(tmp_path), "--no-report"]
        done = subprocess.run([*command, *arguments], capture_output=True, text=True)
        assert " xlwings" not in done.stderr
        return done

    assert geordb("--samples", "10").returncode == 0
    refused = geordb("--engine", "excel")
    assert refused.returncode == 2
    assert "--engine: The engine 'excel' needs a running Excel" in refused.stderr


def test_a_safe_text_is_read_alike_by_both_engines(few_trials, excel, tmp_path):
    path = beam(tmp_path, B4='=IF(B1>11,"Too strong",IF(B1<8.7,"cracked",B1*B3/B2))')
    edit(path, {"D9": "Safe text", "D10": "too strong"})
    excel.books.open(path)
    ours, theirs = (gx.run(path, samples=60, engine=name).data for name in ("compiled", "excel"))
    assert ours["designs"] == theirs["designs"]
    assert 0 < ours["designs"][0]["pf_failed_calculations"] < 0.2
