"""Whole workbooks: the examples, and other people's. tests/benchmarks/conformance.py has the full tally."""

from tests.conftest import ROOT
from tests.formula.oracles import against_excel, against_libreoffice, tally


def test_engineering_workbooks_match_excel_or_name_the_vba_that_they_need(public_data):
    results = [result for path in (public_data / "workbooks/engineering").iterdir() for result in against_excel(path)]
    assert [cell for cell, verdict, _ in results if verdict == "wrong"] == []
    assert all("VBA" in ours.cause for _, verdict, ours in results if verdict == "refused")
    assert sum(verdict == "matched" for _, verdict, _ in results) > 28_000


def test_functions_match_excel(public_data):
    counts = tally((public_data / "workbooks/functions").iterdir())
    assert counts["matched"] >= 0.97 * counts.total()
    assert counts["wrong"] <= 0.001 * counts.total()


def test_batches_of_the_examples_agree_with_libreoffice(tmp_path):
    paths = [path for path in sorted((ROOT / "workbooks").glob("*.xlsx")) if path.stem != "template"]
    results = against_libreoffice(paths, tmp_path, variants=1)
    assert {name: different[:3] for name, (compared, different) in results.items() if different or not compared} == {}
    assert len(results) >= 4
