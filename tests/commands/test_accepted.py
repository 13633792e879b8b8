"""The Accepted table: what its rows match, what they leave alone, and what is refused."""

import re
from pathlib import Path

import pytest

import geordb_xl as gx
from geordb_xl.core.findings import CODES, finding
from tests.books import edit, footing
from tests.findings import codes

HEADERS = ["Code", "Where", "Reason"]  # The table's first row is row 27.
# These are two unknown columns.
TWO_FINDINGS = {"I2": "Colour", "J2": "Taste"}
WRONG_SIGN = {"B3": "normal", "E3": 0.6}  # R, in row 3, is now too often negative.


def accepting(folder, *rows, edits=WRONG_SIGN):
    return footing(folder, edits, names={"strength": "Uncertainty!$A$3:$H$3"}, Accepted=[HEADERS, *rows])


def reasons(result, code):
    return [one.accepted for one in result.findings if one.code == code]


def test_the_manual_lists_every_code():
    page = (Path(__file__).parents[2] / "docs/reference/findings.md").read_text("utf-8")
    sections = dict(zip(("question", "warning"), page.split("## Warnings"), strict=True))
    listed = [
        (code, level, meaning)
        for level, text in sections.items()
        for code, meaning in re.findall(r"^- `([a-z-]+)`: (.*)$", text, re.MULTILINE)
    ]
    assert sorted(listed) == sorted((code, finding(code, "").level, meaning) for code, meaning in CODES.items())


@pytest.mark.parametrize(
    ("where", "matches"),
    [
        *((where, True) for where in (None, "-", "I2", "i2", "$I$2", "Uncertainty!I2", "'uncertainty'!$I2")),
        *((where, True) for where in ("=I2", "=Uncertainty!$I$2", "H1:I9", "=H2:I2", "I:I")),
        *((where, False) for where in ("I3", "Model!I2", "=Model!I2", "R", "nonsense (", "a = 1")),
    ],
)
def test_where_is_an_address_in_any_spelling(tmp_path, where, matches):
    result = gx.check(accepting(tmp_path, ["Ignored entry", where, "Ours."], edits={"I2": "Colour"}))
    assert reasons(result, "ignored-entry") == ["Ours." if matches else None]
    assert len(result.warnings) == (0 if matches else 1)


@pytest.mark.parametrize(("where", "reason"), [("r", "Cut."), ("=A3", "Cut."), ("strength", "Cut."), ("S", None)])
def test_where_is_a_rows_name(tmp_path, where, reason):
    assert reasons(gx.check(accepting(tmp_path, ["wrong-sign", where, "Cut."])), "wrong-sign") == [reason]


def test_a_row_with_a_place_goes_before_one_without(tmp_path):
    book = accepting(tmp_path, ["ignored-entry", None, "All."], ["ignored-entry", "J2", "This."], edits=TWO_FINDINGS)
    assert reasons(gx.check(book), "ignored-entry") == ["All.", "This."]


def test_accepting_changes_no_number_and_leaves_the_stored_run_valid(undrawn, tmp_path):
    book = accepting(tmp_path)
    before = gx.run(book)
    edit(book, {"A27": "wrong-sign", "C27": "Cut."})
    assert reasons(before, "wrong-sign") == [None]
    for command in (gx.report, gx.explain, gx.update, gx.system):
        assert reasons(command(book), "wrong-sign") == ["Cut."]
    assert gx.run(book).data["designs"] == before.data["designs"]
    edit(book, {"A27": None, "C27": None})
    assert reasons(gx.report(book), "wrong-sign") == [None]


def test_a_row_that_matches_nothing_draws_a_warning_in_run_alone(tmp_path):
    book = accepting(tmp_path, ["twin", None, "Old."], ["wrong-sign", "S", "Cut."], ["design-point", None, "Later."])
    unused = [one for one in gx.run(book).findings if one.code == "unused-acceptance"]
    assert [one.where for one in unused] == ["Uncertainty!A27", "Uncertainty!A28"]
    assert "There is one at Uncertainty!" in unused[1].message
    assert "unused-acceptance" not in codes(gx.check(book))


@pytest.mark.parametrize(
    ("row", "where", "words"),
    [
        (["modle-factor", None, "Ours."], "A27", "Did you mean 'model-factor'?"),
        (["twin"], "C27", "no reason"),
        (["twin", "B3", " - "], "C27", "no reason"),
        ([None, "B3", "Ours."], "A27", "has no Code"),
        (["twin", "=#REF!", "Ours."], "B27", "link is broken"),
    ],
)
def test_a_bad_row_is_refused_by_its_cell(tmp_path, row, where, words):
    with pytest.raises(gx.InputError) as caught:
        gx.check(accepting(tmp_path, row, ["wrong-sign", None, "Cut."]))
    (fault,) = caught.value.faults
    assert fault.where == f"Uncertainty!{where}" and words in str(fault)


def test_a_bad_row_is_refused_in_python():
    study = gx.Study(
        variables=[gx.Variable("x", mean=1, sd=1)], modes=[gx.FailureMode("g")], accepted=[gx.Accepted("twin")]
    )
    with pytest.raises(gx.InputError, match="no reason"):
        gx.run(study, model=lambda x: x)


@pytest.mark.parametrize(
    "cells",
    [
        {"M2": "Accepted"},
        {"M2": "Accepted", "M3": "J. Smith", "N3": "12 May"},
        {"M2": "Accepted", "M3": "Note", "M4": "By the client"},
        {"M2": "Accepted", "M3": "Code", "N3": "Eurocode 7"},
        {"M2": "Revisions", "M3": "Code", "N3": "Reason", "O3": "Note"},
    ],
)
def test_the_word_accepted_elsewhere_on_the_sheet_is_no_table(tmp_path, cells):
    assert gx.check(footing(tmp_path, cells)).findings == ()
