"""Settings and fixtures that all the tests share."""

import gc
import io
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from PIL import Image, PngImagePlugin

ROOT = Path(__file__).resolve().parents[1]

# The tests already run on every core. BLAS threads would then spin while waiting for each other, and a random field
# takes thirty times as long. This must be set before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws on the literals of whichever of our modules are loaded, so its examples would depend on
# the tests that happened to run before, in the same process.
providers._get_local_constants = lambda: providers.Constants()

# With Python's usual threshold of 700 objects, a quarter of the time of collection goes into looking for garbage.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()  # The modules and the tests stay to the end, so the collector need not go through them again.


@pytest.fixture
def example(tmp_path):
    """Copy an example workbook to a scratch folder, and return the copy's path."""
    return lambda name: Path(shutil.copy(next((ROOT / "workbooks").glob(f"{name}.xls[xm]")), tmp_path))


@pytest.fixture
def undrawn(monkeypatch):
    """Leave the figures blank. Drawing takes most of a report's time, so this is for tests that only read its words."""

    def blank(figure, title, **options):
        if options["format"] == "svg":
            return b"<svg></svg>"
        picture, notes = io.BytesIO(), PngImagePlugin.PngInfo()
        for key, text in options["metadata"].items():
            notes.add_text(key, text)
        Image.new("L", (72, 30)).save(picture, "png", pnginfo=notes)
        return picture.getvalue()

    monkeypatch.setattr("geordb_xl.reports.render.drawing._rendered", blank)


@pytest.fixture
def chains_alone(monkeypatch):
    """Run `ss` and `gss` without their search for missed regions, which takes most of a small run's time."""
    from geordb_xl.simulation.adaptive import missed_regions

    def nothing_missed(evaluator, samples, estimates, *_):
        return missed_regions.DesignSolution(estimates, samples.source, 0), ()

    monkeypatch.setattr(missed_regions, "solve_missed", nothing_missed)


@pytest.fixture(scope="session")
def public_data():
    """The folder of public test files, which lies beside the project and is not part of it."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the public test files are not beside the project")
    return folder
