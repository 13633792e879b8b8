"""pyopenvba's Excel as the program behind xlwings. It runs the built add-in's own VBA.

The members that pyopenvba lacks, and the two ways of starting a program, have stand-ins here.
"""

import re
import zipfile
from functools import cache
from pathlib import Path

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import Application, ExcelApplication, Workbook
from pyopenvba.apps.excel._io import save_workbook
from pyopenvba.apps.excel._model import Workbooks
from pyopenvba.apps.excel._windows import Window
from pyopenvba.interpreter import (
    EMPTY,
    VBAArray,
    VBAErrorValue,
    VBAInt,
    VBAObject,
    VBARuntimeError,
    _runtime,
    member,
    method,
)
from pyopenvba.interpreter._intrinsics import intrinsic
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._preprocess import strip_directives
from pyopenvba.interpreter._values import NOTHING, NULL
from xlwings.utils import col_name

from tests.excel.engine import ERROR_BASE, App, ComError

MODES = {"automatic": -4105, "manual": -4135, "semiautomatic": 2}
COMPOUND_FILE = bytes.fromhex("d0cf11e0a1b11ae1")
STREAMS = {".xls": "Workbook", "encrypted": "EncryptedPackage"}  # Their names tell one compound file from the other.
EVENT_STAND_INS = {  # pyopenvba has no WithEvents, so the test raises the event.
    "Private WithEvents": "Private",
    "Private Sub host_": "Public Sub host_",
    "Private watcher": "Public watcher",
}
MAC_STAND_IN = """
Public Function AppleScriptTask(ByVal file As String, ByVal handler As String, ByVal parameter As String)
    CreateObject("AppleScript").Run file & " " & handler & " " & parameter, 0, False
End Function
"""


def _add_setting(name, initial, of=Application):
    def getter(owner):
        value = vars(owner).get(name, initial)
        return VBAInt(int(value), "Long") if type(initial) is int else value

    def setter(owner, value):
        vars(owner)[name] = value

    of.vba_add_member(MemberSpec(name, "property", getter, setter))


def _save_copy(book, target):
    """Excel saves its own iteration in the copy. A book with an `old_format` is wrapped so as to look like one."""
    save_workbook(book, plain := Path(target).with_name("plain.xlsx"))
    on, count, change = (book.application.vba_get(name) for name in ("Iteration", "MaxIterations", "MaxChange"))
    iteration = f'<calcPr iterate="{int(on)}" iterateCount="{int(count)}" iterateDelta="{change}"/>'
    old_format = vars(book).get("old_format")
    with zipfile.ZipFile(plain) as source, Path(target).open("wb") as file:
        file.write(COMPOUND_FILE + STREAMS[old_format].encode("utf-16-le") if old_format in STREAMS else b"")
        with zipfile.ZipFile(file, "w") as copy:
            for part in source.namelist():
                copy.writestr(part, re.sub(rb"<calcPr[^>]*/>", iteration.encode(), source.read(part)))
            if old_format == ".xlsb":
                copy.writestr("xl/workbook.bin", "")
    plain.unlink()


def _open_to_convert(books, source, update_links):
    """Unwrap what `_save_copy` wrapped, and note how Excel was set at that moment."""
    program, path = books.application.program, Path(source)
    assert (path.suffix == ".xls") == path.read_bytes().startswith(COMPOUND_FILE) and int(update_links) == 0
    program.conversions.append(
        {name: program.get_app(name) for name in ("AutomationSecurity", "EnableEvents", "Calculation")}
    )
    with zipfile.ZipFile(path) as wrapped, zipfile.ZipFile(path.with_suffix(".xlsx"), "w") as plain:
        for part in set(wrapped.namelist()) - {"xl/workbook.bin"}:
            plain.writestr(part, wrapped.read(part))
    return books.Open(str(path.with_suffix(".xlsx")))


def _save_as(book, target, file_format):
    assert int(file_format) == 52 and target.endswith(".xlsm")
    if not book.application.program.converts:
        raise VBARuntimeError(1004, "Document not saved")
    save_workbook(book, Path(target))


@intrinsic("AscW", "String", minimum=1)
def _asc_w(interpreter, text):
    """VBA answers with a signed 16-bit number, where pyopenvba overflows."""
    return VBAInt(int.from_bytes(text.encode("utf-16-be")[:2], signed=True), "Integer")


