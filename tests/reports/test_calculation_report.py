"""What the calculation report says. `test_printed_report.py` looks at it in a browser."""

import hashlib
import json
import math
import re
import shlex
import zipfile
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from click.testing import CliRunner
from pyopenvba import ExcelFile

import geordb_xl as gx
from geordb_xl.cli import main
from tests.books import edit, footing, stacked, write_book
from tests.problems import standard_normals
from tests.studies import study_book


class Page(HTMLParser):
    """A report as its reader sees it: its text, and its tables by title, each row a dict."""

    def __init__(self, result):
        super().__init__()
        self.text, self._grids, self._entry = "", [], None
        self.feed(result.files[0].read_text(encoding="utf-8"))
        self.record = dict(self._grids.pop()[1:])
        self.tables = {
            caption.partition(". ")[2]: [dict(zip(header, row, strict=True)) for row in rows]
            for (caption,), header, *rows in self._grids
        }

    def handle_starttag(self, tag, attributes):
        if tag == "table":
            self._grids.append([])
        if tag in ("caption", "tr"):
            self._grids[-1].append([])
        if tag in ("caption", "th", "td"):
            self._entry = ""

    def handle_data(self, data):
        self.text += data
        if self._entry is not None:
            self._entry += data

    def handle_endtag(self, tag):
        if tag in ("caption", "th", "td"):
            self._grids[-1][-1].append(self._entry)
            self._entry = None

    @property
    def trail(self):
        return {row["Cell"]: row for row in self.tables["From the inputs to the responses"]}


def reported(book, **settings):
    gx.run(book, **settings)
    return Page(gx.report(book))


def resistance_book(folder, model, mode, **tables):
    """R is normal, with a mean of 10 and an SD of 1, in Model!B1."""
    rows = {
        "Random variables": [["Name", "Distribution", "Mean", "SD", "Cell"], ["R", "normal", 10, 1, "=Model!B1"]],
        "Failure modes": [["Name", "Cell", "Fails when"], mode],
        "Settings": [["Setting", "Value"], ["Samples", 2000], ["Seed", 1]],
        **{title.replace("_", " "): rows for title, rows in tables.items()},
    }
    return write_book(folder / "book.xlsx", {"Model": [["R", 10], *model], "Uncertainty": stacked(rows)})


def test_the_trail_of_the_wall_gives_the_published_design_points(undrawn, example):
    book = example("retaining_wall")
    gx.run(book, samples=5000)
    result = gx.report(book, design={"a": 0.4, "b_h": 1.4})
    page = Page(result)
    assert result.files == (book.parent / "retaining_wall.geordb" / "retaining_wall-report.html",)
    assert result.data["verdict"] == "misses" and "Misses the target" in page.text
    assert "a = 0.4, b_h = 1.4" in result.summary[0] and "Chosen design" not in page.text

    columns = ("At the means", "Design point, overturning", "Design point, sliding")
    values = {row["Label"]: [float(row[column]) for column in columns] for row in page.trail.values()}
    assert values["phi (deg)"] == pytest.approx([35, 26.43, 29.14], abs=0.011)  # Cao et al. (2019), Table 1
    assert values["Factor of safety, overturning, FS_overturning"][:2] == [1.44, 1]
    assert values["Factor of safety, sliding, FS_sliding"][::2] == [2.15, 1]
    assert page.trail["Model!C20"]["Formula"] == "=0.5*$C$19*$C$9*$C$7^2"
    assert [row["Value"] for row in page.tables["Fixed values"]] == ["6", "10", "18", "24"]
    compared = page.tables["Comparison with the saved values"][0]
    assert float(compared["Saved in the workbook"]) == float(compared["Ours"]) == pytest.approx(1.440070)
    assert page.record["SHA-256 of the workbook"] == hashlib.sha256(book.read_bytes()).hexdigest()


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "mcs", "samples": 700},
        {"method": "expanded", "samples": 2500},
        {"method": "ss", "samples": 300, "p0": 0.2},
        {"method": "gss", "samples": 200, "smallest_pf": 1e-3},
        {"method": "auto", "precision": 0.2, "budget": 20_000},
    ],
    ids=lambda settings: settings["method"],
)
def test_the_printed_command_repeats_the_run(undrawn, tmp_path, monkeypatch, settings):
    monkeypatch.chdir(tmp_path)
    book = footing(tmp_path, {"B21": None}).rename("Tom's $ footing.xlsx")  # The run makes up its own seed.
    first = gx.run(book, **settings)
    program, *words = shlex.split(Page(gx.report(book)).record["To repeat the run"], posix=True)
    again = CliRunner().invoke(main, [*words, "--json", "--no-report"])
    assert program == "geordb" and json.loads(again.stdout)["designs"] == first.data["designs"]


@pytest.mark.parametrize(
    ("edits", "cause"),
    [(None, "no stored run"), ({"C3": 101}, "statistics have changed"), ({"Model!B4": "=B1/B2"}, "model has changed")],
)
def test_without_a_current_run_it_says_what_to_do(tmp_path, edits, cause):
    book = footing(tmp_path)
    if edits:
        gx.run(book)
    outcome = CliRunner().invoke(main, ["report", str(edit(book, edits or {}))])
    assert outcome.exit_code == 2 and cause in outcome.stderr and "Run the simulation" in outcome.stderr
    assert not list(tmp_path.rglob("*.html"))


