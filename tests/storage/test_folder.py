"""Earlier results, and other people's files, survive whatever happens to a command."""

import errno
import itertools
import math
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest
from openpyxl import load_workbook

import geordb_xl as gx
from geordb_xl.core import files
from geordb_xl.storage import folder
from geordb_xl.storage.folder import RUN_FILE
from tests.books import footing

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def contents(results):
    return {path.name: path.read_bytes() for path in results.iterdir() if not path.name.startswith(".")}


@pytest.fixture
def book(tmp_path):
    return footing(tmp_path)


@pytest.fixture
def results(book):
    gx.run(book)
    return book.with_suffix(".geordb")


def in_child(book, preparation):
    code = f"import os, signal, sys\n{preparation}\nfrom geordb_xl.cli import main\nmain(sys.argv[1:])"
    command = [sys.executable, "-c", code, "run", book, "--seed", "2", "--no-report"]
    return subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])


def test_our_own_files_are_replaced_but_edited_foreign_and_open_ones_are_not(book, results, request):
    first = gx.run(book, report=True)
    request.getfixturevalue("undrawn")  # The first pictures are real, and must be recognised as ours.
    assert gx.run(book, report=True).files == first.files
    edited = load_workbook(first.workbook)
    edited.properties.lastModifiedBy = "an engineer"
    edited.save(first.workbook)
    (results / "run-pf.png").write_bytes(b"a photograph")
    before = contents(results)
    second = gx.run(book, report=True)
    assert {"footing-results (2).xlsx", "run-pf (2).png"} <= {path.name for path in second.files}
    assert all(contents(results)[name] == before[name] for name in (first.workbook.name, "run-pf.png"))
    (results / f"~${second.workbook.name}").touch()
    assert gx.run(book, report=True).workbook.name == "footing-results (3).xlsx"


def test_a_foreign_file_in_place_of_the_run_stops_it_before_it_starts(book, results):
    (results / RUN_FILE).write_text("mine")
    with pytest.raises(gx.InputError, match="not a stored run of ours"):
        gx.run(book, samples=10**10)
    assert (results / RUN_FILE).read_text() == "mine"


def test_a_truncated_run_of_ours_is_replaced(book, results):
    whole = (results / RUN_FILE).read_bytes()
    (results / RUN_FILE).write_bytes(whole[:1000])
    gx.run(book)
    assert (results / RUN_FILE).stat().st_size == len(whole)


def test_a_file_where_the_folder_should_be(book):
    with pytest.raises(gx.InputError, match="cannot be written here"):
        gx.run(book, out=book / "results")


def test_a_disk_that_fills_during_the_report_leaves_the_old_set_whole(undrawn, book, results, monkeypatch):
    def full(path, data):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(results)
    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(gx.InputError, match="No space left"):
        gx.run(book, seed=2, report=True)
    assert contents(results) == before and len(list(results.iterdir())) == 1


@posix_only
def test_a_write_that_the_system_cuts_short(book, results):
    before = contents(results)
    child = in_child(book, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))")
    assert child.returncode == 2 and "cannot be written" in child.stderr
    assert contents(results) == before


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
@pytest.mark.slow
def test_a_signal_in_the_middle_of_writing(book, results, name, status):
    before = contents(results)
    interrupt = f"lambda *a, **k: signal.raise_signal(signal.{name})"
    handler = "signal.signal(signal.SIGINT, signal.default_int_handler)"
    child = in_child(book, f"import numpy; {handler}; numpy.lib.format.write_array = {interrupt}")
    assert child.returncode == status and "Traceback" not in child.stderr
    assert contents(results) == before
    assert gx.run(book, seed=2).seed == 2


def test_cancelling(book, results):
    def cancel(stage, fraction):
        if fraction:
            raise gx.Cancelled

    before = contents(results)
    with pytest.raises(gx.Cancelled):
        gx.run(book, seed=2, progress=cancel)
    assert contents(results) == before


def test_a_page_is_replaced_only_while_its_seal_is_whole(tmp_path):
    page = tmp_path / "report.html"
    page.write_bytes(folder.sealed(b"<p>Pf\n0.001</p>"))
    assert folder.free_path(page) == page
    for other in (page.read_bytes().replace(b"0.001", b"0.002"), b"<!DOCTYPE html>\n<p>mine</p>"):
        page.write_bytes(other)
        assert folder.free_path(page).name == "report (2).html"


@pytest.mark.parametrize("refusals", [2, math.inf], ids=["for a moment", "for good"])
def test_a_run_that_windows_has_locked_never_lies_beside_new_results(tmp_path, monkeypatch, refusals):
    def write(text):
        names = (RUN_FILE, "results.xlsx", "run-pf.png")
        folder.write_together({tmp_path / name: lambda path: path.write_text(text) for name in names})

    def replace(scratch, target):
        if target.name == RUN_FILE and next(attempts) < refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        return unlocked(scratch, target)

    write("old")
    attempts, unlocked = itertools.count(), Path.replace
    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(files, "LOCK_PATIENCE", 5 if refusals == 2 else 0.1)
    with nullcontext() if refusals == 2 else pytest.raises(gx.InputError, match="Access is denied"):
        write("new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new" if refusals == 2 else "old"] * 3
