"""Fixtures that put a spreadsheet program behind xlwings, and what tests need to look inside it."""

import openpyxl
import pytest
from pyopenvba.formula._calc import registry

from geordb_xl.addin.build import build
from geordb_xl.engines import live_excel
from tests.excel import libreoffice
from tests.excel.engine import running
from tests.excel.interpreter import Interpreter


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "geordb.xlam"
    build(path)
    return path


@pytest.fixture
def excel(addin):
    """An xlwings App that runs the add-in's VBA."""
    with running(Interpreter(addin)) as app:
        yield app


@pytest.fixture
def excel_without_addin():
    with running(Interpreter()) as app:
        yield app


@pytest.fixture(scope="session")
def soffice():
    with libreoffice.started() as program:
        yield program


@pytest.fixture
def calc(soffice):
    """An xlwings App that is LibreOffice Calc."""
    with running(soffice) as app:
        yield app
        for book in list(app.books):
            book.close()


@pytest.fixture
def few_trials(monkeypatch):
    """Shorten the checks that precede a run in Excel, for tests of something else. These programs are slow."""
    monkeypatch.setattr(live_excel, "TRIAL_SAMPLES", 3)


def program_of(app):
    return app.impl.program.program


def add_vba_function(app, monkeypatch, name, expression):
    """pyopenvba's formulas cannot call VBA, so the function's name is passed on to its VBA interpreter."""
    vba = program_of(app).excel
    vba.add_module(f"Function {name}(y)\n{name} = {expression}\nEnd Function", name="Own")
    monkeypatch.setitem(registry.FUNCTIONS, name.upper(), None)
    registry.function(name.upper(), registry.V)(lambda context, y: vba.run(name, y))


def write_book(path, sheets):
    """A workbook from each sheet's {address: content}, or its list of rows."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        if isinstance(cells, dict):
            for address, content in cells.items():
                sheet[address] = content
        else:
            for row in cells:
                sheet.append(row)
    path.parent.mkdir(parents=True, exist_ok=True)
    book.save(path)
    return path


def state(book):
    """Everything that the live engine has to leave as it found it."""
    app = book.app
    return {
        "books": [other.name for other in app.books],
        "values": {sheet.name: sheet.range((1, 1), (60, 12)).raw_value for sheet in book.sheets},
        "settings": (app.calculation, app.enable_events, app.screen_updating),
        "saved": book.api.Saved,
    }
