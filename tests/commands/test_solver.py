"""`--solver`: an external program as the model, whose finished runs are never lost or repeated."""

import html
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from click.testing import CliRunner

import geordb_xl as gx
from geordb_xl.cli import main
from geordb_xl.engines.solver.command import command_text
from geordb_xl.storage.journal import open_journal
from tests.books import edit, footing
from tests.findings import codes
from tests.solvers import FootingSolver

# FS = 2 R / S is lognormal, so beta is ln(200 / 120) / sqrt(2 ln(1 + 0.15^2)) = 2.421, and Pf is 7.73e-3.
STUDY = gx.Study(
    variables=[gx.Variable("R", "lognormal", mean=100, cov=0.15), gx.Variable("S", "lognormal", mean=120, cov=0.15)],
    modes=[gx.FailureMode("bearing", "< 1")],
)
BETA, PF = 2.421, 7.73e-3
OFTEN_FAILING = replace(STUDY, modes=(gx.FailureMode("bearing", "< 1.6"),))
posix_only = pytest.mark.skipif(os.name == "nt", reason="it sends signals")


@pytest.fixture
def solver(tmp_path):
    return FootingSolver(tmp_path)


@pytest.fixture
def run(solver, tmp_path):
    def direct(study=OFTEN_FAILING, **keywords):
        return gx.run(study, **{"solver": solver.command, "out": tmp_path / "out", "samples": 20, **keywords})

    return direct


def true_pf(solver, limit=1.6, also=lambda strength: False):
    runs = [list(map(float, line.split())) for line in set(solver.runs)]
    return sum(r * b / s < limit or also(r) for r, s, b in runs) / len(runs)


def said(result):
    return " ".join(result.summary)


def test_a_sheet_with_no_method_or_cells_gets_the_surrogate_and_the_other_commands_leave_the_solver_alone(
    undrawn, solver, tmp_path
):
    variables = [["Name", "Distribution", "Mean", "COV"], ["R", "lognormal", 100, 0.15], ["S", "lognormal", 120, 0.15]]
    book = footing(
        tmp_path,
        Random_variables=variables,
        Correlations=[["First", "Second", "Correlation"]],
        Design_parameters=[["Name", "Values"], ["B", 2]],
        Failure_modes=[["Name", "Fails when"], ["bearing", "< 1"]],
        Settings=[["Setting", "Value"], ["Method", None], ["Seed", 1], ["Target Pf", 0.02]],
    )
    solver.behave(row="{sample},{FS:.3f}")
    stages = []
    result = gx.run(book, solver=command_text(solver.command), progress=lambda stage, _: stages.append(stage))
    low, high = result.design().system.interval
    assert result.method == "surrogate" and low < PF < high and result.design().verdict == "meets"
    assert result.evaluations == len(solver.runs) == len(set(solver.runs)) < 200
    assert codes(result) == ["search-limit"]
    assert any("runs" in stage and "Pf about" in stage and stage.endswith("s left") for stage in stages)

    batches = solver.batches
    page = html.unescape(gx.report(book).files[0].read_text("utf-8"))
    assert "--budget 500" in page and "--solver" in page and "{samples} {responses}" in page
    gx.explain(book)
    gx.system(book)
    gx.update(edit(book, {"C3": 98}))
    assert solver.batches == batches


def test_a_lost_licence_stops_the_surrogate_which_then_ends_as_if_nothing_had_happened(solver, run, tmp_path):
    solver.behave(stop_after=25, message="FlexLM error -15")
    with pytest.raises(gx.InputError, match=r"(?s)exit code 1.*FlexLM error -15.*same command") as stopped:
        run(STUDY, samples=None)
    assert "25 finished runs" in stopped.value.__notes__[0]
    solver.behave()
    resumed = run(STUDY, samples=None)
    assert resumed.evaluations == len(solver.runs) == len(set(solver.runs))
    assert "25 earlier runs were reused" in said(resumed) and "to start afresh" in said(resumed)
    whole = gx.run(STUDY, model=lambda r, s: r * 2 / s, method="surrogate", seed=resumed.seed)
    assert resumed.design().system == whole.design().system

    stricter = replace(STUDY, settings=gx.Settings(target_pf=0.001, budget=600))
    assert run(stricter, samples=None).design().verdict == "misses"
    assert len(solver.runs) == len(set(solver.runs))


