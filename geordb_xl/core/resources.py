"""Where the example workbooks, the macros and the manual are."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parents[1]


def resource_folder(name: Literal["workbooks", "macros", "docs"]) -> Path:
    """The folder inside the package when installed from a wheel, and beside it in a checkout."""
    installed = _PACKAGE / name
    return installed if installed.is_dir() else _PACKAGE.parent / name
