"""Each control of the built ribbon, from its VBA callback through the command line to its effect in Excel."""

import re
import tempfile
from pathlib import Path

import pytest

import geordb_xl as gx
from geordb_xl.addin import actions, places
from geordb_xl.engines import live_excel
from geordb_xl.excel import macros
from tests.addin.ribbon import click, text_of
from tests.excel.engine import ComError
from tests.excel.programs import state
from tests.excel.studies import MODEL, NAME, beam, layers, link

STEM = NAME.removesuffix(".xlsx")


def test_every_button_reaches_its_action(user, book, monkeypatch):
    reached = []
    for name in actions.ACTIONS:
        monkeypatch.setitem(actions.ACTIONS, name, lambda _, request, name=name: reached.append((name, request)))
    buttons = {name: control["tag"] for name, control in user.controls.items() if "tag" in control}
    for button, tag in buttons.items():
        assert user.press(button) == ""
        name, request = reached[-1]
        assert (f"{name}:{request.argument}".rstrip(":"), request.book) == (tag, NAME)
    assert {name for name, _ in reached} == set(actions.ACTIONS)
    assert set(user.controls) - set(buttons) == {
        "cancel",
        "design",
        "readings",
        "points",
        "boreholes",
        "found",
        "testerror",
    }


@pytest.mark.parametrize(
    ("button", "setting", "method"),
    [
        ("run", "gss", "auto"),
        ("mcs", "gss", "mcs"),
        ("mcs", "expanded", "expanded"),
        ("ss", "mcs", "ss"),
        ("gss", "mcs", "gss"),
    ],
)
def test_a_run_gives_what_the_command_line_gives(user, tmp_path, calls, button, setting, method):
    path = beam(tmp_path, [["Method", setting]])
    user.app.books.open(path)
    assert user.press(button) == ""
    assert calls[0][2].data == gx.run(path, method=method).data
    shown = [call[2] for call in user.app.impl.program.calls if call[:2] == ("run", "GeordbProgress")]
    assert any("Compiling" in text for text in shown)
    assert len(set(shown)) > 3


def test_size_chooses_a_design_for_the_other_buttons(user, tmp_path, calls):
    # Beta is 0.71 at a width of 1, and 1.92 at 1.2. The target's is 1.28.
    user.app.books.open(beam(tmp_path))
    assert user.press("size") == ""
    assert calls[0][2].optimal.parameters == {"width": 1.2}
    assert user.press("system") == ""
    assert calls[1][2].data["design"] == {"width": 1.2}


def test_unsaved_edits_count_and_results_may_be_in_front(undrawn, user, book):
    user.press("mcs")
    user.program.activate(NAME)
    user.enter("Uncertainty", "C4", 9.2)
    user.program.activate(f"{STEM}-results.xlsx")
    assert user.press("update") == ""
    assert user.front == f"{STEM}-update.xlsx"
    assert "9.2" in str([sheet.rows() for sheet in user.program.excel.sheets()])


def test_results_that_are_still_open_are_not_taken_for_the_new_ones(undrawn, user, book):
    user.press("mcs")
    user.program.activate(NAME)
    user.enter("Uncertainty", "B15", 987654)
    user.press("mcs")
    assert user.front == f"{STEM}-results (2).xlsx"
    assert "987654" in str([sheet.rows() for sheet in user.program.excel.sheets()])


def test_the_design_box_chooses_the_design(user, book, calls):
    user.press("mcs")
    for text, width in (("", 1.2), ("width = 1", 1), ("width=1,2", 1.2)):
        user.type("design", text)
        assert user.press("explain") == ""
        assert calls[-1][2].data["design"] == {"width": width}
    assert user.press("system") == ""
    assert calls[-1][1]["design"] == {"width": 1.2}
    user.type("design", "wide")
    assert text_of(user.program, user.controls["design"]) == "wide"
    assert "The Design box" in user.press("explain")


@pytest.mark.parametrize(("button", "method"), [("monitor", None), ("shortcut", "shortcut")])
def test_monitoring_takes_its_boxes(user, tmp_path, calls, button, method):
    table = [["Monitoring"], ["Name", "Cell", "Error SD", "Values"], ["gauge", link("B4"), 0.1, "1.0; 1.2"]]
    path = beam(tmp_path, table)
    user.app.books.open(path)
    assert "the Design box" in user.press(button)
    user.type("design", "width = 1")
    user.type("readings", "gauge = 1.1")
    assert user.press(button) == ""
    typed = {"design": {"width": 1}, "observed": {"gauge": 1.1}}
    assert calls[0][2].data == gx.monitor(path, method=method, **typed).data


@pytest.mark.parametrize(("text", "error"), [("", {}), ("0,5", {"error_sd": 0.5}), ("10 %", {"error_cov": 0.1})])
def test_site_investigation_takes_its_boxes(user, tmp_path, calls, text, error):
    user.app.books.open(layers(tmp_path))
    for box, typed in (("points", "2"), ("boreholes", "2"), ("found", "1, 0 = 8"), ("testerror", text)):
        user.type(box, typed)
    assert user.press("investigate") == ""
    given = {"points": 2, "boreholes": 2, "observed": {(1, 0): 8}, **error}
    assert calls[0][2].data == gx.investigate(tmp_path / "layers.xlsx", **given).data


