"""The example that drives pySlope, a solver that others wrote, against a long run of the same solver."""

import re
import sys

import pytest

import geordb_xl as gx
from geordb_xl.core.resources import resource_folder
from tests.solvers import PYSLOPE_PF


@pytest.mark.slow
def test_the_example_agrees_with_its_reference_and_leaves_no_finding_open(tmp_path):
    pytest.importorskip("pyslope", reason="it needs `pip install pyslope`")
    book = gx.new(tmp_path / "slope.xlsx", example="pyslope")
    result = gx.run(book, solver=[sys.executable, tmp_path / "run_pyslope.py", "{samples}", "{responses}"])
    low, high = result.design().system.interval
    assert low < PYSLOPE_PF < high < 2 * low and result.design().verdict == "meets" and result.evaluations <= 200
    assert [(one.code, bool(one.accepted)) for one in result.findings] == [("search-limit", True)]
    guide = (resource_folder("docs") / "guides/slow-solvers.md").read_text("utf-8")
    shown = re.search(r"```text\n(.*?)```", guide, re.DOTALL)[1]
    printed = " ".join(str(result).split())
    assert [line for line in shown.splitlines() if line not in printed] == []


def test_an_edited_script_is_never_replaced(tmp_path):
    gx.new(tmp_path / "first.xlsx", example="pyslope")
    gx.new(tmp_path / "second.xlsx", example="pyslope")
    (tmp_path / "run_pyslope.py").write_text("# Mine.")
    with pytest.raises(gx.InputError, match="exists already"):
        gx.new(tmp_path / "third.xlsx", example="pyslope")
    assert (tmp_path / "run_pyslope.py").read_text() == "# Mine." and not (tmp_path / "third.xlsx").exists()
