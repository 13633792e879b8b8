"""The vectorised functions, on cases whose answers can be checked by hand."""

import re

import numpy as np
import pytest
from scipy import special, stats

from geordb_xl.core.errors import Fault
from geordb_xl.formula.functions import FUNCTIONS
from geordb_xl.formula.functions.shared.borrowed_signatures import SIGNATURES
from tests.conftest import ROOT
from tests.formula.books import DIV0, NA, NUM, REF, VALUE, column, filled, model, value

CELLS = {
    **column("A", [0, 2, 5, 9]),
    **column("B", ["fill", "Sand", "clay", "sand"]),
    **column("C", [10, 20, 40, 80]),
    **column("D", [9, 5, 2, 0]),
}

CASES = {
    'IFS(A2>5,"a",A2>1,"b",1/0,"c")': "b",
    "IFS(FALSE,1)": NA,
    'SWITCH(B2,"clay",1,"SAND",2,3)': 2,
    "SWITCH(7,1,2,3)": 3,
    "IFERROR(1/A1,7)": 7,
    "IFNA(1/A1,7)": DIV0,
    "XOR(TRUE,A2,A3)": True,
    "CHOOSE(2.9,1,5,1/0)": 5,
    "CHOOSE(4,1,2)": VALUE,
    "SUM(CHOOSE(2,A1:A4,C1:C4))": 150,
    "LET(x,A3,y,x*2,x+y)": 15,
    "LAMBDA(x,y,x-y)(5,2)": 3,
    "REDUCE(0,A1:A4,LAMBDA(s,x,s+x*x))": 110,
    "ERROR.TYPE(NA())": 7,
    "SUMPRODUCT(A1:A4,C1:C4)": 960,
    'SUMPRODUCT((B1:B4="sand")*C1:C4)': 100,
    "SUMPRODUCT(B1:B4,C1:C4)": 0,
    "SUMPRODUCT(A1:A3,C1:C4)": VALUE,
    'SUMIF(B:B,"s*",C:C)': 100,
    'SUMIF(A1:A4,">"&A2,C1)': 120,
    'SUMIFS(C1:C4,A1:A4,">=2",B1:B4,"<>clay")': 100,
    'AVERAGEIF(A1:A4,">9")': DIV0,
    'MAXIFS(C1:C4,B1:B4,"????",A1:A4,"<9")': 40,
    'COUNTIF(A:A,"")': 1_048_572,
    'SUM(COUNTIF(B1:B4,{"sand","clay"}))': 3,
    'COUNTIF({"3/4","1/2","3/4"},"3/4")': 2,
    "SERIESSUM(2,0,1,A1:A4)": 96,
    "CEILING.MATH(-2.5,,1)": -3,
    'TEXT(0.5,"#.0#")&TEXT(0,"#,##0")': ".50",
    "SMALL(C1:C4,2)": 20,
    "LARGE(A1:C4,5)": 9,
    "SMALL(C1:C4,5)": NUM,
    "MEDIAN(A1:A4)": 3.5,
    "STDEV(A1:A4)": stats.tstd([0, 2, 5, 9]),
    "PERCENTILE(C1:C4,0.5)": 30,
    "VLOOKUP(4,A1:C4,3)": 20,
    "VLOOKUP(-1,A1:C4,3)": NA,
    "VLOOKUP(4,A1:C4,3,FALSE)": NA,
    "VLOOKUP(5,A1:C4,4)": REF,
    "VLOOKUP(-1,A1:C4,1/0)": DIV0,
    'VLOOKUP("SAND",B1:C4,2,0)': 20,
    'VLOOKUP("c*",B:C,2,)': 40,
    'HLOOKUP(2,{1,2,3;"a","b","c"},2)': "b",
    "LOOKUP(6,A1:A4,B1:B4)": "clay",
    "LOOKUP(6,A1:C4)": 40,
    'LOOKUP(2,1/(B1:B4="sand"),C1:C4)': 80,
    "MATCH(3,D1:D4,-1)": 2,
    "MATCH(1E+99,C:C)": 4,
    "MATCH(TRUE,INDEX(C1:C4>25,0),0)": 3,
    "XLOOKUP(3,D1:D4,C1:C4,,1)": 20,
    'XLOOKUP("sand",B1:B4,C1:C4,,0,-1)': 80,
    'XLOOKUP("peat",B1:B4,C1:C4,-1)': -1,
    "XLOOKUP(0,A1:C1,D1)": VALUE,
    "SUM(XLOOKUP(5,A1:A4,C1:D4))": 42,
    "INDEX(A1:C4,2,3)": 20,
    "INDEX(A1:D1,3)": 10,
    "SUM(INDEX(A1:C4,0,3))": 150,
    "INDEX(A1:A4,5)": REF,
    "SUM(OFFSET(A1,1,2,2))": 60,
    "OFFSET(A1,-1,0)": REF,
    'SUM(INDIRECT("C1:C"&A2))': 30,
    'INDIRECT("R2C3",FALSE)': 20,
    "ROW()+COLUMN(C7)+ROWS(A1:C4)+COLUMNS(A1:C4)": 109,
    "FORECAST(3,C2:C3,A2:A3)": 80 / 3,
    "TREND(C2:C3,A2:A3,3)": 80 / 3,
    "SLOPE(C1:C4,A1:A4)": stats.linregress([0, 2, 5, 9], [10, 20, 40, 80]).slope,
    "INTERCEPT(C1:C4,A1:A4)": stats.linregress([0, 2, 5, 9], [10, 20, 40, 80]).intercept,
    "SLOPE({1,2},{3,3})": DIV0,
    "MDETERM({0,2;3,4})": -6,
    "INDEX(MINVERSE({0,2;3,4}),1,1)": -2 / 3,
    "MINVERSE({1,2;2,4})": NUM,
    "MMULT({1,2},{3;4})": 11,
    "MMULT({1,2},B1:B2)": VALUE,
    "INDEX(TRANSPOSE({1,2;3,4}),1,2)": 3,
    "NORM.DIST(1,2,3,FALSE)": stats.norm.pdf(1, 2, 3),
    "NORMSINV(1E-9)": stats.norm.ppf(1e-9),
    "NORM.INV(1,0,1)": NUM,
    "LOGNORM.DIST(2,0.5,0.3,TRUE)": stats.lognorm.cdf(2, 0.3, scale=2.718281828459045**0.5),
    "ERF(0.5,1)": special.erf(1) - special.erf(0.5),
    "GAMMA(5)": 24,
    "GAMMA(-1)": NUM,
    "ATAN2(-1,0)": 3.141592653589793,
    "ATAN2(0,0)": DIV0,
    "LOG(8,2)+LOG(1000)": 6,
    "CEILING(2.1,0.25)+FLOOR(0.3,0.1)+MROUND(7.5,5)": 12.55,
    'UPPER(LEFT(B3,2))&MID("12345",2,2)&LEN(TRIM(" a  b "))': "CL233",
    'SUBSTITUTE("a-b-c","-","+",2)': "a-b+c",
    'TEXT(1234.565,"#,##0.00")&TEXT(0.256," 0%")&TEXT(0.00012345," 0.0E+00")': "1,234.57 26% 1.2E-04",
    'TEXTJOIN("/",TRUE,B1:B2,"",1)': "fill/Sand/1",
    'TEXTJOIN({"+","-"},TRUE,A1:A4)': "0+2-5+9",
    "SUM(--(SEQUENCE(2000,1,0,0.01)<=18.5))": 1850,
    "QUOTIENT(880000000*0.00849,3)": 2490400,
    "COMBIN(5-9E-16,2)+FACTDOUBLE(5-9E-16)+GCD(5-9E-16,10)": 30,
    '"-1 3/4"+"1-Mar-2020 6:00 PM"': 43890,
    'DATEVALUE("March 1, 2020")+TIMEVALUE("12:00 am")': 43891,
    'IFNA(CONVERT(1,"m","kg"),CONVERT(1,"kPa","psi"))': 0.14503773773020923,
    'CONVERT(1,"kibyte","bit")+CONVERT(212,"F","C")': 8292,
    'IMSUM("1+i","1+j")': VALUE,
    "IMDIV(1,COMPLEX(0,3))": "-0.333333333333333i",
    'DSUM({"a";1},1,A1:A2)': VALUE,
    "AGGREGATE(15,6,C1:C4/(A1:A4>2),1)": 40,
    "AGGREGATE(9,6,C1:C4*2)": VALUE,
    "AREAS((A1,B1:B3,C2))": 3,
    "INDEX(LINEST(C1:C4,A1:A4*{1,0}),1)": 0,
    "TREND({1;3},{2;2},7)": 2,
    "TREND(C1:C4,A1:A4*{1,2},{3,6})": np.polyval(np.polyfit([0, 2, 5, 9], [10, 20, 40, 80], 1), 3),
    "GROWTH({1;0},{1;2},3)": NUM,
}


