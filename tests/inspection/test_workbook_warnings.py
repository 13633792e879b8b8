"""The habits of other people's workbooks: each gives the right answer, a warning or a refusal."""

import numpy as np
import openpyxl
import pytest
from scipy.stats import norm

import geordb_xl as gx
from geordb_xl.inspection import twins as twins_module
from tests.books import edit, write_book
from tests.studies import guess, model_of, study_book

SAMPLES = 100_000


def pf(result, design=0):
    return result.designs[design].system.pf


def near(exact):
    return pytest.approx(exact, abs=4 * np.sqrt(exact / SAMPLES))


def friction(folder, cell="=Model!B1", cells=None, **tables):
    """One friction value, typed in B1 and in B2."""
    model = {"A1": "friction", "B1": 10, "A2": "Friction angle again", "B2": 10, "B3": "=B1/7", "B4": "=B2/8"}
    rows = {
        "variables": [["f", "normal", 10, 1, cell]],
        "modes": [["a", "=Model!B3", "< 1"], ["b", "=Model!B4", "< 1"]],
    }
    return study_book(folder, model | (cells or {}), **rows | tables)


class TestTwins:
    @pytest.mark.parametrize(
        "cell",
        [
            "Model!B1; Model!B2",
            "Model!B1;B2;",
            "Model'!B1; 'Model'!B2",
            "Model!B2; B1:B2",
            "'Model'!$B$1 ; model!b2",
            "=(Model!B1,Model!B2)",
        ],
    )
    def test_tied_cells_get_one_value(self, tmp_path, cell):
        result = gx.run(friction(tmp_path, cell), samples=SAMPLES)
        assert (pf(result), result.warnings) == (near(norm.cdf(-2)), ())

    @pytest.mark.parametrize(
        "cells",
        [
            {},
            {"A1": None, "A2": None, "B1": 10.25, "B2": 10.25},
            {"A1": "φ' (deg)", "A2": "phi", "B2": "=4+6"},
            {"A2": "Angle of internal friction for sliding"},
        ],
    )
    def test_a_twin_that_stays_fixed_is_named_with_its_cure(self, tmp_path, cells):
        (warning,) = gx.check(friction(tmp_path, cells=cells)).warnings
        assert warning.startswith("Model!B2: ")
        assert "in Uncertainty!E3, type Model!B1; Model!B2" in warning

    @pytest.mark.parametrize(
        "cells",
        [
            {"A2": "height", "B4": "=B1*B2/80"},
            {"A2": "wall friction"},
            {"A1": None, "A2": None},
            {"A1": "phi, layer 1", "A2": "phi, layer 2"},
            {"A1": "t", "A2": "t", "A5": "t", "B5": 6, "B4": "=B2/B5"},
            {"B2": 11},
            {"C1": "deg", "C2": "kPa"},
            {"B4": "=B1/8"},
        ],
    )
    def test_another_quantity_is_no_twin(self, tmp_path, cells):
        assert gx.check(friction(tmp_path, cells=cells)).warnings == ()

    @pytest.mark.parametrize(("title", "twins"), [("Slice", ["M!C3", "M!C4", "M!C5"]), ("Layer", [])])
    def test_slices_share_a_soil_but_layers_do_not(self, tmp_path, title, twins):
        rows = [[title, "b", "phi"], *([row, row + 1, 30 if row < 5 else 25] for row in range(1, 6)), ["=SUM(C2:C6)"]]
        listed = gx.inputs(write_book(tmp_path / "slope.xlsx", {"M": rows}), ["A7"]).data["inputs"]
        assert next(one["twins"] for one in listed if one["cell"] == "M!C2") == twins

    def test_many_constant_rows_are_counted_and_not_listed(self, tmp_path):
        cells = {"A5": "friction", "B5": 10, "B4": "=B2*B5/80"}
        variables = [
            ["f", "normal", 10, 1, "=Model!B1"],
            *([f"g{n}", "constant", 10, None, f"=Model!B{n}"] for n in "25"),
        ]
        (warning,) = gx.check(friction(tmp_path, cells=cells, variables=variables)).warnings
        assert "type Model!B1; Model!B2; Model!B5" in warning
        assert "delete the 2 rows of constants" in warning

    def test_a_long_column_has_each_unit_read_once(self, tmp_path, monkeypatch):
        read = []
        monkeypatch.setattr(twins_module, "unit_of", lambda book, cell: read.append(cell) or "")
        rows = [["qc", "a"], *([2 + row / 97, 0.8] for row in range(40)), ["=SUMPRODUCT(A2:A41,B2:B41)"]]
        listed = gx.inputs(write_book(tmp_path / "cpt.xlsx", {"M": rows}), ["A42"]).data["inputs"]
        assert next(len(one["twins"]) for one in listed if one["cell"] == "M!B2") == 39
        assert len(read) == 40

    def test_an_entry_of_an_unlabelled_table_is_no_twin(self, tmp_path):
        cells = {"B4": "=B1/VLOOKUP(2,E8:F9,2)", "E8": 1, "F8": 8, "E9": 2, "F9": 10}
        assert gx.check(friction(tmp_path, cells=cells)).warnings == ()

    def test_a_twin_of_a_changing_cell(self, tmp_path):
        cells = {"B2": 4.0012, "B4": 4.0012}
        (warning,) = gx.check(guess(tmp_path, cells, modes=[["m", "=Model!B2+Model!B4", "> 99"]])).warnings
        assert "which Goal Seek changes" in warning
        assert "type Model!B2; Model!B4" in warning

    def test_a_twin_that_is_a_constant_still_stays_fixed(self, tmp_path):
        variables = [["f", "normal", 10, 1, "=Model!B1"], ["g", "constant", 10, None, "=Model!B2"]]
        (warning,) = gx.check(friction(tmp_path, variables=variables)).warnings
        assert "delete the row of the constant 'g'" in warning

    @pytest.mark.parametrize("constant", [10, 12])
    def test_a_constant_takes_the_place_of_what_its_cell_holds(self, tmp_path, constant):
        variables = [["f", "normal", 10, 1, "=Model!B1"], ["g", "constant", constant, None, "=Model!B2"]]
        assert np.ravel(model_of(friction(tmp_path, variables=variables))(7.0, constant)).tolist() == [1, constant / 8]

    def test_tied_cells_that_differ_draw_a_warning(self, tmp_path):
        (warning,) = gx.check(friction(tmp_path, "Model!B1; Model!B2", {"B2": 0.17})).warnings
        assert "hold 10 and 0.17" in warning

    def test_a_design_parameter_may_be_tied_and_a_tie_changes_the_fingerprint(self, tmp_path):
        cells = {"B3": "=B1*C1/7", "B4": "=B1*C2/8", "C1": 1, "C2": 1}
        path = friction(tmp_path, cells=cells, parameters=[["k", "1; 2", "Model!C1; Model!C2"]])
        assert np.ravel(model_of(path)(7.0, 8.0)).tolist() == [8, 7]
        gx.run(path, samples=10)
        with pytest.raises(gx.InputError, match="model has changed"):
            gx.update(edit(path, {"C10": "Model!C1"}))

    @pytest.mark.parametrize(
        ("cell", "words"),
        [("Model!B1; Model!B3", "holds a formula"), ("Model!B1; Modle!B2", "neither"), ("Model!C1:C2; B1", "size")],
    )
    def test_a_bad_tie_is_refused(self, tmp_path, cell, words):
        with pytest.raises(gx.InputError, match=f"Uncertainty!E3: .*{words}"):
            gx.check(friction(tmp_path, cell))