def test_more_direct_samples_go_on_from_the_earlier_ones_with_any_batch(solver, run):
    first = run(batch=7)
    assert [size for _, size in solver.batches] == [7, 7, 6] and first.design().system.pf == true_pf(solver)
    second = run(method="mcs", samples=None, budget=45, batch=30)
    assert second.seed == first.seed and second.evaluations == len(solver.runs) == 45
    assert second.design().system.pf == true_pf(solver) and second.warnings == ()


@pytest.mark.parametrize("method", ["mcs", "expanded"])
def test_the_sheets_samples_are_cut_to_the_budget_and_its_formulas_give_only_the_cost(solver, tmp_path, method):
    book = footing(tmp_path, {"Model!B4": "=NA()"})
    result = gx.run(book, solver=solver.command, method=method, budget=60, batch=60)
    assert len(solver.runs) == 60 and "budget-spent" in codes(result)
    assert [design.cost for design in result.designs] == [15, 20, 25] and result.designs[2].system.pf == 0
    gx.explain(edit(book, {"Model!B4": 1}))


@pytest.mark.parametrize("method", ["ss", "gss"])
def test_subset_simulation_is_refused_before_it_starts_unless_the_budget_allows_it(solver, run, method):
    with pytest.raises(gx.InputError, match=r"needs about .* but the Budget is 500"):
        run(method=method, samples=None)
    assert solver.runs == []
    result = run(method=method, samples=100, budget=5000, batch=5000, seed=1)
    low, high = result.design().system.interval
    assert low < 0.423 < high and len(solver.runs) == len(set(solver.runs)) <= result.evaluations


@pytest.mark.parametrize("last_row", ["{sample},0.", "{sample},\n", "{sample},no licence\n"])
def test_a_row_that_was_cut_short_or_failed_as_the_solver_stopped_is_calculated_again(solver, run, last_row):
    solver.behave(stop_after=14, last_row=last_row, message="stopped")
    with pytest.raises(gx.InputError):
        run()
    solver.behave()
    result = run()
    assert len(solver.runs) == 20 and result.errors == 0 and result.design().system.pf == true_pf(solver)


def test_failed_runs_and_other_columns_are_named_and_a_safe_text_can_be_added_afterwards(solver, run):
    solver.behave(header="Run;R;Bearing [-];remark", row="{sample};{R:.4};{FS};ok", weak=95, weak_row="{sample};;n/a;")
    solver.script.write_text(solver.script.read_text().replace("**row, FS", "**row | {'R': R}, FS"))
    result = run(seed=1)
    assert result.errors and result.design().system.pf == true_pf(solver, also=lambda strength: strength < 95)
    assert "remark" in result.warnings[0] and "the solver gave no number for 'bearing' in sample" in result.warnings[1]
    safe = run(replace(STUDY, modes=(gx.FailureMode("bearing", "< 1.6", safe_text="n/a"),)), seed=1)
    assert safe.errors == 0 and len(solver.runs) == 20
    assert safe.design().system.pf == pytest.approx(result.design().system.pf - result.errors / 20)


def test_an_output_that_the_solver_does_not_write_is_left_out(solver, run):
    solver.behave(header="sample,bearing,load", row="{sample},{FS},{S}")
    result = run(replace(OFTEN_FAILING, outputs=(gx.Output("tilt"), gx.Output("load"))), out=None)
    assert list(result.data["outputs"]["statistics"]) == ["load"] and "without them: tilt" in result.warnings[0]
    assert len(solver.runs) == 20