def test_a_constant_is_not_shown_as_a_random_variable(undrawn, tmp_path):
    variables = [
        ["strength", "normal", 10, 1, "=Model!B1"],
        ["load", "normal", 4, 0.5, "=Model!B2"],
        ["lever", "constant", 2, None, "=Model!B3"],
    ]
    cells = {"B1": 10, "B2": 4, "B3": 2, "B4": "=B1/B2/B3"}
    book = study_book(tmp_path, cells, variables=variables, modes=[["turning", "=Model!B4", "< 1"]])
    assert "2 random variables, 1 constant, 1 failure mode" in gx.check(book).summary[0]
    gx.run(book, samples=5000)
    page = Page(gx.report(book))
    assert {row["Variable"] for row in page.tables["Design points and partial factors"]} == {"strength", "load"}
    body, _, appendix = page.text.partition("Appendix A. Constants")
    assert "lever" in appendix and "lever" not in body
    assert gx.explain(book).data["system"]["importance"]["lever"] == 0


def test_a_new_target_and_cost_are_applied_and_only_our_own_report_is_replaced(undrawn, tmp_path):
    book = footing(tmp_path)
    assert gx.run(book).optimal.parameters == {"B": 2.0}
    (path,) = gx.report(book).files
    result = gx.report(edit(book, {"B22": 0.5, "Model!B5": "=100-B3"}))
    assert result.files == (path,) and result.data["design"] == {"B": 2.5}
    assert all(change in Page(result).text for change in ("The target has changed", "The costs differ"))

    path.write_bytes(annotated := path.read_bytes().replace(b"Audit trail", b"Checked"))
    assert gx.report(book).files[0].name == "footing-report (2).html" and path.read_bytes() == annotated


def test_a_filled_down_column_stands_once_at_the_row_of_the_likeliest_mode(undrawn, tmp_path):
    loads = [5 + 3 * math.sin(math.pi * row / 2000) for row in range(2000)]
    rows = [[], ["Load", "FS"], *([load, f"=$B$1/A{row}"] for row, load in enumerate(loads, 4))]
    page = reported(resistance_book(tmp_path, rows, ["g", "Model!B4:B2003", "< 1"]))
    assert list(page.trail) == ["Model!B1", "Model!B4:B2003"] and max(map(len, page.tables.values())) < 15
    column = page.trail["Model!B4:B2003"]
    cell, formula = column["Formula"].split(": ")
    load = loads[int(cell[1:]) - 4]
    assert formula == f"=$B$1/A{cell[1:]}" and load > 7.9
    assert [float(value) for value in list(column.values())[-2:]] == pytest.approx([10 / load, 1], abs=1e-3)
    assert float(page.tables["Fixed values"][0]["Value"]) == pytest.approx(load)


def test_hundreds_of_formulas_that_differ_only_in_their_addresses_stand_once(undrawn, tmp_path):
    links = [[number, f"=$B$1*A{102 - number}"] for number in range(1, 101)]
    page = reported(resistance_book(tmp_path, [*links, ["sum", "=SUM(B2:B101)"]], ["g", "=Model!B102", "< 40000"]))
    assert list(page.trail) == ["Model!B1", "Model!B2:B101", "Model!B102"]
    assert page.trail["Model!B2:B101"]["Formula"] == "B2: =$B$1*A101\nand 99 more with other addresses or numbers"
    assert [page.trail[cell]["At the means"] for cell in page.trail] == ["10", "10 to 1000", "50,500"]


def test_goal_seek_is_solved_in_each_column_of_the_trail(undrawn, tmp_path):
    model = [["x", 4], ["residual", "=B2-104+5*B1*SQRT(B2)"]]
    goals = [["Set cell", "To value", "By changing"], ["=Model!B3", 0, "=Model!B2"]]
    page = reported(resistance_book(tmp_path, model, ["deep", "=Model!B2", "> 5"], Goal_Seek=goals))
    solved, residual = page.trail["Model!B2"], page.trail["Model!B3"]
    assert float(solved["At the means"]) == pytest.approx(4) and float(solved["Design point"]) == pytest.approx(5)
    assert float(page.trail["Model!B1"]["Design point"]) == pytest.approx(99 / 5 / math.sqrt(5), abs=1e-3)
    assert residual["Design point"] in ("0", "~ 0") and page.tables["Goal Seek"][0]["By changing"] == "Model!B2"


def test_the_vba_that_the_formulas_call_is_listed(undrawn, tmp_path):
    book = resistance_book(tmp_path, [["FS", "=Safety(B1)"]], ["g", "=Model!B2", "< 1"]).rename(tmp_path / "book.xlsm")
    code = "Function Safety(r)\nSafety = r / Demand()\nEnd Function\nFunction Demand()\nDemand = 8\nEnd Function\n"
    with ExcelFile(book) as file:
        file.add_vba_project()
        file.vba_project().add_module("Module1", f"{code}Sub Unused()\nEnd Sub\n".replace("\n", "\r\n"))
        file.save()
    page = reported(book)
    assert [page.trail["Model!B2"][column] for column in ("At the means", "Design point")] == ["1.25", "1"]
    assert "Safety = r / Demand()" in page.text and "Demand = 8" in page.text and "Unused" not in page.text