def test_the_report_opens_in_the_browser(undrawn, user, book, monkeypatch):
    opened = []
    monkeypatch.setattr(places, "open_in_browser", lambda page: opened.append(page) or True)
    assert "the button Run" in user.press("report")
    user.press("mcs")
    user.type("design", "width = 1")
    assert user.press("report") == ""
    page = Path(book.fullname).with_suffix(".geordb") / f"{STEM}-report.html"
    assert opened == [page]
    text = page.read_text(encoding="utf-8")
    assert "width = 1" in text and "梁.xlsx" in text and str(Path(tempfile.gettempdir(), "geordb-")) not in text


def test_form_needs_no_run(user, book, calls):
    user.type("design", "width = 1")
    assert user.press("form") == ""
    assert calls[0][1]["design"] == {"width": 1}
    assert calls[0][2].data["designs"][0]["modes"]["bending"]["beta"] == pytest.approx(0.5**0.5, rel=1e-4)


def test_a_workbook_that_was_never_saved(undrawn, user, book, home):
    unsaved = user.program.book(NAME)
    unsaved.name, unsaved.path = "Book7", ""
    assert user.press("mcs") == ""
    assert (home / "geordb/Book7.geordb/Book7-results.xlsx").is_file()
    assert user.press("system") == ""
    assert (user.front, unsaved.path) == ("Book7-system.xlsx", "")


def test_a_fault_selects_its_cell_and_explains_itself(user, book):
    user.enter("Uncertainty", "D4", -1)
    user.select(MODEL, "A1")
    assert user.press("mcs").startswith("Uncertainty!D4: ")
    assert user.selection == "Uncertainty!D4"
    assert not places.log_file().exists()


def test_an_unexpected_error_leaves_a_log_and_says_where(user, book, monkeypatch):
    monkeypatch.setattr(gx, "check", lambda *arguments, **options: 1 / 0)
    assert str(places.log_file()) in user.press("check")
    assert "ZeroDivisionError" in places.log_file().read_text(encoding="utf-8")


def test_a_call_that_excel_turns_down_is_logged_too(user, book):
    def refuse(*call):
        if call[:2] == ("run", "GeordbSaveCopy"):
            raise ComError("Document not saved")

    user.app.impl.program.before = refuse
    assert str(places.log_file()) in user.press("check")
    assert "Document not saved" in places.log_file().read_text(encoding="utf-8")


@pytest.mark.parametrize("engine", ["compiled", "excel"])
def test_cancel_stops_the_run_and_keeps_everything(user, tmp_path, monkeypatch, engine):
    monkeypatch.setattr(live_excel, "LONG_SECONDS", float("inf"))  # On a slow machine it would ask first.
    book = user.app.books.open(beam(tmp_path, [["Engine", engine]]))
    before = state(book)

    def press_cancel(*call):
        if call[:2] == ("run", "GeordbProgress") and "%" in call[2]:
            click(user.program, user.controls["cancel"])

    user.app.impl.program.before = press_cancel
    assert user.press("mcs").startswith("Cancelled")
    assert state(book) == before
    assert not list(tmp_path.glob("*.geordb/*"))
    assert "Cancelled" not in user.press("check")


@pytest.mark.parametrize("answer", ["no", "yes"])
def test_a_long_live_run_asks_first(user, tmp_path, calls, monkeypatch, answer):
    monkeypatch.setattr(live_excel, "TIMING_SECONDS", 0)
    monkeypatch.setattr(live_excel, "LONG_SECONDS", 0)
    user.app.books.open(beam(tmp_path, [["Engine", "excel"]]))
    user.enter("Uncertainty", "B13", 30)
    user.app.impl.answers.append(answer)
    assert user.press("mcs").count("Carry on?") == 1
    assert len(calls) == (answer == "yes")


def test_an_addin_of_another_version_is_refused(user, book, monkeypatch):
    monkeypatch.setattr(macros, "macro_stamp", lambda: "macros-new")
    assert "geordb addin install" in user.press("check")


@pytest.mark.parametrize(("example", "suffix"), [("retaining_wall", "xlsx"), ("footing_vba", "xlsm")])
def test_examples_open_as_copies_that_replace_nothing(user, home, example, suffix):
    button = next(name for name, control in user.controls.items() if control.get("tag") == f"example:{example}")
    for _ in range(2):
        assert user.press(button) == ""
    assert user.front == f"{example} (2).{suffix}"
    assert (home / f"geordb/{example}.{suffix}").is_file()


def test_the_manual_opens_with_its_pictures_and_links(user, monkeypatch):
    opened = []
    monkeypatch.setattr(places, "open_in_browser", lambda page: opened.append(page) or True)
    assert user.press("manual") == ""
    page = places.own_folder() / "manual/tutorial.html"
    assert opened == [page]
    targets = re.findall(r'(?:src|href)="([^":#]+)["#]', page.read_text(encoding="utf-8"))
    assert any(target.endswith(".png") for target in targets)
    assert [target for target in targets if not (page.parent / target).is_file()] == []