def test_a_variable_that_only_an_instrument_reads_is_not_called_unused(tmp_path):
    variables = [["f", "normal", 10, 1, "Model!B1; B2"], ["e", "normal", 0, 1, "=Model!C1"]]
    path = friction(tmp_path, variables=variables, instruments=[["gauge", "=Model!B1+Model!C1", 0.1]])
    assert gx.run(path, samples=1000).warnings == ()


@pytest.mark.parametrize("values", [[2, None, 3], ["2;", "3;", 4]])
def test_values_typed_across_with_a_gap_or_semicolons_are_refused(tmp_path, values):
    path = friction(tmp_path, "Model!B1; B2", {"B3": "=B1*C1"}, parameters=[["k", 2, "=Model!C1"]])
    cells = {"B9": "Cell", "C9": "Values", "B10": "=Model!C1"} | dict(zip(("C10", "D10", "E10"), values, strict=True))
    with pytest.raises(gx.InputError, match="seem to go on"):
        gx.check(edit(path, cells))


class TestWhatAnInputHolds:
    def margin(self, folder, load, linked, **tables):
        variables = [["R", "normal", 10, 1, "=Model!B1"], *[["Q", "normal", 5, 2, "=Model!B2"]] * linked]
        cells = {"B1": 10, "B2": load, "B3": "=B1-B2", "C1": 5}
        return study_book(folder, cells, variables=variables, modes=[["m", "=Model!B3", "< 0"]], **tables)

    @pytest.mark.parametrize(
        "load", ["=2.5+2.5", "=ROUNDUP(4.96,1)", "=_xll.RiskNormal(5,2)", "=CB.Normal(C1,2)", "=NORMINV(RAND(),C1,2)"]
    )
    def test_typed_arithmetic_and_a_random_function_may_be_linked(self, tmp_path, load):
        result = gx.run(self.margin(tmp_path, load, True), samples=SAMPLES)
        assert (pf(result), result.warnings) == (near(norm.cdf(-(5**0.5))), ())

    @pytest.mark.parametrize(("load", "linked"), [("=_xll.RiskNormal(5,2)", False), ("=VoseNormal(B1/2,2)", True)])
    @pytest.mark.parametrize("engine", ["auto", "excel"])
    def test_any_other_random_function_is_refused(self, tmp_path, load, linked, engine):
        with pytest.raises(gx.InputError, match=r"Model!B2.*random number"):
            gx.check(self.margin(tmp_path, load, linked), engine=engine)

    def test_crystal_balls_sheet_draws_a_warning(self, tmp_path):
        (warning,) = gx.check(self.margin(tmp_path, 5, False, sheets={"CB_DATA_": {}})).warnings
        assert "Crystal Ball" in warning


