"""The installed command in cmd.exe, with no Excel, in a folder with spaces and Polish and Chinese letters."""

import json
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import ntsecuritycon
import pytest
import win32process
import win32security

import geordb_xl as gx
from docs.build.tutorial_steps import commands, fill_in, write_calculation
from geordb_xl.core import files
from geordb_xl.storage.folder import RUN_FILE
from tests.books import footing
from tests.solvers import FootingSolver
from tests.windows.stand_in import ROOT
from tests.windows.terminal import interrupted, succeeds


def contents(results):
    return {path.name: path.read_bytes() for path in results.iterdir() if path.is_file()}


def test_the_readmes_job(folder):
    (line,) = re.findall(r"pip install \. && (.*)", (ROOT / "README.md").read_text(encoding="utf-8"))
    (folder / "workbooks").mkdir()
    shutil.copy(ROOT / "workbooks/retaining_wall.xlsx", folder / "workbooks")
    assert "retaining_wall-results.xlsx" in succeeds(line)


def test_the_tutorials_commands_as_they_are_printed(folder):
    write_calculation(folder / "calculation.xlsx")
    succeeds(*commands("1."))
    fill_in(folder / "footing.xlsx", "2.", "3.", "4.")
    for step in ("4.", "5.", "6."):
        succeeds(*commands(step))
    assert "B = 2.4" in (folder / "footing.geordb/footing-report.html").read_text(encoding="utf-8")
    sized = succeeds(f'geordb size "{folder / "footing.xlsx"}"')
    assert "B = 2.4" in sized and folder.name in sized


def test_with_no_excel_a_run_loads_nothing_that_would_reach_it(folder):
    code = "import json, sys, geordb_xl as gx; gx.run(sys.argv[1]); print(json.dumps(list(sys.modules)))"
    loaded = json.loads(
        subprocess.check_output([sys.executable, "-c", code, footing(folder)], stdin=subprocess.DEVNULL)
    )
    assert "numpy" in loaded
    assert not {"xlwings", "matplotlib", "pythoncom", "pywintypes", "win32api", "win32com"} & set(loaded)


def test_a_solver_whose_path_is_in_quotes(folder):
    solver, book = FootingSolver(folder), footing(folder)
    line = f"""geordb run footing.xlsx --method mcs --samples 20 --no-report --solver "python '{solver.script}' """
    succeeds(line + '{samples} {responses}"')
    assert len(solver.runs) == 3 * 20 and (book.with_suffix(".geordb") / RUN_FILE).is_file()


def test_ctrl_c_keeps_the_earlier_results(folder):
    book = footing(folder)
    gx.run(book)
    before = contents(book.with_suffix(".geordb"))
    status, screen = interrupted("Simulating", "geordb", "run", book, "--method", "mcs", "--samples", "10000000000")
    assert status == 130 and "Stopped." in screen
    assert contents(book.with_suffix(".geordb")) == before


def test_ctrl_c_ends_the_solver(folder):
    solver = FootingSolver(folder)
    solver.behave(stop_after=0, hang=3600)
    command = f'python "{solver.script}" {{samples}} {{responses}}'
    status, screen = interrupted(solver.folder / "runs", "geordb", "run", footing(folder), "--solver", command)
    assert status == 130 and "Stopped." in screen
    ((pid, _),) = solver.batches
    assert pid not in win32process.EnumProcesses()


@contextmanager
def held_by_another_process(path):
    code = "import sys; file = open(sys.argv[1], 'rb'); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", code, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        yield


def test_results_that_are_held_open_get_a_new_name(folder):
    book = footing(folder)
    with held_by_another_process(gx.run(book, report=True).workbook):
        assert gx.run(book, report=True).workbook.name == "footing-results (2).xlsx"


def test_a_stored_run_that_is_held_open_is_a_fault_and_stays_whole(folder, monkeypatch):
    monkeypatch.setattr(files, "LOCK_PATIENCE", 0.2)
    book = footing(folder)
    results = gx.run(book).files[0].parent
    before = contents(results)
    with held_by_another_process(results / RUN_FILE), pytest.raises(gx.InputError, match="the file is closed"):
        gx.run(book, seed=2)
    assert contents(results) == before


def allow_everyone(path, rights):
    allowed = win32security.ACL()
    allowed.AddAccessAllowedAce(win32security.ACL_REVISION, rights, win32security.ConvertStringSidToSid("S-1-1-0"))
    description = win32security.SECURITY_DESCRIPTOR()
    description.SetSecurityDescriptorDacl(True, allowed, False)
    win32security.SetFileSecurity(str(path), win32security.DACL_SECURITY_INFORMATION, description)


def test_a_read_only_folder_is_refused_before_the_run_and_out_is_the_cure(folder, tmp_path):
    book = footing(folder)
    allow_everyone(folder, ntsecuritycon.FILE_GENERIC_READ | ntsecuritycon.FILE_GENERIC_EXECUTE)
    try:
        with pytest.raises(gx.InputError, match=r"cannot be written here.*--out"):
            gx.run(book, samples=10**10)
        assert gx.run(book, out=tmp_path / "elsewhere").files[0].is_file()
    finally:
        allow_everyone(folder, ntsecuritycon.FILE_ALL_ACCESS)


@pytest.mark.parametrize("out", [r"Q:\results", "what?"], ids=["no such drive", "a forbidden letter"])
def test_a_folder_that_cannot_be_made(folder, out):
    with pytest.raises(gx.InputError, match="Results cannot be written here") as caught:
        gx.run(footing(folder), out=out)
    assert caught.value.faults[0].where.endswith(out)


def test_a_path_of_300_characters(folder):
    deep = folder / ("ą" * 100) / ("墙" * 50) / ("x" * 100)
    deep.mkdir(parents=True)
    book = footing(deep)
    assert len(str(book)) > 300
    assert gx.run(book, report=True).workbook.is_file()
    assert gx.report(book).files[0].is_file()


def test_a_path_that_is_too_long_is_called_so(folder):
    with pytest.raises(gx.InputError, match=r"a path of \d+ characters"):
        gx.run(footing(folder), out=folder / ("x" * 300))
