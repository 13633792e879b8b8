"""pyopenvba's Excel as the program behind xlwings. It runs the built add-in's own VBA.

The members that pyopenvba lacks, and the two ways of starting a program, have stand-ins here.
"""

from pathlib import Path

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import Application, ExcelApplication, Workbook
from pyopenvba.apps.excel._io import save_workbook
from pyopenvba.apps.excel._windows import Window
from pyopenvba.interpreter import (
    EMPTY,
    VBAArray,
    VBAErrorValue,
    VBAInt,
    VBAObject,
    VBARuntimeError,
    member,
    method,
)
from pyopenvba.interpreter._intrinsics import intrinsic
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._preprocess import strip_directives
from pyopenvba.interpreter._values import NULL
from xlwings.utils import col_name

from tests.excel.engine import ERROR_BASE, App, ComError

MODES = {"automatic": -4105, "manual": -4135, "semiautomatic": 2}
MAC_STAND_IN = """
Public Function AppleScriptTask(ByVal file As String, ByVal handler As String, ByVal parameter As String)
    CreateObject("AppleScript").Run file & " " & handler & " " & parameter, 0, False
End Function
"""


def _add_setting(name, initial):
    def getter(application):
        return VBAInt(vars(application).get(name, initial), "Long")

    def setter(application, value):
        vars(application)[name] = int(value)

    Application.vba_add_member(MemberSpec(name, "property", getter, setter))


def _save_copy(book, target):
    save_workbook(book, Path(target))


@intrinsic("AscW", "String", minimum=1)
def _asc_w(interpreter, text):
    """VBA answers with a signed 16-bit number, where pyopenvba overflows."""
    return VBAInt(int.from_bytes(text.encode("utf-16-be")[:2], signed=True), "Integer")


def _calculate_full(application):
    for book in application.workbooks_.books:
        for sheet in book.sheets_:
            for cell in sheet.cells_.values():
                cell.stale = bool(cell.formula)
    application.vba_get("Calculate")


Application.vba_add_member(MemberSpec("CalculateFull", "method", _calculate_full))
_add_setting("EnableCancelKey", 1)
_add_setting("CalculationInterruptKey", 2)
_add_setting("Hwnd", App.hwnd)
Workbook.vba_add_member(MemberSpec("SaveCopyAs", "method", _save_copy, parameters=("target",)))
Window._vba_members["visible"].setter = lambda window, value: None


class Shell(VBAObject):
    def __init__(self):
        self.commands, self.blocked = [], False

    @method
    def Run(self, command, style, wait):
        assert (style, wait) == (0, False)
        if self.blocked:
            raise VBARuntimeError(70, "Permission denied")
        self.commands.append(command)


class Control(VBAObject):
    vba_type_name = "IRibbonControl"

    def __init__(self, attributes):
        self.attributes = attributes

    @member
    def ID(self):
        return self.attributes["id"]

    @member
    def Tag(self):
        return self.attributes.get("tag", "")


class Interpreter:
    def __init__(self, addin=None, mac=False):
        self.excel, self.shell = ExcelApplication(), Shell()
        self.application = self.excel.application
        self.excel.interpreter.host.create = lambda name: self.shell
        if mac:
            self.excel.add_module(MAC_STAND_IN, name="Mac")
        if addin:
            with ExcelFile(addin) as file:
                for name, source in file.vba_modules().items():
                    if name not in ("ThisWorkbook", "Sheet1"):
                        self.excel.add_module(strip_directives(source, constants={"Mac": mac}), name=name)

    def open(self, path):
        return self.excel.open_workbook(path).name

    def book(self, name):
        return self.application.vba_get("Workbooks", [name])

    def sheet(self, place):
        return self.book(place[0]).sheet_named(place[1])

    def cells(self, place):
        top, left, bottom, right = place[2]
        return self.sheet(place).vba_get("Range", [f"{col_name(left)}{top}:{col_name(right)}{bottom}"])

    def close(self, book):
        self.book(book).vba_get("Close")

    def activate(self, book):
        self.book(book).vba_get("Activate")

    def activate_sheet(self, place):
        self.sheet(place).vba_get("Activate")

    def book_names(self):
        return [book.name for book in self.excel.workbooks()]

    def sheet_names(self, book):
        return [sheet.name for sheet in self.book(book).sheets_]

    def get_setting(self, name):
        value = getattr(self.application, name)
        return {code: mode for mode, code in MODES.items()}[value] if name == "calculation" else value

    def set_setting(self, name, value):
        setattr(self.application, name, MODES[value] if name == "calculation" else value)

    def calculate(self):
        self.application.vba_get("Calculate")

    def calculate_full(self):
        self.application.vba_get("CalculateFull")

    def run(self, macro, *arguments):
        return _through_com(self.excel.run, macro, *arguments)

    def get_book(self, book, name):
        return self.book(book).vba_get(name)

    def set_book(self, book, name, value):
        self.book(book).vba_set(name, value)

    def get_sheet(self, place, name):
        return self.sheet(place).vba_get(name)

    def get_cells(self, place, name):
        return _to_com(self.cells(place).vba_get(name))

    def set_cells(self, place, name, value):
        if isinstance(value, list):
            rows, value = value, VBAArray([(1, len(value)), (1, len(value[0]))])
            for down, row in enumerate(rows, 1):
                for across, item in enumerate(row, 1):
                    value.set([down, across], item)
        _through_com(self.cells(place).vba_set, name, value)

    def select(self, place):
        _through_com(self.cells(place).vba_get, "Select")

    def insert(self, place):
        _through_com(self.cells(place).vba_get, "Insert", [VBAInt(-4121, "Long")])

    def copy_sheet(self, place, after):
        """pyopenvba can take neither drop-down lists nor formats to another workbook."""
        source = self.sheet(place)
        source.validations, source.part_name = [], ""
        for cell in source.cells_.values():
            cell.style, cell.xf = None, -1
        _through_com(source.vba_get, "Copy", [], {"After": self.sheet(after)})


def _through_com(call, *arguments):
    try:
        return call(*arguments)
    except VBARuntimeError as error:
        raise ComError(str(error)) from error


def _to_com(value):
    if isinstance(value, VBAArray):
        rows, columns = (range(low, high + 1) for low, high in value.bounds)
        return tuple(tuple(_to_com(value.get([row, column])) for column in columns) for row in rows)
    if isinstance(value, VBAErrorValue):
        return ERROR_BASE + value.number
    return None if value is EMPTY or value is NULL else value
