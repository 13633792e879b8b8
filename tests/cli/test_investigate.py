import json

import pytest

from tests.books import edit
from tests.grounds import pile_book

QUICKLY = ("--samples", 200, "--seed", 1, "--no-report")


@pytest.mark.parametrize("flag", ["-4=7.5", "0,-4=7.5", "(0; -4,0) = 7,5"])
def test_an_observed_value_is_as_good_as_a_row_on_the_sheet(geordb, tmp_path, flag):
    book = pile_book(tmp_path)
    flagged = json.loads(geordb("investigate", book, *QUICKLY, "--json", "--observed", flag).stdout)
    edit(book, {"A11": "su", "C11": -4, "D11": 7.5})
    typed = json.loads(geordb("investigate", book, *QUICKLY, "--json").stdout)
    assert [flagged[key] for key in typed] == list(typed.values())
    assert flagged["mean"] < flagged["before"]["mean"]


def test_the_answer_is_given_in_words(geordb, tmp_path):
    assert "The best place to sample 'su' is Y = -" in geordb("investigate", pile_book(tmp_path), *QUICKLY).stdout


@pytest.mark.parametrize("flags", [["7.5"], ["a,b=1"], ["1,2,3=4"], ["0,-4=7", "--observed", "0,-4.0=8"]])
def test_a_bad_observation_exits_with_2(geordb, tmp_path, flags):
    result = geordb("investigate", pile_book(tmp_path), "--observed", *flags)
    assert result.exit_code == 2 and "--observed: " in result.stderr
