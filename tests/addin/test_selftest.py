"""The self-test, and the report that it leaves."""

import pytest

from geordb_xl.addin import places, selftest
from geordb_xl.core.version import __version__
from tests.excel.engine import ComError
from tests.excel.programs import state
from tests.excel.studies import NAME


@pytest.fixture(autouse=True)
def few_samples(monkeypatch):
    monkeypatch.setattr(selftest, "SAMPLES", 3)


def report():
    return places.self_test_file().read_text(encoding="utf-8")


@pytest.mark.parametrize(("stale", "verdict"), [(False, "passed"), (True, "FAILED")])
@pytest.mark.slow
def test_it_passes_unless_excel_miscalculates(user, book, monkeypatch, stale, verdict):
    if stale:
        monkeypatch.setattr(type(user.program.book(NAME).calculator), "calculate_all", lambda calculator: None)
    before = state(book)
    message = user.press("selftest")
    assert verdict in message and str(places.self_test_file()) in message
    assert state(book) == before
    assert ("NO: Both engines" in report()) == stale
    assert all(
        text in report() for text in (__version__, "Excel 16.0", "decimal sign '.'", "xlwings 0.", "Yes: Attach")
    )


@pytest.mark.parametrize(
    "place",
    [r"C:\Users\Zoë\Secret dam", r"\\server\Secret dam", "https://acme.example/Secret dam", "/Users/zoë/Secret dam"],
)
def test_the_report_tells_what_failed_and_nothing_private(user, book, home, place):
    meanwhile = []

    def refuse(*call):
        if call[:2] == ("run", "GeordbSaveCopy"):
            meanwhile.append(report())
            raise ComError(f"{NAME} of {home.name} is in the way of '{place}'")

    user.app.impl.program.before = refuse
    assert "FAILED" in user.press("selftest")
    assert meanwhile[1].splitlines()[-1].startswith("NOT FINISHED: Attach")
    assert report().count("\nNO: ") == 5
    assert "ComError: <name> of <name> is in the way of '<path>\n" in report()
    assert "at geordb_xl.excel.saving_a_copy:" in report()
    assert not any(word in report() for word in ("Zoë", "Secret", "Träger", str(home.parent)))
