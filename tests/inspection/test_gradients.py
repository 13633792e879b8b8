"""A design line whose gradient would be counted twice."""

import pytest

import geordb_xl as gx
from tests.books import write_book

DEPTHS = [7, 9, 11, 13, 15, 17, 19]
TESTS = [78, 85, 103, 110, 127, 133, 150]  # They lie near 70 + 6 (depth - 6), which is 112 at a depth of 13.


@pytest.mark.parametrize(
    ("typed", "strength", "is_doubted"),
    [
        (70, "=B1+6*(13-6)", True),
        (70, "=0.5*(6*(13-6)+$B$1)", True),
        (112, "=B1+6*(15-13)", False),
        (70, "=B1*(1+0.05*(15-13))", False),
    ],
)
def test_a_cell_for_the_top_of_the_line_is_doubted(tmp_path, typed, strength, is_doubted):
    sheet = [
        ["Random variables"],
        ["Name", "Distribution", "Tests", "Depths", "At depth", "Cell"],
        ["su", "normal", "; ".join(map(str, TESTS)), "; ".join(map(str, DEPTHS)), 13, "=Model!B1"],
        ["Failure modes"],
        ["Name", "Cell", "Fails when"],
        ["shaft", "=Model!B2", "< 50"],
    ]
    path = write_book(tmp_path / "pile.xlsx", {"Model": [["su", typed], ["mean", strength]], "Uncertainty": sheet})
    doubts = [warning for warning in gx.check(path).warnings if "counted twice" in warning]
    assert len(doubts) == is_doubted
    assert all("about 112" in doubt and "Model!B2 adds to it" in doubt for doubt in doubts)
