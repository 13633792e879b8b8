"""`inputs` and `attach`: from someone's own calculation to a study that runs."""

import re
import zipfile
from statistics import NormalDist

import pytest
from openpyxl import load_workbook

import geordb_xl as gx
from geordb_xl import attach, inputs
from geordb_xl.sheets.read.complaints import Complaints
from geordb_xl.sheets.read.table_search import find_tables
from geordb_xl.sheets.vocabulary import LAYOUTS, MODES, VARIABLES
from geordb_xl.sheets.write.hints import COLUMNS, COLUMNS_OF
from geordb_xl.workbook import read_book
from tests.books import edit, write_book
from tests.formula.vba import projects
from tests.libreoffice import recalculated

CALCULATION = [
    ["Strength (kPa)", 100],
    ["Load", "=100+20", "kN"],
    ["Width =", 2, "m"],
    ["Shape", 1],
    ["Surcharge", 0],
    ["Unused", 7],
    ["Factor of safety", "=IF(B4=1,1,0.8)*B1*B3^2/(B2+B5)^0.5/30"],
    ["Check", '=IF(B7>B9,"OK","NG")'],
    ["Required", 1.1],
]
LISTINGS = {"[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"}


@pytest.fixture
def calculation(tmp_path):
    return write_book(tmp_path / "calculation.xlsx", {"Pad calc": CALCULATION})


def table(path, layout):
    """The cells of each row of a table on the Uncertainty sheet, by header."""
    found = next(one for one in find_tables(read_book(path), Complaints()) if one.layout is layout)
    sheet = load_workbook(path)["Uncertainty"]
    return [{header: sheet.cell(row, column) for header, column in found.columns.items()} for row in found.rows]


def parts(path):
    with zipfile.ZipFile(path) as package:
        return {name: package.read(name) for name in package.namelist()}


def repacked(path, change):
    contents = change(parts(path))
    with zipfile.ZipFile(path, "w") as package:
        for name, content in contents.items():
            package.writestr(name, content)
    return path


def assert_intact(original, copy):
    before, after = parts(original), parts(copy)
    assert {name for name in before if before[name] != after[name]} <= LISTINGS
    assert len(after) == len(before) + 1
    assert read_book(copy).sheets == (*read_book(original).sheets, "Uncertainty")


def test_effects_are_the_exponents_of_a_product(calculation):
    found = inputs(calculation, ["B7"]).data["inputs"]
    assert [(one["cell"], one["label"], one["value"], one["unit"]) for one in found] == [
        ("Pad calc!B3", "Width", 2, "m"),
        ("Pad calc!B1", "Strength", 100, "kPa"),
        ("Pad calc!B2", "Load", 120, "kN"),
        ("Pad calc!B5", "Surcharge", 0, ""),
        ("Pad calc!B4", "Shape", 1, ""),
    ]
    assert [one["effects"]["Pad calc!B7"] for one in found] == pytest.approx([2, 1, -0.5, 0, None], abs=1e-4)
    assert "a switch" in str(inputs(calculation, "B7"))


def test_the_inputs_of_a_verdict_are_ranked_by_the_numbers_that_decide_it(calculation):
    found = inputs(calculation, ["B8"]).data["inputs"]
    assert [one["label"] for one in found[:4]] == ["Width", "Strength", "Required", "Load"]
    assert found[0]["effects"] == {"Pad calc!B8": None}


def test_a_response_of_zero_has_no_percentages_but_still_an_order(tmp_path):
    book = write_book(tmp_path / "zero.xlsx", {"Model": [[1], [5], [6], ["=A1+A2-A3"]]})
    found = inputs(book, ["A4"]).data["inputs"]
    assert [(one["value"], one["effects"]["Model!A4"]) for one in found] == [(6, None), (5, None), (1, None)]


def test_a_number_that_stops_the_compiler_does_not_hide_the_others(tmp_path):
    book = write_book(tmp_path / "steered.xlsx", {"Model": [[2], [5], [3], ['=A3^2*INDIRECT("A"&A1)']]})
    found = {one["cell"]: one["effects"]["Model!A4"] for one in inputs(book, ["A4"]).data["inputs"]}
    assert found == pytest.approx({"Model!A3": 2, "Model!A2": 1, "Model!A1": None})


def test_twins_and_solved_numbers_are_pointed_out(tmp_path):
    model = [["su", 10], ["x (guess)", 4], ["x again", "=104-5*B1*SQRT(B2)"], ["ratio", "=B3/Check!B1"]]
    book = write_book(tmp_path / "habits.xlsx", {"Model": model, "Check": [["su", 10]]})
    found = {one["cell"]: (one["twins"], one["solved"]) for one in inputs(book, ["Model!B4"]).data["inputs"]}
    assert found == {"Model!B1": (["Check!B1"], False), "Check!B1": (["Model!B1"], False), "Model!B2": ([], True)}
    (warning,) = attach(book, tmp_path / "study.xlsx", ["Model!B4"]).warnings
    assert "Model!B2" in warning and "Goal Seek" in warning


