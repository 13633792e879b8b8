import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from geordb_xl.sheets.typed import parse_criterion, parse_list, parse_number, parse_whole_number, steps


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("0,15", 0.15),
        ("15 %", 0.15),
        ("\u00a012,5\u202f%\u200b", 0.125),
        ("0,150", 0.15),
        ("1234,567", 1234.567),
        ("−3.5", -3.5),
        ("1,5E-3", 0.0015),
        ("1,871e+04", 18710),
        (".5", 0.5),
        ("1,000,000", 1e6),
        ("1 000 000", 1e6),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1'500", 1500),
        ("３５．５", 35.5),
        ("inf", math.inf),
    ],
)
def test_numbers_as_people_type_them(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    "text", ["1,500", "-12,345", "1,2,3", "1.2.3", "10²", "35 kPa", "1 2", "", "%", "nan", "1_0", "1-2"]
)
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(ValueError, match=r"could mean|not a number"):
        parse_number(text)


def test_a_count_with_one_point_and_three_digits_is_doubtful():
    with pytest.raises(ValueError, match="could mean 100 or 100000"):
        parse_whole_number("100.000")


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_any_number_round_trips_or_is_refused_as_doubtful(number, point):
    try:
        assert parse_number(repr(number).replace(".", point)) == number
    except ValueError as error:
        assert point == "," and "could mean" in str(error)


@given(st.text("0123456789.,;eE+-% '<>=", max_size=12) | st.text(max_size=12))
def test_any_text_gives_numbers_or_a_value_error(text):
    with suppress(ValueError):
        assert not math.isnan(parse_number(text))
    with suppress(ValueError):
        assert all(isinstance(value, float) for value in parse_list(text))
    with suppress(ValueError):
        assert parse_criterion(text)[0] in "<>"


@pytest.mark.parametrize(
    "text", ["1.0; 1.2; 1.5", "1,0;1,2;1,5;", "1, 1.2, 1.5", "1.0,1.2,1.5", "1\n1.2\n1.5", "1；1.2；1.5"]
)
def test_lists(text):
    assert parse_list(text) == [1, 1.2, 1.5]


@pytest.mark.parametrize("text", ["1,2", "1,2,3", "100,200,300"])
def test_lists_that_may_be_one_number_are_refused(text):
    with pytest.raises(ValueError, match="one number or several"):
        parse_list(text)


@pytest.mark.parametrize(
    ("text", "plain"), [("<1", "< 1"), ("≤ 1,5", "<= 1.5"), ("=> 25", ">= 25"), ("FS < 1", "< 1"), ("> 2 %", "> 0.02")]
)
def test_criteria(text, plain):
    assert parse_criterion(text) == plain


@pytest.mark.parametrize("text", ["1", "= 1", "<> 1", "1 > FS", "0 < x < 1", "< FS"])
def test_what_is_no_criterion(text):
    with pytest.raises(ValueError, match=r"no < or >|not a number"):
        parse_criterion(text)


@given(st.integers(-500, 500), st.integers(1, 90), st.integers(0, 60))
def test_steps_land_on_round_decimals(start, step, count):
    expected = [(start + number * step) / 100 for number in range(count + 1)]
    assert steps(start / 100, start / 100 + count * (step / 100), step / 100) == expected
