"""Programs written for an earlier release keep working, and the files that it wrote still open.

Each folder `release-*` was written by that release, through record.py. Anything may be added to what it offered.
"""

import json
import shutil
from functools import cache
from pathlib import Path

import pytest

import geordb_xl as gx
from geordb_xl.commands.shared.earlier_run import model_fingerprint
from geordb_xl.core.resources import resource_folder
from geordb_xl.engines.job import open_job
from tests.books import footing
from tests.compatibility.interface import describe_commands, describe_name
from tests.compatibility.record import answer

RELEASES = sorted(Path(__file__).parent.glob("release-*"))
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def recorded(name):
    """Run the test on each entry of this file, in every release's folder."""
    cases = [
        pytest.param(release, key, entry, id=f"{release.name}: {key}")
        for release in RELEASES
        for key, entry in json.loads((release / f"{name}.json").read_text(encoding="utf-8")).items()
    ]
    return pytest.mark.parametrize(("release", "key", "then"), cases)


@pytest.fixture
def in_a_copy(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / release.name))


def leaves(document, path=()):
    """Each value in a JSON document, lists and objects included, by its path."""
    found = {path: document}
    if isinstance(document, dict | list):
        for key, item in document.items() if isinstance(document, dict) else enumerate(document):
            found |= leaves(item, (*path, key))
    return found


def keys_and_types(document):
    """The path of each key, whatever the place in a list, with the type of its value. Any value may be null."""
    found = set()
    for path, value in leaves(document).items():
        if path and isinstance(path[-1], str):
            keys = "/".join(key for key in path if isinstance(key, str))
            kind = "number" if type(value) in (int, float) else type(value).__name__
            found |= {keys} if value is None else {keys, f"{keys}: {kind}"}
    return found


def probabilities(document):
    """Each Pf, but for those of explain's curves, which depend on how a figure bins the samples."""
    return {
        path: value
        for path, value in leaves(document).items()
        if "pf" in path and "conditional" not in path and not isinstance(value, list)
    }


def intervals(document):
    """Each 95% interval that has both its ends."""
    return {
        path: value
        for path, value in leaves(document).items()
        if "interval" in path and isinstance(value, list) and [type(end) for end in value] == [float, float]
    }


@recorded("names")
def test_an_exported_name_takes_the_same_calls(release, key, then):
    assert key in gx.__all__
    now = describe_name(key)
    assert now.get("fields", [])[: len(then.get("fields", []))] == then.get("fields", [])
    assert set(then.get("members", ())) <= set(now.get("members", ()))
    assert set(then.get("bases", ())) <= set(now.get("bases", ()))
    for name, old in then["signatures"].items():
        # A parameter that had to be given may gain a default, since every old call gives it.
        required = {parameter[0] for parameter in old if parameter[2] is None}
        new = [[own, kind, None if own in required else default] for own, kind, default in now["signatures"][name]]
        positional = [parameter for parameter in old if parameter[1] in BY_POSITION]
        assert new[: len(positional)] == positional
        assert [parameter for parameter in old if parameter not in new] == []
        assert [added for added in new if added not in old and added[2] is None and "VAR" not in added[1]] == []


@recorded("commands")
def test_a_command_takes_the_same_arguments_and_flags(release, key, then):
    now, count = describe_commands()[key], len(then["arguments"])
    assert now["arguments"][:count] == then["arguments"]
    assert not any(required for _, required in now["arguments"][count:])
    assert not any(flag["required"] for name, flag in now["flags"].items() if name not in then["flags"])
    for name, old in then["flags"].items():
        new = now["flags"][name]
        assert (new["takes_value"], new["required"]) == (old["takes_value"], old["required"]), name
        assert new["repeats"] >= old["repeats"], name
        assert not new["choices"] or set(old["choices"]) <= set(new["choices"]), name


@recorded("answers-stored")
def test_stored_samples_give_the_same_probabilities(in_a_copy, key, then):
    """Their intervals are free to change, since a better estimate of an error is no break."""
    now = answer(key)
    assert keys_and_types(then) - keys_and_types(now) == set()
    old, new = probabilities(then), probabilities(now)
    assert any(old.values())
    assert {path: new.get(path) for path in old} == pytest.approx(old, rel=1e-9)
    for name in ("method", "seed", "design", "optimal"):
        assert now.get(name) == then.get(name) or name not in then


@recorded("answers-drawn")
def test_new_samples_give_the_same_keys_and_agree_within_their_intervals(undrawn, in_a_copy, key, then):
    now = answer(key)
    assert keys_and_types(then) - keys_and_types(now) == set()
    assert now.get("design") == then.get("design") or "design" not in then
    old, new = intervals(then), intervals(now)
    for path in old.keys() & new.keys():
        assert max(old[path][0], new[path][0]) <= min(old[path][1], new[path][1]), path


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_results_and_errors_keep_their_attributes(in_a_copy):
    result = gx.update("footing.xlsx", out="mcs")
    assert (result.method, result.seed, result.evaluations, result.errors, result.files) == ("mcs", 1, 0, 0, ())
    with pytest.raises(gx.InputError) as refused:
        gx.update("layers.xlsx", out="mcs")
    assert isinstance(refused.value.faults[0], gx.Fault)


@cache
def fingerprint_of(path):
    """The large examples have no copy in a release's folder, so several releases ask for the same file."""
    return model_fingerprint(open_job(path))


@recorded("fingerprints")
def test_an_example_keeps_its_fingerprint(release, key, then):
    copies = [*(release / "examples").glob(f"{key}.*"), *resource_folder("workbooks").glob(f"{key}.*")]
    assert then and then.items() <= fingerprint_of(copies[0]).items()


@pytest.mark.parametrize("header", ["Period", "Shift", "Shape", "At depth", "Number of tests", "Values", "Boreholes"])
def test_remarks_under_a_header_that_releases_ignored_still_change_nothing(tmp_path, header):
    plain = gx.run(footing(tmp_path)).designs
    remarked = gx.run(footing(tmp_path, {"I2": header, "I3": "see the site report"}))
    assert [design.system.pf for design in remarked.designs] == [design.system.pf for design in plain]
    assert ("ignored-entry", "Uncertainty!I3") in [(one.code, one.where) for one in remarked.findings]
