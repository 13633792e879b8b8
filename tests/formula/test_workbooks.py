"""Whole workbooks: the examples, and other people's. tests/benchmarks/conformance.py has the full tally."""

import pytest

from tests.conftest import ROOT
from tests.formula.oracles import against_libreoffice, tally


def test_engineering_workbooks_match_excel(public_data):
    """The wood shear wall runs millions of VBA statements, and is left to the benchmark."""
    counts = tally(path for path in (public_data / "workbooks/engineering").iterdir() if "Wood" not in path.name)
    assert (counts["wrong"], counts["refused"]) == (0, 0)
    assert counts["rounding"] < 100
    assert counts["matched"] > 27_000


def test_functions_match_excel(public_data):
    counts = tally((public_data / "workbooks/functions").iterdir())
    assert counts["matched"] >= 0.998 * counts.total()
    assert counts["wrong"] <= 0.001 * counts.total()


@pytest.mark.slow
def test_batches_of_the_examples_agree_with_libreoffice(tmp_path):
    """The two-layer slope takes several times as long as all the others. tests/examples checks it by slices."""
    left_out = ("template", "two_layer_slope")
    paths = [path for path in sorted((ROOT / "workbooks").glob("*.xlsx")) if path.stem not in left_out]
    results = against_libreoffice(paths, tmp_path, variants=1)
    assert {name: different[:3] for name, (compared, different) in results.items() if different or not compared} == {}
    assert len(results) >= 4
