"""The parser, and the recognition of copied formulas."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl.formula.translate import Translator

from geordb_xl.core.errors import Fault
from geordb_xl.formula import calculate, fingerprint
from geordb_xl.formula.functions import FUNCTIONS
from geordb_xl.workbook import Area, ErrorValue, limits
from geordb_xl.workbook.parser import Unreadable, parse
from geordb_xl.workbook.relative_formulas import Families
from tests.formula.books import area, book, value
from tests.formula.strategies import SHEET, formulas

WORDS = [*"()()(),,,;:!+-*/^&%=<> {}[]'\"#@$.", "A1", "$B$2", "A:C", "2:3", "XFD1048576", "S!", "'S'!", "[1]", "k"]
WORDS += [
    "1",
    "0",
    "-1",
    "1E308",
    "1e999",
    ".5",
    '""',
    '"a*"',
    "TRUE",
    "#N/A",
    "#REF!",
    "T[[#All],[x]]",
    "{1,2}",
    "é",
    "\n",
]
ARGUMENTS = ["", "A1", "C1:D6", "A1:A6", "A:A", "(A1,B2)", "0", "-1", "2", "1E300", '"a"', '""', "{1,2;3,4}", "{1,2,3}"]
ARGUMENTS += ["TRUE", "#N/A", "k", "LAMBDA(k,k)", "S:S!A1", "Z1"]

soups = st.lists(st.sampled_from([*WORDS, "SUM(", "IF(", "INDEX(", "OFFSET(", "LET(", "Macro("]), max_size=12).map(
    "".join
)
calls = st.builds(
    lambda name, arguments: f"{name}({','.join(arguments)})",
    st.sampled_from(sorted(name for name in FUNCTIONS if name[0].isalpha())),
    st.lists(st.sampled_from(ARGUMENTS), min_size=1, max_size=5),
)


@settings(max_examples=250)
@given(st.one_of(soups, calls, calls, st.text(max_size=20)))
@example("(" * 5000)
@example("-" * 5000 + "1")
@example("A1" + ":A1" * 3000)
@example("LAMBDA(k,k(k))(LAMBDA(k,k(k)))")
def test_any_text_gives_a_value_or_a_fault(text):
    workbook = book({**SHEET, "F2": f"={text}"}, names={"k": "S!$A$1:$A$2"})
    (result,) = calculate(workbook, [area("F2")])
    assert isinstance(result, float | str | bool | ErrorValue | Fault)
    assert len(fingerprint(workbook, [area("A1")], [area("F2")])) == 64
    assert isinstance(workbook.find(text, "S"), Area | None)


@given(formulas, st.integers(1, 3000), st.integers(0, 800))
def test_a_formula_copied_by_openpyxl_is_recognised_and_one_not_adjusted_is_not(formula, down, across):
    text = formula.format(r=2, n=3)
    copy = Translator(text, "F2").translate_formula(row_delta=down, col_delta=across)
    families = Families()
    original = families.formula(text[1:], 2, 6)
    moved = families.formula(copy[1:], 2 + down, 6 + across)
    assert moved is original or " " in text
    assert moved.expression == parse(copy[1:], 2 + down, 6 + across)
    assert families.formula(text[1:], 3, 6).expression == parse(text[1:], 3, 6)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ('"A1"', '"A2"'),
        ("Q1!$A$1", "Q2!$A$1"),
        ("'x A1'!$A$1", "'x A2'!$A$1"),
        ("k_A1", "k_A2"),
        ("T[A1]", "T[A2]"),
        ("1E1", "1E2"),
        ("LOG10(2)", "LOG11(2)"),
    ],
)
def test_what_only_looks_like_an_address_does_not_move(first, second):
    families = Families()
    assert families.formula(first, 1, 1) is not families.formula(second, 2, 1)


def test_spaces_line_breaks_and_letter_case_do_not_matter():
    assert parse(" sum( a1 : b2 ,\n 1e0 ) * - 2 ".replace(" : ", ":")) == parse("_xlfn.SUM(A1:B2,1)*-2")


def test_nesting_as_deep_as_excel_allows_works_and_beyond_the_limit_is_refused():
    assert value("=" + "IF(A1=1,0,1+" * 64 + "0" + ")" * 64) == 64
    assert value("=" + "(" * limits.NESTING + "1" + ")" * limits.NESTING) == 1
    with pytest.raises(Unreadable, match="limit"):
        parse("(" * (limits.NESTING + 1) + "1" + ")" * (limits.NESTING + 1))
