"""A value that only Excel can find never turns into an ordinary error, nor into a number that it might change."""

import numpy as np
import pytest
from hypothesis import given

from geordb_xl.core.errors import Fault
from geordb_xl.core.model import is_unknown
from geordb_xl.formula import calculate, compile_model
from tests.formula.books import area, book, column, model, value
from tests.formula.strategies import SHEET, formulas, more_formulas

DOUBT = 'VALUE("3/4/2020")'  # March or April, by the computer's settings.


@pytest.mark.parametrize(
    "formula",
    [
        "-B1*2+1",
        "1/0+B1",
        "IFERROR(SQRT(B1),0)",
        "IF(ISNUMBER(B1),1,2)",
        "SUM(B1:B3)+COUNT(B1:B3)",
        "AGGREGATE(9,6,B1:B3)",
        "VLOOKUP(B1,C1:C3,1)",
        "IFNA(MATCH(7,B1:B3,0),0)",
        "INDEX(C1:C3,B1)",
        "XLOOKUP(1,C1:C3,B1:B3,0)",
        'SUMIF(C1:C3,"<"&B1)',
        "SUM(OFFSET(C1,0,0,B1))",
        "IFERROR(ROWS(FILTER(C1:C3,B1:B3>0)),0)",
        'IFERROR(INDIRECT("C"&B1),0)',
        "SUM(MAP(B1:B3,LAMBDA(x,IFERROR(x,0))))",
        "REDUCE(B1,SEQUENCE(60),LAMBDA(s,x,IFERROR(s+x,0)))",
        "IMREAL(COMPLEX(1,B1))",
        "LEN(TEXT(B1,0))",
    ],
)
def test_it_reaches_the_output_of_the_sample_alone(formula):
    cells = {**column("B", [f"=IF(A1>5,{DOUBT},A1)", 2, 3]), **column("C", [1, 2, 3]), "D1": f"{{={formula}}}"}
    assert is_unknown(model(cells, "A1", "D1")([1, 6, 2])[0]).tolist() == [False, True, False]


@pytest.mark.parametrize("formula", ["SLOPE(C1:C3,_)", "MMULT(C1:C3,_)", "FILTER(C1:C3,_)", "TREND(C1:C3,_)"])
def test_it_is_not_taken_for_an_array_of_the_wrong_size(formula):
    array = f"OFFSET(C1,0,0,{DOUBT})"
    assert isinstance(value(f"=IFERROR({formula.replace('_', array)},0)", column("C", [1, 2, 3])), Fault)


@given(formulas | more_formulas)
def test_what_we_are_sure_of_holds_whatever_the_doubtful_value_is(formula):
    def workbook(doubtful):
        summary = "=IF(ISERROR(F2),-999,IF(ISNUMBER(F2),F2,2000+LEN(F2)))"
        return book({**SHEET, "A2": f"=IF(E1,{doubtful},1)", "F2": formula.format(r=2, n=3), "G2": summary})

    (found,) = compile_model(workbook(DOUBT), [area("E1")], [area("G2")])([1.0])
    if not is_unknown(found):
        others = [calculate(workbook(x), [area("G2")], {area("E1"): 1.0})[0] for x in ("3", "0", '"clay"', "NA()")]
        np.testing.assert_allclose([x for x in others if not isinstance(x, Fault)], found[0], rtol=1e-12)
