"""Every exported function and type shows an example, which runs in an empty folder."""

import doctest

import pytest

import geordb_xl as gx

NAMES = [name for name in gx.__all__ if name != "__version__"]


@pytest.mark.parametrize("name", NAMES)
def test_the_example_runs(undrawn, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = doctest.DocTestFinder().find(getattr(gx, name), name, module=False, globs={"gx": gx})
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert any(test.examples for test in found), f"The docstring of gx.{name} has no example."
    assert sum(runner.run(test).failed for test in found) == 0
