import pytest

import geordb_xl as gx
from geordb_xl.excel import session
from tests.addin.ribbon import User
from tests.excel.programs import addin, calc, excel, excel_without_addin, few_trials, soffice  # noqa: F401
from tests.excel.studies import beam


@pytest.fixture
def home(tmp_path, monkeypatch):
    folder = tmp_path / "Zoë's home"
    folder.mkdir()
    for variable, value in (("HOME", folder), ("USERPROFILE", folder), ("APPDATA", folder / "Roaming")):
        monkeypatch.setenv(variable, str(value))
    return folder


@pytest.fixture
def user(excel, addin, few_trials, home, monkeypatch):  # noqa: F811
    monkeypatch.setattr(session, "_PROGRESS_INTERVAL", 0)
    return User(excel, addin)


@pytest.fixture
def book(user, tmp_path):
    return user.app.books.open(beam(tmp_path / "O'Brien & Söhne"))


@pytest.fixture
def calls(monkeypatch):
    """The options and result of each command. Drawing the figures is left out, to save time."""
    made = []

    def spy_on(name, command):
        def spy(*arguments, **options):
            made.append((name, options, command(*arguments, **{**options, "report": False})))
            return made[-1][2]

        monkeypatch.setattr(gx, name, spy)

    for name in ("run", "size", "update", "explain", "system", "form", "monitor", "investigate"):
        spy_on(name, getattr(gx, name))
    return made