class TestStatisticsAreReadOnce:
    def book(self, folder, mean):
        rows = {"variables": [["f", "normal", mean, 1, "=Model!B1"]], "parameters": [["k", "1; 2", "=Model!C1"]]}
        return friction(folder, cells={"C1": 1, "B4": "=B1*C1"}, **rows)

    @pytest.mark.parametrize("mean", ["=IF(Model!C1>1.8,6,10)", "=9+ROUND(Model!C1,0)", "=SUMIF(Model!B2,10,Model!C1)"])
    def test_a_mean_that_changes_with_the_design_is_refused(self, tmp_path, mean):
        with pytest.raises(gx.InputError, match="Uncertainty!C3: This Mean changes with the design"):
            gx.check(self.book(tmp_path, mean))

    def test_so_is_a_target(self, tmp_path):
        path = edit(self.book(tmp_path, 10), {"A13": "Target beta", "B13": "=2+Model!C1"})
        with pytest.raises(gx.InputError, match="Uncertainty!B13: This target changes with the design"):
            gx.check(path)

    @pytest.mark.parametrize("mean", ["=IF(Model!C1>2.5,6,10)", "=Model!B1"])
    def test_one_that_is_the_same_in_every_design_is_not(self, tmp_path, mean):
        assert gx.check(self.book(tmp_path, mean)).warnings == ()