@pytest.mark.parametrize(("formula", "expected"), CASES.items())
def test_function(formula, expected):
    result = value(f"={formula}", CELLS)
    assert result == (pytest.approx(expected, rel=1e-13) if type(result) is float else expected)


@pytest.mark.parametrize(
    ("letter", "exact"), {"I": special.iv, "J": special.jv, "K": special.kv, "Y": special.yv}.items()
)
def test_bessel_functions_are_as_near_the_truth_as_excels(letter, exact):
    for x, order in [(x, order) for x in (0.3, 3, 12) for order in (0, 1, 5)]:
        assert value(f"=BESSEL{letter}({x},{order})") == pytest.approx(exact(order, x), rel=1e-6)


@pytest.mark.parametrize("formula", ["LINEST(C1:C4,A1:A4*{1,2})", "TREND(C1:C4,A1:A4*{1,2},{3,5})"])
def test_what_rests_on_the_variable_that_excel_drops_is_not_guessed(formula):
    assert isinstance(value(f"=IFERROR({formula},0)", CELLS), Fault)


def test_a_polynomial_of_high_degree_keeps_its_digits():
    x = np.linspace(100, 3200, 12)
    y = np.log(x)
    cells = {
        **column("A", x.tolist()),
        **column("B", y.tolist()),
        "C1": "=TREND(B1:B12,A1:A12^{1,2,3,4,5,6},D1^{1,2,3,4,5,6})",
    }
    at = np.array([150, 900, 3000])
    np.testing.assert_allclose(model(cells, "D1", "C1")(at)[0], np.polynomial.Polynomial.fit(x, y, 6)(at), rtol=1e-11)


