import io
import json
import shutil
import zipfile
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import geordb_xl as gx
from geordb_xl.core.methods import METHODS
from geordb_xl.core.model import UNKNOWN
from geordb_xl.simulation import simulate
from geordb_xl.storage.archive import HEADER
from geordb_xl.storage.stored_run import FORMAT, load_run, save_run
from tests.problems import WALL, configured, wall


def assert_same(first, second):
    if is_dataclass(first) and not isinstance(first, gx.Study):
        for part in fields(first):
            assert_same(getattr(first, part.name), getattr(second, part.name))
    elif isinstance(first, tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    elif isinstance(first, np.ndarray):
        np.testing.assert_array_equal(first, second, strict=True)
    else:
        assert first == second


@pytest.fixture
def stored(tmp_path):
    save_run(simulate(configured(WALL, seed=1), wall, samples=200), tmp_path / "run.zip")
    return tmp_path / "run.zip"


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, change(content) if member == name else content)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_comes_back_whole(tmp_path, method):
    field = gx.RandomField("f", mean=1, cov=0.1, x=[0, 1], length_x=2, observations=[gx.Observation(0, 0, 1.1)])
    study = replace(
        configured(WALL, method=method, seed=1), fields=[field], instruments=[gx.Instrument("i", values=[1])]
    )

    def model(phi, delta, c_a, f, a, b):
        return *wall(phi, delta, np.where(c_a > 130, UNKNOWN, c_a), a, b), f[..., 1]

    run = simulate(configured(study, budget=60 if method == "surrogate" else 30_000), model, samples=300)
    assert run.samples[0].possible_failures
    run = replace(run, costs=np.arange(25.0), fingerprint={"model": "abc"})
    save_run(run, tmp_path / "run.zip")
    assert_same(run, load_run(tmp_path / "run.zip"))


def test_the_wall_takes_under_60_bytes_a_sample(tmp_path):
    run = simulate(configured(WALL, seed=1), wall, samples=200_000)
    save_run(run, tmp_path / "run.zip")
    assert (tmp_path / "run.zip").stat().st_size < 60 * 200_000


@pytest.mark.parametrize("released", sorted(Path(__file__).parent.glob("format-*")), ids=lambda path: path.name)
def test_every_released_format_still_opens_with_its_workbook(released):
    """These files are never made anew. Each new format adds a folder."""
    expected = json.loads((released / "result.json").read_text())
    updated = gx.update(released / "footing.xlsx").data
    for design, was in zip(updated["designs"], expected["designs"], strict=True):
        assert design["previous"] == was["system"]
        assert design["system"]["pf"] == pytest.approx(was["system"]["pf"])
    assert gx.explain(released / "footing.xlsx").data["design"] == expected["optimal"]


def test_the_current_format_has_a_released_sample():
    assert (Path(__file__).parent / f"format-{FORMAT}").is_dir()


def test_no_stored_run(tmp_path):
    with pytest.raises(gx.InputError, match=r"no stored run.*geordb run"):
        load_run(tmp_path / "run.zip")


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.999])
def test_a_truncated_run(stored, share):
    stored.write_bytes(stored.read_bytes()[: int(share * stored.stat().st_size)])
    with pytest.raises(gx.InputError, match="damaged or incomplete"):
        load_run(stored)


def test_one_changed_byte_among_the_samples(stored):
    content = bytearray(stored.read_bytes())
    content[content.index(b"values.npy") + 1000] ^= 1
    stored.write_bytes(content)
    with pytest.raises(gx.InputError, match="damaged or incomplete"):
        load_run(stored)


def test_a_newer_format(stored):
    rewrite(stored, HEADER, lambda header: json.dumps({"format": FORMAT + 1}))
    with pytest.raises(gx.InputError, match=r"newer than this version.*Upgrade"):
        load_run(stored)


@pytest.mark.parametrize("array", [np.array([{}], dtype=object), np.zeros((2, 5))], ids=["pickled", "wrong shape"])
def test_foreign_arrays_are_refused(stored, array):
    content = io.BytesIO()
    np.save(content, array)
    rewrite(stored, "samples.0.values.npy", lambda _: content.getvalue())
    with pytest.raises(gx.InputError, match="damaged or incomplete"):
        load_run(stored)


RELEASE = Path(__file__).parents[1] / "compatibility"


@pytest.mark.parametrize(
    "path", sorted(RELEASE.glob("release-*/*/stored-run.zip")), ids=lambda path: str(path.parts[-3:-1])
)
def test_an_earlier_run_claims_only_the_direct_samples_that_it_shows(path):
    run = load_run(path)
    count = run.levels[0].samples if run.levels else run.drawn
    if run.method == "auto":
        assert run.direct_samples.min() == run.samples[0].count
    elif METHODS[run.method].draws_design:
        assert run.direct_samples.sum() == count
    else:
        assert set(run.direct_samples) == {count}
    assert not run.estimates.pf_failed_calculations.any() or run.errors


def test_an_earlier_run_says_that_it_does_not_know_its_failed_calculations(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format-2", tmp_path / "copy")
    assert gx.update(folder / "footing.xlsx").data["designs"][0]["pf_failed_calculations"] == 0
    stored = folder / "footing.geordb" / "stored-run.zip"
    rewrite(stored, HEADER, lambda header: json.dumps(json.loads(header) | {"errors": 7}))
    updated = gx.update(folder / "footing.xlsx")
    assert updated.data["designs"][0]["pf_failed_calculations"] is None
    assert "did not keep them apart" in updated.summary[1] and "not known" in str(updated)


def test_constants_change_no_sample_and_are_stored_once(tmp_path):
    x, y = gx.Variable("x", "normal", mean=3, sd=1), gx.Variable("y", "lognormal", mean=2, sd=0.5)
    plain = gx.Study(
        variables=[x, y],
        correlations=[gx.Correlation("x", "y", 0.5)],
        modes=[gx.FailureMode("m", "< 0")],
        settings=gx.Settings(method="mcs", seed=1),
    )
    a, b = (gx.Variable(name, "constant", mean=mean) for name, mean in (("a", 2), ("b", 0.5)))
    without = simulate(plain, lambda x, y: x - 2 * 0.5 * y, samples=5000)
    run = simulate(replace(plain, variables=(a, x, b, y)), lambda a, x, b, y: x - a * b * y, samples=5000)
    np.testing.assert_array_equal(run.estimates.pf, without.estimates.pf)
    save_run(run, tmp_path / "run.zip")
    assert (tmp_path / "run.zip").stat().st_size < 3.5 * 8 * 5000
    values = load_run(tmp_path / "run.zip").samples[0].values
    np.testing.assert_array_equal(values[1::2], without.samples[0].values)
    assert (values[::2] == [[2], [0.5]]).all()
    steered = simulate(configured(run.study, method="auto"), lambda a, x, b, y: x + a + b - 0 * y - 1.5)
    assert all((samples.values[::2] == [[2], [0.5]]).all() for samples in steered.samples)
    spoilt = simulate(run.study, lambda a, x, b, y: np.where(x > 5, np.nan, y), samples=5000)
    assert "with x = 5." in spoilt.findings[0].message
