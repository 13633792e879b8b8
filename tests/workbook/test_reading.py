"""Reading files: good ones, those of another kind, and hostile ones."""

import datetime
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from geordb_xl.core.errors import InputError
from geordb_xl.formula import NeedsExcel, calculate, compile_model
from geordb_xl.workbook import Area, ErrorValue, read_book
from tests.conftest import ROOT
from tests.formula.books import area, book, write

SHEET_PART = "xl/worksheets/sheet1.xml"
HEAD = '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'
TAIL = "</sheetData></worksheet>"


def with_part(path, chunks, part=SHEET_PART):
    """A workbook in which one part is written by hand."""
    with zipfile.ZipFile(write(path, {"A1": "text"})) as plain:
        others = {name: plain.read(name) for name in plain.namelist() if name != part}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in others.items():
            archive.writestr(name, content)
        with archive.open(part, "w") as stream:
            for chunk in chunks:
                stream.write(chunk if isinstance(chunk, bytes) else chunk.encode())
    return path


def test_constants_of_every_kind(tmp_path):
    row = {"A1": 2, "B1": " φ ", "C1": True, "D1": "#N/A", "E1": datetime.datetime(2024, 1, 10, 12), "F1": "=A1"}
    read = read_book(write(tmp_path / "kinds.xlsm", row))
    assert [cell.value for cell in read.cells["S"].values()] == [2, " φ ", True, ErrorValue.NA, 45301.5, None]
    assert read.formula_cells() == [area("F1")]


def test_shared_formulas_arrays_and_saved_values_in_one_pass(tmp_path):
    rows = """<row><c><v>1</v></c><c><f t="shared" si="0" ref="B1:B2">A1*2</f><v>2</v></c>
      <c r="C1" cm="1"><f t="array" ref="C1:C2">B1:B2+1</f><v>3</v></c><c r="D1" s="3"/></row>
      <row><c t="inlineStr"><is><r><t>4</t></r><r><t>_x0030_</t></r><rPh><t>sound</t></rPh></is></c>
      <c t="str"><f t="shared" si="0"/><v></v></c><c><v>9</v></c><c t="d"><v>1900-03-01T06:00:00</v></c></row>"""
    read = read_book(with_part(tmp_path / "b.xlsx", [HEAD, rows, TAIL]))
    assert [cell.value for _, cell in sorted(read.cells["S"].items())] == [1, 2, 3, "40", "", 9, 61.25]
    assert calculate(read, read.formula_cells()) == [2, 3, 80, 81]


def test_a_data_table_needs_excel_only_if_an_input_reaches_it(tmp_path):
    rows = """<row r="1"><c r="B1"><f>D1*E1</f></c><c r="D1"><v>1</v></c><c r="E1"><v>2</v></c></row>
      <row r="2"><c r="A2"><v>5</v></c><c r="B2"><f t="dataTable" ref="B2:B3" r1="D1"/><v>10</v></c></row>
      <row r="3"><c r="A3"><v>6</v></c><c r="B3"><v>12</v></c><c r="C3"><f>B3+F1</f></c></row>"""
    read = read_book(with_part(tmp_path / "b.xlsx", [HEAD, rows, TAIL]))
    assert compile_model(read, [area("F1")], [area("C3")])(1.0)[0] == 13
    with pytest.raises(NeedsExcel, match=r"S!B2:B3: .*data table"):
        compile_model(read, [area("E1")], [area("C3")])


def test_finding_addresses_and_names():
    names = {
        "phi": "'Wall calc'!$C$5",
        "S!own": "S!$A$1:$A$3",
        "alias": "phi",
        "twice": "2*phi",
        "S!k": "S!$A$1",
        "Wall calc!k": "S!$A$2",
    }
    workbook = book(
        {"Wall calc!C5": 1, "A1": "=+'Wall calc'!$C$5", "A2": "=alias", "A3": "=A1*1", "B1:B2": "#=own", "A4": "=B1#"},
        names=names,
    )
    target = Area.cell("Wall calc", 5, 3)
    for text in ("Wall calc!C5", " ='WALL CALC'!$c$5", "PHI", "alias"):
        assert workbook.find(text) == target
    assert [workbook.find(text) for text in ("C5", "twice", "k", "Gone!A1", "", "phi + 1")] == [None] * 6
    assert (workbook.find("c5", "Wall calc"), workbook.find("own"), workbook.find("k", "S")) == (
        target,
        area("A1:A3"),
        area("A1"),
    )
    assert [workbook.reference(cell) for cell in area("A1:A5").cells()] == [target, target, None, area("B1:B2"), None]
    assert (str(target), target.label, str(Area("A1", 1, 1, 2, 28))) == (
        "'Wall calc'!C5",
        "Wall calc!C5",
        "'A1'!A1:AB2",
    )