class TestWords:
    def book(self, folder, verdict, fails_when, values="small; Big"):
        cells = {"B1": 10, "B2": "Big", "B3": '=B1/VLOOKUP(B2,{"small",9;"big",8;7,7},2,FALSE)', "B4": verdict}
        return study_book(
            folder,
            cells | {"B5": "=LEN(B2)", "C1": "OK", "C2": "NG"},
            variables=[["f", "normal", 10, 1, "=Model!B1"]],
            parameters=[["section", values, "=Model!B2"]],
            modes=[["m", "=Model!B4", fails_when]],
            settings=[["Seed", 1], ["Cost", "=Model!B5"]],
        )

    @pytest.mark.parametrize(
        ("verdict", "fails_when"),
        [
            ('=IF(B3>=1,"OK","NG")', "<> OK"),
            ('=IF(B3>=1," ok ","Not  OK ")', "= not ok"),
            ('=IF(B3>=1,"","NG")', "= NG"),
            ("=INDEX(C1:C2,1+(B3<1))", "= NG"),
            ('=IF(B3>=1,B3,"NG")', "= NG"),
            ("=B3>=1", "= FALSE"),
            ("=AND(B3<1,TRUE)", "= TRUE"),
            ('=IF(B3<1,"False","True")', "<> TRUE"),
        ],
    )
    def test_a_name_is_a_design_and_a_verdict_is_a_mode(self, tmp_path, verdict, fails_when):
        result = gx.run(self.book(tmp_path, verdict, fails_when), samples=SAMPLES)
        assert [pf(result, 0), pf(result, 1)] == [near(norm.cdf(-1)), near(norm.cdf(-2))]
        assert ([design.cost for design in result.designs], result.warnings) == ([5, 3], ())

    def test_names_and_numbers_may_be_mixed(self, tmp_path):
        model = model_of(self.book(tmp_path, "=B3", "< 1", "small; 7"))
        assert model(63.0, np.array(["small", 7.0], object))[0].tolist() == [7, 9]

    @pytest.mark.parametrize("otherwise", ["1/0", '""', '" "'])
    def test_an_error_or_a_blank_is_a_failed_calculation(self, tmp_path, otherwise):
        model = model_of(self.book(tmp_path, f'=IF(B1>11,{otherwise},IF(B3>=1,"OK","NG"))', "= NG"))
        np.testing.assert_array_equal(model(np.array([7.0, 10, 12]), "Big")[0], [1, 0, np.nan])

    @pytest.mark.parametrize(
        ("verdict", "fails_when", "words"),
        [
            ('=IF(B3>=1,"O.K.","N.G.")', "= NG", "only 'N.G.' or 'O.K.'"),
            ("=IF(B3>=1,C1,C2)", "= FALSE", "only 'NG' or 'OK'"),
            ("=B3>=1", "<> OK", "only TRUE or FALSE"),
            ("=B3*2", "= NG", "only a number"),
        ],
    )
    def test_a_word_that_the_cell_never_gives_is_refused(self, tmp_path, verdict, fails_when, words):
        with pytest.raises(gx.InputError, match=f"Uncertainty!C9: Model!B4 never gives .*{words}"):
            gx.check(self.book(tmp_path, verdict, fails_when))

    @pytest.mark.parametrize(
        ("verdict", "words"),
        [
            ('=IF(B3<1,"NG, ","OK, ")&"Sir"', "may never give"),
            ('=IFS(B3<0,"error",B3<1,"NG",TRUE,"OK")', "count as safe"),
        ],
    )
    def test_a_doubtful_word_draws_a_warning(self, tmp_path, verdict, words):
        (warning,) = gx.check(self.book(tmp_path, verdict, "= NG")).warnings
        assert words in warning


@pytest.mark.parametrize(("kind", "matters"), [(109, True), (9, False)])
def test_hiding_a_row_under_a_subtotal_makes_a_stored_run_out_of_date(tmp_path, kind, matters):
    path = friction(tmp_path, cells={"B4": f"=B1/SUBTOTAL({kind},D8:D9)", "D8": 7, "D9": 1})
    gx.run(path, samples=100)
    book = openpyxl.load_workbook(path)
    book["Model"].row_dimensions[20].hidden = True
    book.save(path)
    gx.update(path)
    book["Model"].row_dimensions[9].hidden = True
    book.save(path)
    if matters:
        with pytest.raises(gx.InputError, match="hidden row"):
            gx.update(path)
    else:
        gx.update(path)