def test_a_saved_value_never_stands_in_for_a_formula_that_the_inputs_reach(undrawn, tmp_path):
    book = footing(tmp_path)
    gx.run(book)
    with zipfile.ZipFile(book) as package:
        parts = {name: package.read(name) for name in package.namelist()}
    with zipfile.ZipFile(book, "w") as package:
        for name, content in parts.items():
            package.writestr(name, re.sub(rb"<f>10\*B3</f><v ?/?>(</v>)?", b"<f>PRICES(B3)</f><v>77</v>", content))
    page = Page(gx.report(book))
    assert page.trail["Model!B5"]["At the means"] == "needs Excel" and page.trail["Model!B4"]["At the means"] == "1.667"
    assert page.tables["The designs"][0]["Cost"] == "15" and "Only Excel can calculate the Cost" in page.text


def test_names_of_sections_and_verdict_cells_stay_words(undrawn, tmp_path):
    model = [["section", "light"], ["check", '=IF(B1*IF(B2="heavy",2,1)>8.5,"OK","NG")']]
    parameters = [["Name", "Values", "Cell"], ["section", "heavy; light", "=Model!B2"]]
    book = resistance_book(tmp_path, model, ["check", "=Model!B3", "<> OK"], Design_parameters=parameters)
    gx.run(book)
    page = Page(gx.report(book, design={"section": "light"}))
    assert [page.trail[cell]["At the means"] for cell in ("Model!B2", "Model!B3")] == ["light", "OK"]
    command = page.record["To repeat this report"].replace('"', "")  # On Windows the design is in quotes.
    assert command == "geordb report book.xlsx --design section=light"
    assert "No target is set" in page.text


def test_of_thousands_of_designs_the_cheapest_and_the_nearest_are_listed(tmp_path):
    parameters = [gx.DesignParameter("a", np.arange(60) / 20), gx.DesignParameter("b", np.arange(50) / 500)]
    study = replace(standard_normals(1, seed=1, target_pf=0.1), parameters=parameters)
    run = gx.run(study, model=lambda x, a, b: x + a + b, cost=lambda a, b: a + 3 * b, samples=500)
    result = gx.report(run, out=tmp_path)
    page = Page(result)
    listed = [(float(row["a"]), float(row["b"])) for row in page.tables["The designs"]]
    assert len(listed) <= 36 and tuple(run.optimal.parameters.values()) in listed and "Of 3,000 rows" in page.text
    assert all(1 < a + b < 1.7 for a, b in listed) and result.files[0].stat().st_size < 1_000_000
    assert page.record["To repeat the run"].startswith("gx.run(study, model=model, cost=cost, method='mcs'")
    assert "A Python function calculated" in page.text


def test_an_imported_run_has_samples_in_place_of_design_points(undrawn, tmp_path):
    book = footing(tmp_path)
    gx.export(book, tmp_path / "samples.csv", samples=400)
    rows = np.genfromtxt(tmp_path / "samples.csv", delimiter=",", skip_header=1)
    lines = [f"{number:.0f},{r * b / s}" for number, r, s, b in rows]
    (tmp_path / "responses.csv").write_text("\n".join(["sample,bearing", *lines]))
    gx.import_responses(book, tmp_path / "responses.csv")
    page = Page(gx.report(book, design={"B": 1.5}))
    r, s = (float(row["Nearest sample"]) for row in page.tables["Samples in place of design points"])
    assert 0.9 < 1.5 * r / s < 1 and "An external solver calculated" in page.text
    assert "geordb export footing.xlsx samples.csv --samples 400 --seed 1" in page.record["To repeat the run"]


def test_every_warning_is_shown_or_counted(undrawn, tmp_path):
    modes = [gx.FailureMode(f"constant {number}") for number in range(45)]
    study = replace(standard_normals(1, seed=1), modes=modes)
    result = gx.report(gx.run(study, model=lambda x: [1 + 0 * x] * 45, samples=50), out=tmp_path)
    text = Page(result).text
    assert all(warning in text for warning in result.warnings[:40]) and len(result.warnings) >= 45
    assert f"There are {len(result.warnings) - 40} more" in text


def test_errors_at_absurd_inputs_are_neither_denied_nor_given_a_share(undrawn, tmp_path):
    study = standard_normals(2, method="auto", seed=1, precision=0.02)
    run = gx.run(study, model=lambda x, y: 3 + x + 0 * np.sqrt(x + 6.2))
    assert 0 < run.design().pf_failed_calculations < 1e-8 and "Of which failed" not in str(run)
    text = Page(gx.report(run, out=tmp_path)).text
    assert "likely enough to matter" in text and "None of the run's" not in text and "They make" not in text
