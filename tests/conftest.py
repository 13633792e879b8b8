"""Settings and fixtures that all the tests share."""

import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def example(tmp_path):
    """Copy an example workbook to a scratch folder, and return the copy's path."""
    return lambda name: Path(shutil.copy(ROOT / "workbooks" / f"{name}.xlsx", tmp_path))


@pytest.fixture(scope="session")
def public_data():
    """The folder of public test files, which lies beside the project and is not part of it."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the public test files are not beside the project")
    return folder
