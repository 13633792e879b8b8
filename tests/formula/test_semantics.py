"""Excel's rules for operators, kinds of value and errors. The expected values are Excel's documented ones."""

import pytest

from geordb_xl.core.errors import Fault
from tests.formula.books import DIV0, NA, NAME, NUM, VALUE, column, value

CELLS = column("A", [2, "3", "clay", True, None, "=1/0", '=""'])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=-2^2", 4.0),
        ("=0-2^2", -4.0),
        ("=2^3^2", 64.0),
        ("=2^-1", 0.5),
        ("=1+2*3-4/8", 6.5),
        ("=50%^2", 0.25),
        ("=1+2&3+4", "37"),
        ("=1<2=TRUE", True),
        ("=--A4", 1.0),
        ("=+A3", "clay"),
        ("=A1+A2", 5.0),
        ("=A1+A3", VALUE),
        ("=A1+A4+A5", 3.0),
        ("=A7+1", VALUE),
        ('="15%"*2', 0.3),
        ('="1,000"+" 1e2 "', 1100.0),
        ('="2024-01-10"+0', 45301.0),
        ("=A5", 0.0),
        ('=A5&"x"', "x"),
        ("=SUM(A1:A5)", 2.0),
        ("=SUM(A2,A4)", 0.0),
        ('=SUM("3",TRUE)', 4.0),
        ('=SUM("clay")', VALUE),
        ("=SUM(A1:A7)", DIV0),
        ("=COUNT(A1:A7)", 1.0),
        ("=COUNTA(A1:A7)", 6.0),
        ("=AVERAGE(A2:A5)", DIV0),
        ("=MAX(A2:A5)", 0.0),
        ("=MAX(A5,-1)", -1.0),
        ("=AVERAGEA(A1:A5)", 0.75),
        ('=A3="CLAY"', True),
        ('="a"<"B"', True),
        ('="é"<"f"', True),
        ('=1E+300<"0"', True),
        ('="z"<FALSE', True),
        ("=A2=3", False),
        ('=AND(A5=0,A5="",A5=FALSE)', True),
        ("=A7=0", False),
        ("=0.1+0.2=0.3", True),
        ("=0.1+0.2>0.3", False),
        ("=1+1E-14>1", True),
        ("=0.1+0.2-0.3", 0.0),
        ("=(0.1+0.2-0.3)", 0.1 + 0.2 - 0.3),
        ("=1/(1/0)", DIV0),
        ("=0/0", DIV0),
        ("=1/EXP(1000)", NUM),
        ("=1E+308*10", NUM),
        ("=SQRT(-1)^0", NUM),
        ("=1^NA()", NA),
        ("=0^0", NUM),
        ("=0^-1", DIV0),
        ("=(-8)^0.5", NUM),
        ("=ROUND((-8)^(1/3),9)", -2.0),
        ("=LN(0)", NUM),
        ("=NA()+1/0", NA),
        ("=A6>1", DIV0),
        ("=A6&1", DIV0),
        ("=IF(TRUE,1,1/0)", 1.0),
        ("=IF(A6,1,2)", DIV0),
        ("=IF(A3,1,2)", VALUE),
        ("=IF(0,1)", False),
        ("=IF(0,1,)", 0.0),
        ("=OR(TRUE,A6)", DIV0),
        ("=AND(A3)", VALUE),
        ("=AND(A1:A5)", True),
        ("=nothing", NAME),
        ("=ROUND(2.675,2)", 2.68),
        ("=ROUND(1.005,2)", 1.01),
        ("=ROUND(-2.5,0)", -3.0),
        ("=ROUND(1250,-2)", 1300.0),
        ("=ROUNDUP(0.1+0.2,1)", 0.3),
        ("=ROUNDDOWN(4.35*100,0)", 435.0),
        ("=MOD(-7,3)", 2.0),
        ("=INT(-0.5)", -1.0),
        ('=1/3&""', "0.333333333333333"),
        ('=1E+21&""', "1E+21"),
        ('=-0&""', "0"),
    ],
)
def test_formula(formula, expected):
    result = value(formula, CELLS)
    assert (type(result), result) == (type(expected), expected)


@pytest.mark.parametrize("formula", ['="1,5"*2', '=IFERROR("3/4/2020"+1,0)', '=ISNUMBER("3/4/2020"+1)'])
def test_text_whose_meaning_depends_on_the_country_is_refused(formula):
    assert isinstance(value(formula), Fault)