def test_a_chain_of_complex_cells_makes_no_text():
    cells = {**filled("B", range(1, 5), "=COMPLEX($D$1,A{r})"), **filled("C", range(1, 5), "=IMSQRT(B{r})")}
    compiled = model({**column("A", [1, 2, 3, 4]), **cells, "E1": "=IMABS(IMSUM(C1:C4,C2))"}, "D1", "E1")
    x = np.array([-2.0, 0.3])
    assert compiled(x)[0] == pytest.approx(np.abs(np.sqrt(x + 1j * np.c_[[1, 2, 3, 4, 2]]).sum(axis=0)), rel=1e-13)
    assert "complex text" not in [step.operation.name for step in compiled.program.steps]


def test_a_database_with_a_sampled_criterion():
    table = {**column("A", ["soil", "sand", "sandy silt", "clay"]), **column("B", ["phi", 36, 28, 22])}
    cells = {**table, "D1": "Soil", "D2": "sand", "E1": "phi", "E2": '=">"&G1', "H1": '=DSUM(A:B,"phi",D1:E2)'}
    assert model(cells, "G1", "H1")([20, 30, 40])[0].tolist() == [64, 36, 0]


def test_aggregate_skips_what_its_option_says():
    cells = column("A", [1, 2, "=SUBTOTAL(9,A1:A2)", "=1/0", 8])
    found = [value(f"=AGGREGATE(9,{option},A1:A5)", cells, hidden_rows={"S": {2}}) for option in (2, 3, 4, 6, 7)]
    assert found == [11, 9, DIV0, 14, 12]


def test_a_function_that_we_lack_is_not_called_vba():
    assert "VBA" not in value("=XIRR(A1:A2,B1:B2)", has_macros=True).cause


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=LEN(A1)", 5),
        ('=FIND("=",A1)', 3),
        ('=SEARCH("=",A1)', 3),
        ("=MID(A1,4,2)", "18"),
        ("=MID(A1,1,3)", "𝛾="),
        ('=REPLACE(A1,4,2,"20")', "𝛾=20"),
        ('=RIGHT(A1,LEN(A1)-FIND("=",A1))', "18"),
    ],
)
def test_positions_in_a_text_all_count_a_character_beyond_16_bits_as_two(formula, expected):
    assert value(formula, column("A", ["𝛾=18"])) == expected


def test_subtotal_skips_other_subtotals_and_hidden_rows():
    cells = column("A", [1, 2, "=SUBTOTAL(9,A1:A2)", 4])
    assert value("=SUBTOTAL(9,A1:A4)", cells, hidden_rows={"S": {2}}) == 7
    assert value("=SUBTOTAL(9,A1:A2)", column("A", [1, '=LEN("SUBTOTAL(")'])) == 10
    assert value("=SUBTOTAL(109,A1:A4)", cells, hidden_rows={"S": {2}}) == 5
    assert value("=SUBTOTAL(9,A1:A4)", cells, hidden_rows={"S": {2}}, filtered=frozenset("S")) == 5


def test_the_docs_list_exactly_the_functions_that_we_have():
    sections = dict(
        re.findall(
            r"^## (.+?)\n(.*?)(?=^## |\Z)", (ROOT / "docs/reference/functions.md").read_text("utf-8"), re.M | re.S
        )
    )

    def listed(title):
        table = sections[title].partition("|---|---|\n")[2].partition("\n\n")[0]
        rows = [line.split("|")[2] for line in table.splitlines()]
        return {name for row in rows for name in row.strip().split(", ")}

    ours = {name for name in FUNCTIONS if name[0].isalpha() and not name.startswith(("RISK", "VOSE"))}
    assert listed("Vectorised") == ours - {"ANCHORARRAY", "SINGLE"}  # These are how files spell # and @.
    assert listed("One sample at a time") == set(SIGNATURES) - ours