def test_a_field_a_named_design_a_range_of_modes_and_a_verdict_pass_through_the_files(tmp_path):
    study = gx.Study(
        fields=[gx.RandomField("cu", x=[0, 1], mean=30, sd=8, length_x=2)],
        parameters=[gx.DesignParameter("pile", ["thin, short", 2])],
        modes=[gx.FailureMode("slip", "< 1", size=2), gx.FailureMode("check", "<> OK")],
    )
    program = """if True:
        import csv, sys
        with open(sys.argv[1]) as samples, open(sys.argv[2], "w") as out:
            print("sample,slip[1],slip[2],check", file=out)
            for row in csv.DictReader(samples):
                top, base = float(row["cu[1]"]), float(row["cu[2]"])
                print(row["sample"], top / 25, base / 30, "OK" if row["pile"][0] == "2" else "NG", sep=",", file=out)
    """
    command = [sys.executable, "-S", "-c", program, "{samples}", "{responses}"]
    result = gx.run(study, solver=command, samples=40, seed=1, batch=40, out=tmp_path)
    gx.export(study, tmp_path / "all.csv", samples=40, seed=1, out=tmp_path)
    subprocess.run([*command[:4], tmp_path / "all.csv", tmp_path / "solved.csv"], check=True)
    assert result.data["designs"] == gx.import_responses(study, tmp_path / "solved.csv", out=tmp_path).data["designs"]
    assert [design.modes["check"].pf for design in result.designs] == [1, 0]


def test_missing_rows_stop_the_command_and_only_they_are_asked_for_again(solver, run):
    solver.behave(stop_after=7)
    with pytest.raises(gx.InputError, match=r"no row for these samples.*: 1 to 3\."):
        run()
    solver.behave()
    assert run().design().system.pf == true_pf(solver) and len(solver.runs) == 20


@pytest.mark.parametrize(
    ("habits", "cause"),
    [
        ({"silent": True}, "wrote no responses"),
        ({"header": "sample,FoS"}, "no column for the failure mode 'bearing'"),
        ({"row": "{sample},failed"}, "no number for any failure mode"),
        ({"header": "sample,bearing,R", "row": "{sample},{FS},{S}"}, "'R' is not as it was given"),
    ],
)
def test_a_broken_solver_is_refused_and_leaves_nothing_that_spoils_the_mended_one(solver, run, habits, cause):
    solver.behave(**habits)
    with pytest.raises(gx.InputError, match=cause):
        run()
    solver.behave()
    result = run()
    assert result.warnings == () and result.design().system.pf == true_pf(solver)


def test_a_solver_that_passes_on_its_last_results_is_caught(run, tmp_path):
    stale = tmp_path / "results.csv"
    stale.write_text("sample,bearing\n" + "".join(f"{number},2\n" for number in range(1, 11)))
    copying = [sys.executable, "-S", "-c", "import shutil, sys; shutil.copy(*sys.argv[2:])"]
    with pytest.raises(gx.InputError, match="given the samples 11 to 20, but answers these: 1 to 10"):
        run(solver=[*copying, "{samples}", stale, "{responses}"])


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"solver": "no-such-program {samples} {responses}"}, "'no-such-program' was not found"),
        ({"solver": [__file__, "{samples}", "{responses}"]}, "cannot be started"),
        ({"batch": 0}, "cannot have 0"),
        ({"workers": 2}, "one batch at a time"),
        ({"model": max}, "Both a solver and a model"),
    ],
)
def test_what_cannot_work_is_refused(run, keywords, cause):
    with pytest.raises(gx.InputError, match=cause):
        run(**keywords)


def test_a_changed_command_study_or_script_is_noticed(solver, run, tmp_path):
    run(samples=5)
    assert "another command" in said(run(samples=5, solver=[*solver.command, "--fine"]))
    wider = replace(OFTEN_FAILING, parameters=(gx.DesignParameter("B", [3]),))
    assert "other random variables or design parameters" in said(run(wider, samples=5))
    solver.behave(header="sample,bearing,sliding", row="{sample},{FS},2")
    two_modes = replace(STUDY, modes=(*STUDY.modes, gx.FailureMode("sliding", "< 1")))
    assert "these failure modes" in said(run(two_modes, samples=5))
    assert len(solver.runs) == 20

    solver.behave()
    solver.script.write_text(solver.script.read_text() + "# A finer mesh.")
    assert "5 runs from before a change to" in run(samples=5).warnings[-1] and len(solver.runs) == 20
    shutil.rmtree(tmp_path / "out" / "solver-runs")
    assert run(samples=5).warnings == () and len(solver.runs) == 25


def test_a_damaged_journal_costs_only_the_runs_that_it_has_lost(solver, run, tmp_path):
    first = run(samples=30)
    journal = tmp_path / "out" / "solver-runs"
    (journal / "batch-0001.json").write_text("{")
    responses = journal / "batch-0002" / "responses.csv"
    responses.write_bytes(responses.read_bytes()[:-15])
    assert run(samples=30).design().system == first.design().system and len(solver.runs) == 41


