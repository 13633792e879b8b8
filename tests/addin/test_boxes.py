import pytest
from hypothesis import given
from hypothesis import strategies as st

from geordb_xl.addin import boxes
from geordb_xl.core.errors import InputError
from geordb_xl.core.study import design_label

NUMBERS = st.floats(-1e6, 1e6).map(lambda number: round(number, 3))


@given(st.dictionaries(st.from_regex(r"[a-zφ][a-z_0-9]{0,4}( [a-z]+)?", fullmatch=True), NUMBERS, max_size=4))
def test_a_design_from_the_list_reads_back(design):
    assert boxes.named_numbers("Design", design_label(design)) == design


def test_decimal_commas_and_places():
    assert boxes.named_numbers("Design", "a=0,4, b = 1,4;") == {"a": 0.4, "b": 1.4}
    assert boxes.placed_numbers("Found", "5.5, -0.75 = 42; 9,-2=38") == {(5.5, -0.75): 42, (9, -2): 38}
    assert (boxes.count("Points", ""), boxes.count("Points", "3")) == (None, 3)


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (boxes.named_numbers, "a"),
        (boxes.named_numbers, "a = 1; a = 2"),
        (boxes.named_numbers, "a = 1,500"),
        (boxes.placed_numbers, "5,5, 1 = 42"),
        (boxes.placed_numbers, "5, 1 = 42; 5.0, 1 = 43"),
        (boxes.count, "2.5"),
    ],
)
def test_doubtful_text_is_refused(read, text):
    with pytest.raises(InputError, match="The Some box"):
        read("Some", text)