def test_the_note_on_twins_can_be_pasted_as_the_cell(tmp_path):
    model = [["phi", 31.25]] * 3 + [["FS", "=(2*B1+B2+B3+Check!B1)/125"]]
    book = write_book(tmp_path / "tied.xlsx", {"Pad calc": model, "Check": [["phi", 31.25]]})
    study = attach(book, tmp_path / "study.xlsx", ["Pad calc!B4"]).workbook
    first, *others = table(study, VARIABLES)
    tied = re.search(r"with the Cell (.*)", first["Note"].value)[1]
    edits = {first["Cell"].coordinate: tied, first["Distribution"].coordinate: "normal", first["SD"].coordinate: 3.125}
    edit(study, edits | {cell.coordinate: None for row in others for cell in row.values()})
    estimate = gx.run(study, seed=1).design().system
    assert tied == "Pad calc!B1; 'Pad calc'!B2:B3; Check!B1"
    assert estimate.pf == pytest.approx(NormalDist().cdf(-2), rel=4 * estimate.cov)


def test_from_attach_to_a_failure_probability(calculation, tmp_path):
    study = attach(calculation, tmp_path / "study.xlsx", ["B7", "B8"]).workbook
    assert_intact(calculation, study)
    assert [row["Fails when"].value for row in table(study, MODES)] == ["< 1", '<> "OK"']
    strength = next(row for row in table(study, VARIABLES) if row["Name"].value == "Strength")
    assert load_workbook(study, data_only=True)["Uncertainty"][strength["Cell"].coordinate].value == 100

    edit(study, {strength["Distribution"].coordinate: "normal", strength["COV"].coordinate: 0.1})
    result = gx.run(study, seed=1)
    assert (result.method, result.warnings) == ("auto", ())
    for estimate, limit in zip(result.design().modes.values(), (1, 1.1), strict=True):
        exact = NormalDist(100, 10).cdf(limit * 30 * 120**0.5 / 4)
        assert estimate.pf == pytest.approx(exact, rel=4 * estimate.cov)


def test_with_no_cell_the_sheet_is_the_templates(calculation, tmp_path):
    attached = load_workbook(attach(calculation, tmp_path / "study.xlsx").workbook)["Uncertainty"]
    template = load_workbook(gx.new(tmp_path / "template.xlsx"))["Uncertainty"]

    def looks(sheet):
        cells = [cell for row in sheet.iter_rows() for cell in row if cell.has_style or cell.value]
        return [(c.coordinate, c.value, c.number_format, c.font.b, c.fill.fgColor.rgb, c.border.top) for c in cells]

    assert looks(attached) == looks(template) and not attached.sheet_view.tabSelected
    assert attached.data_validations.dataValidation == template.data_validations.dataValidation


def test_the_template_has_every_column_and_draws_no_warning(tmp_path):
    complaints = Complaints()
    tables = find_tables(read_book(gx.new(tmp_path / "template.xlsx")), complaints)
    assert {one.layout: set(one.columns) - {"Unit", "Note"} for one in tables} == {
        layout: set(layout.headers) - {"Unit", "Note"} for layout in LAYOUTS
    }
    assert complaints == Complaints()
    assert max(len(text) for prompts in (COLUMNS, *COLUMNS_OF.values()) for text in prompts.values()) <= 255


def test_a_repeated_label_gains_its_subheading_or_its_address(tmp_path):
    model = [["Stem:"], ["t =", 4], ["Toe:"], ["t =", 3], ["q", 2], ["q", 1], [None, "=B2+B4+B5+B6"]]
    result = attach(write_book(tmp_path / "wall.xlsx", {"Model": model}), tmp_path / "study.xlsx", ["B7"])
    assert (result.data["variables"], result.data["modes"]) == (["Stem t", "Toe t", "q (B5)", "q (B6)"], ["B7"])


def test_a_long_column_does_not_crowd_out_the_other_inputs(tmp_path):
    model = [["weight"], *([100 + row] for row in range(60)), [], ["c", 1], ["total", "=SUM(A2:A61)+B63"]]
    names = attach(write_book(tmp_path / "long.xlsx", {"Model": model}), tmp_path / "study.xlsx", ["B64"]).data[
        "variables"
    ]
    assert (len(names), names[0], names[-1]) == (40, "weight (A61)", "c")


def test_a_label_never_becomes_a_formula(tmp_path):
    book = write_book(tmp_path / "odd.xlsx", {"A&B's": [["+SUM(1)<&>", 3], ['="=A1"', "=2*B1"]]})
    study = attach(book, tmp_path / "study.xlsx", ["B2"]).workbook
    (row,) = table(study, VARIABLES)
    assert (row["Name"].value, row["Name"].data_type, row["Cell"].value) == ("+SUM(1)<&>", "s", "='A&B''s'!B1")