COMPOUND = bytes.fromhex("d0cf11e0a1b11ae1")


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("wal.xlsx", None, "no such file. Did you mean 'wall.xlsx'"),
        ("b.xlsx", b"", "empty"),
        ("b.csv", b"a,b", "not an Excel workbook.*Save As"),
        ("b.xlsx", b"PK\x03\x04 cut short", "damaged.*repair"),
        ("b.xls", COMPOUND, "97-2003.*Save As"),
        ("b.xlsx", COMPOUND + "Workbook".encode("utf-16-le"), "97-2003"),
        ("b.xlsx", COMPOUND + "Book\0".encode("utf-16-le"), "97-2003"),
        ("b.xlsx", COMPOUND + "EncryptedPackage".encode("utf-16-le"), "password"),
        ("b.xlsb", "xl/workbook.bin", r"\.xlsb.*Save As"),
        ("b.xlsx", "word/document.xml", "damaged"),
    ],
)
def test_other_files_get_advice(tmp_path, name, content, advice):
    (tmp_path / "wall.xlsx").touch()
    if isinstance(content, bytes):
        (tmp_path / name).write_bytes(content)
    elif content:
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(content, "")
    with pytest.raises(InputError, match=f"{name}: .*{advice}"):
        read_book(tmp_path / name)


def test_damage_anywhere_is_a_clear_error_or_harmless(tmp_path):
    path = write(tmp_path / "b.xlsx", {"A1": 2, "A2": "=A1*3"})
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for place in rng.integers(len(whole), size=80):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            assert calculate(read_book(path), [area("A2")]) == [6]
        except InputError:
            refused += 1
    assert refused > 10


def hostile_books(folder):
    """Each workbook, with what should be said of it."""

    def sheet(name, *chunks):
        return with_part(folder / f"{name}.xlsx", [HEAD, *chunks, TAIL])

    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    laughs = f'<!DOCTYPE x [<!ENTITY e0 "ha">{laughs}]><x>&e12;</x>'
    yield with_part(folder / "laughs.xlsx", [laughs]), "entities"
    yield with_part(folder / "laughs16.xlsx", [laughs.encode("utf-16")], "xl/workbook.xml"), "entities"
    yield with_part(folder / "bomb.xlsx", [b" " * 10**7] * 101), "unpacks to more than 1,000 MB"
    yield with_part(folder / "names.xlsx", [b" " * 10**7] * 6, "xl/workbook.xml"), "unpacks to more than 50 MB"
    yield sheet("long", "<row><c><v>", *["1" * 10**7] * 5), "characters"
    yield sheet("deep", "<a>" * 10**6), "damaged"
    yield sheet("attribute", '<row r="', *["1" * 10**7] * 5), "damaged"
    yield sheet("array", '<row><c><f t="array" ref="A1:XFD1048576">1</f></c></row>'), "filled cells"
    rows = "".join(f'<row r="{r}" s="1"><c r="A{r}" s="1"/><c r="B{r}" s="1"/></row>' for r in range(3, 1_048_577))
    yield sheet("formatted", '<row r="1"><c r="A1"><f>SUM(B:B)</f></c><c r="B1"><v>7</v></c></row>', rows), "7.0"
    formulas = {
        "SUM(B:XFD)": "limit of 2,000,000 cells",
        "SUM(SEQUENCE(1000000,1000))": "limit of 2,000,000 cells",
        "SUMPRODUCT(B1:B9000*C1:XFD1)": "limit of 2,000,000 cells",
        "SUM(EXPAND({1},1000000,1000,0))": "limit of 2,000,000 cells",
        "FACTDOUBLE(1E15)": "#NUM!",
        "ABS(" * 2000 + "1" + ")" * 2000: "brackets within brackets",
        'LEN(REPT(REPT("a",30000),30000))': "#VALUE!",
        'SEARCH(REPT("*a",40)&"b",REPT("a",3000))': "#VALUE!",
        "n_60": "steps",
    }
    names = {"n_0": "1", **{f"n_{n + 1}": f"n_{n}+n_{n}" for n in range(60)}}
    for number, (formula, said) in enumerate(formulas.items()):
        yield write(folder / f"formula{number}.xlsx", {"A1": f"={formula}", "XFD1048576": 1}, names=names), said


UNDER_CAPS = """
import resource, sys
from geordb_xl.core.errors import InputError
from geordb_xl.formula import calculate, fingerprint
from geordb_xl.workbook import Area, read_book
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        book, cells = read_book(path), [Area.cell("S", 1, 1)]
        fingerprint(book, [], cells)
        print(calculate(book, cells)[0])
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps on memory and time need Linux")
@pytest.mark.slow
def test_hostile_workbooks_are_dealt_with_in_a_gigabyte_and_a_minute(tmp_path):
    paths, expected = zip(*hostile_books(tmp_path), strict=True)
    command = [sys.executable, "-c", UNDER_CAPS, *paths]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env={"OPENBLAS_NUM_THREADS": "1"})
    assert done.returncode == 0, done.stdout + done.stderr
    assert [line for line, said in zip(done.stdout.splitlines(), expected, strict=True) if said not in line] == []