def _international(application, index):
    return {1: VBAInt(44, "Long"), 3: "."}[int(index)]  # The country's code, and the decimal sign.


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
_add_setting("Iteration", False)
_add_setting("MaxIterations", 100)
_add_setting("MaxChange", 0.001)
_add_setting("AutomationSecurity", 1)
_add_setting("CalculateBeforeSave", True)
_add_setting("ActiveProtectedViewWindow", NOTHING)
_add_setting("Caller", VBAErrorValue(2023))
_add_setting("DefaultSaveFormat", 51)
_add_setting("OperatingSystem", "pyOpenVBA")
_add_setting("AutoSaveOn", False, of=Workbook)
_add_setting("Excel8CompatibilityMode", False, of=Workbook)
Application.vba_add_member(MemberSpec("International", "property", _international, parameters=("index",)))
Workbooks._vba_members["open"] = MemberSpec("Open", "method", _open_to_convert, parameters=("source", "update_links"))
Workbook._vba_members["saveas"] = MemberSpec("SaveAs", "method", _save_as, parameters=("target", "file_format"))
Workbook.vba_add_member(MemberSpec("SaveCopyAs", "method", _save_copy, parameters=("target",)))
Window._vba_members["visible"].setter = lambda window, value: None
_runtime.parse_module = cache(_runtime.parse_module)  # Every test loads the same modules, and running changes none.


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


class Ribbon(VBAObject):
    vba_type_name = "IRibbonUI"
    invalidated = 0

    @method
    def Invalidate(self):
        self.invalidated += 1


class Interpreter:
    def __init__(self, addin=None, mac=False):
        self.excel, self.shell = ExcelApplication(), Shell()
        self.application = self.excel.application
        self.application.program, self.converts, self.conversions = self, True, []
        self.addresses = {}  # The web address of each workbook that is in the cloud, by its name.
        self.excel.interpreter.host.create = lambda name: self.shell
        if mac:
            self.excel.add_module(MAC_STAND_IN, name="Mac")
        if addin:
            with ExcelFile(addin) as file:
                for name, source in file.vba_modules().items():
                    if name not in ("ThisWorkbook", "Sheet1"):
                        self._add_module(name, strip_directives(source, constants={"Mac": mac}))

    def _add_module(self, name, source):
        kind = "class" if "Attribute VB_Base" in source else "standard"
        for written, stand_in in EVENT_STAND_INS.items():
            source = source.replace(written, stand_in)
        self.excel.add_module(source, name=name, kind=kind)

    def activate_window(self):
        self.excel.evaluate("watcher.host_WindowActivate(ActiveWorkbook, ActiveWindow)")

    def open(self, path):
        """Excel closes a lone new workbook that nobody has touched, when it opens a file."""
        books = self.excel.workbooks()
        if len(books) == 1 and not books[0].path and books[0].saved:
            self.close(books[0].name)
        return self.excel.open_workbook(path).name

    def get_app(self, name):
        value = self.application.vba_get(name)
        return int(value) if isinstance(value, VBAInt) else value

    def set_app(self, name, value):
        self.application.vba_set(name, value)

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
        if name == "FullName" and book in self.addresses:
            return self.addresses[book]
        return self.book(book).vba_get(name)

    def set_book(self, book, name, value):
        self.book(book).vba_set(name, value)

    def get_sheet(self, place, name):
        return self.sheet(place).vba_get(name)

    def get_cells(self, place, name):
        return to_com(self.cells(place).vba_get(name))

    def set_cells(self, place, name, value):
        _through_com(self.cells(place).vba_set, name, from_rows(value) if isinstance(value, list) else value)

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


def from_rows(rows):
    array = VBAArray([(1, len(rows)), (1, len(rows[0]))])
    for down, row in enumerate(rows, 1):
        for across, item in enumerate(row, 1):
            array.set([down, across], item)
    return array


def to_com(value):
    if isinstance(value, VBAArray):
        rows, columns = (range(low, high + 1) for low, high in value.bounds)
        return tuple(tuple(to_com(value.get([row, column])) for column in columns) for row in rows)
    if isinstance(value, VBAErrorValue):
        return ERROR_BASE + value.number
    return None if value is EMPTY or value is NULL else value