def with_prefixes(contents):
    def prefixed(xml):
        return re.sub(rb"<(/?)(?=\w+[ />])", rb"<\1x:", xml).replace(b" xmlns=", b" xmlns:x=")

    return contents | {name: prefixed(contents[name]) for name in ("xl/workbook.xml", "xl/styles.xml")}


def in_utf16(contents):
    declaration = '<?xml version="1.0" encoding="UTF-16"?>'
    return contents | {name: (declaration + contents[name].decode()).encode("utf-16") for name in LISTINGS}


def with_bare_styles(contents):
    return contents | {
        "xl/styles.xml": re.sub(
            rb"<(numFmts|fills|borders)\b.*?(</\1>|count=\"0\" ?/>)", b"", contents["xl/styles.xml"]
        )
    }


def without_styles(contents):
    listing = re.sub(rb"<Relationship [^>]*styles[^>]*>", b"", contents["xl/_rels/workbook.xml.rels"])
    types = re.sub(rb"<Override [^>]*styles[^>]*>", b"", contents["[Content_Types].xml"])
    del contents["xl/styles.xml"]
    return contents | {"xl/_rels/workbook.xml.rels": listing, "[Content_Types].xml": types}


@pytest.mark.slow
def test_files_that_other_programs_wrote(tmp_path):
    """LibreOffice must open each copy, calculate its link, and find its shading."""
    studies = []
    for change in (with_prefixes, in_utf16, with_bare_styles, without_styles):
        book = repacked(write_book(tmp_path / "in.xlsx", {"Pad calc": CALCULATION}), change)
        studies.append(attach(book, tmp_path / f"{change.__name__}.xlsx", ["B7"]).workbook)
    for saved in recalculated(studies, tmp_path / "saved"):
        link = table(saved, VARIABLES)[0]["Cell"]
        assert link.fill.fgColor.rgb.endswith("DDEBF7"), saved.name
        assert load_workbook(saved, data_only=True)["Uncertainty"][link.coordinate].value == 2


def test_the_public_workbooks_stay_intact(public_data, tmp_path):
    for book in sorted((public_data / "workbooks" / "engineering").glob("*.xls?"), key=lambda p: p.stat().st_size)[:8]:
        assert_intact(book, attach(book, tmp_path / book.name).workbook)


@pytest.mark.parametrize(
    ("new", "cells", "words"),
    [
        ("calculation.xlsx", [], "exists already"),
        ("B7", [], "must end in .xlsx"),
        ("study.xlsm", [], "Name it study.xlsx"),
        ("study.xlsx", ["B1"], "nothing feeds it"),
        ("study.xlsx", ["B2"], "nothing feeds it"),
        ("study.xlsx", ["Z99"], "nothing feeds it"),
        ("study.xlsx", ["Gone!B7"], "neither an address"),
    ],
)
def test_a_refusal_writes_nothing(calculation, tmp_path, new, cells, words):
    before = calculation.read_bytes()
    with pytest.raises(gx.InputError, match=words):
        attach(calculation, tmp_path / new, cells)
    assert list(tmp_path.iterdir()) == [calculation] and calculation.read_bytes() == before


def test_the_copy_may_keep_the_extension_of_a_workbook_that_a_script_gave_its_macros(tmp_path):
    book = projects.write(tmp_path / "scripted.xlsm", {"A1": 2, "B1": "=F(A1)"}, projects.function("F = x ^ 3"))
    study = attach(book, tmp_path / "study.xlsm", ["S!B1"]).workbook
    assert gx.calc(study, ["S!B1"]).data == {"S!B1": 8}


def test_a_second_sheet_is_never_attached(example, tmp_path):
    with pytest.raises(gx.InputError, match="named Uncertainty already"):
        attach(example("levee"), tmp_path / "again.xlsx")


PILE = [
    ["Shaft friction", 70],
    ["Load", 1000],
    ["Needed", (1000 / 70) ** (1 / 1.1)],
    ["Out of balance", "=B1*B3^1.1-B2"],
    ["Built", 14],
    ["Built / needed", "=B5/B3"],
]


def test_the_inputs_behind_a_solved_number_are_listed_with_its_goal_seek_row(tmp_path):
    copy = attach(write_book(tmp_path / "pile.xlsx", {"P": PILE}), tmp_path / "study.xlsx", ["B6"]).workbook
    notes = {row["Name"].value: row["Note"].value for row in table(copy, VARIABLES) if row["Name"].value}
    assert set(notes) == {"Shaft friction", "Load", "Needed", "Built"}
    assert "Set cell P!B4, To value 0, By changing P!B3" in notes["Needed"] and not notes["Load"]


def test_a_residual_has_no_percentages(tmp_path):
    rows = [*PILE[:2], ["Needed", round(PILE[2][1], 6)], *PILE[3:]]
    found = inputs(write_book(tmp_path / "pile.xlsx", {"P": rows}), ["B4"]).data["inputs"]
    assert [one["effects"] for one in found] == [{"P!B4": None}] * 3