def test_a_second_command_in_the_folder_is_refused(solver, run, tmp_path):
    with open_journal(tmp_path / "out"), pytest.raises(gx.InputError, match="Another command is running"):
        run()
    assert solver.runs == [] and run().evaluations == 20


def test_form_finds_beta_from_rounded_answers_and_stops_at_the_budget(solver, tmp_path):
    solver.behave(row="{sample},{FS:.3f}")
    with pytest.raises(gx.InputError, match="FORM needs about 30 runs"):
        gx.form(STUDY, solver=solver.command, budget=8)
    with pytest.raises(gx.InputError, match="more than the Budget of 30 runs"):
        gx.form(STUDY, solver=solver.command, out=tmp_path, budget=30)
    assert 0 < len(solver.runs) <= 30
    result = gx.form(STUDY, solver=solver.command, out=tmp_path, batch=100)
    assert result.data["designs"][0]["modes"]["bearing"]["beta"] == pytest.approx(BETA, abs=0.005)
    assert len(solver.runs) == len(set(solver.runs)) < 100 and result.warnings == ()


def test_size_finds_a_width_and_repeats_no_run(solver, tmp_path):
    # A Pf of 0.01 needs a width of 1.2 exp(2.326 x 0.211) = 1.96.
    study = replace(
        STUDY, parameters=(gx.DesignParameter("B", [1.6, 1.8, 2.2, 2.4]),), settings=gx.Settings(target_pf=0.01)
    )
    solver.behave(stop_after=20, message="stopped")
    with pytest.raises(gx.InputError, match="stopped"):
        gx.size(study, solver=solver.command, out=tmp_path, seed=1)
    solver.behave()
    result = gx.size(study, solver=solver.command, out=tmp_path)
    assert result.optimal.parameters == {"B": 2.2} and result.seed == 1
    assert result.evaluations == len(solver.runs) == len(set(solver.runs)) <= 500


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return bool(state.strip()) and not state.strip().startswith("Z")


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_the_solver_ends_with_the_command_and_its_finished_rows_are_kept(solver, tmp_path, name):
    book = footing(tmp_path, {"B21": None})
    arguments = ["run", str(book), "--samples", "8", "--no-report", "--solver", command_text(solver.command)]
    solver.behave(stop_after=13, hang=60)
    program = "import signal; signal.signal(2, signal.default_int_handler); from geordb_xl.cli import main; main()"
    with subprocess.Popen([sys.executable, "-c", program, *arguments], stderr=subprocess.PIPE, text=True) as command:
        rows = tmp_path / "footing.geordb/solver-runs/batch-0002/responses.csv"
        wait_until(lambda: rows.exists() and rows.read_text().count("\n") == 4)
        command.send_signal(getattr(signal, name))
        message = command.communicate()[1]
    assert name == "SIGKILL" or (command.returncode == 130 and "13 finished runs of the solver are kept" in message)
    wait_until(lambda: not is_running(solver.batches[-1][0]))
    solver.behave()
    resumed = CliRunner().invoke(main, arguments)
    assert resumed.exit_code == 0 and "Reusing up to 13 earlier runs" in resumed.stderr
    assert len(solver.runs) == len(set(solver.runs)) == 24


def test_a_solvers_sheet_can_be_checked_but_not_one_that_lacks_only_some_cells(tmp_path):
    variables = [["Name", "Distribution", "Mean", "COV"], ["R", "lognormal", 100, 0.15], ["S", "constant", 120]]
    tables = {"Random_variables": variables, "Correlations": [["First", "Second", "Correlation"]]}
    result = gx.check(footing(tmp_path, **tables, Failure_modes=[["Name", "Fails when"], ["bearing", "< 1"]]))
    assert "ready for a solver" in said(result) and "No response was calculated" in said(result)
    assert [(design["cost"], design["responses"]) for design in result.data["designs"]] == [
        (15, {}),
        (20, {}),
        (25, {}),
    ]
    assert list(result.data["variables"]) == ["R", "S"]
    with pytest.raises(gx.InputError, match="'R' is not linked"):
        gx.check(footing(tmp_path, **tables))
