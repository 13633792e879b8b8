"""Where the add-in's files go on Windows and macOS."""

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from geordb_xl.core.files import numbered_paths

_OFFICE_ON_MAC = "Library/Group Containers/UBF8T346G9.Office"  # the folder that Excel's sandbox leaves open


def system() -> str:
    """`win32` and `darwin` are the two that have Excel."""
    return sys.platform


def addin_file() -> Path:
    """In the folder whose files Excel opens when it starts."""
    if system() == "darwin":
        return Path.home() / _OFFICE_ON_MAC / "User Content.localized/Startup.localized/Excel/geordb.xlam"
    roaming = Path(os.environ.get("APPDATA") or Path.home() / "AppData/Roaming")
    return roaming / "Microsoft/Excel/XLSTART/geordb.xlam"


def launcher_file() -> Path:
    """On macOS: in the only folder from which Excel runs scripts."""
    return Path.home() / "Library/Application Scripts/com.microsoft.Excel/geordb.applescript"


def own_folder() -> Path:
    """For the log and the manual."""
    return Path.home() / ".geordb"


def log_file() -> Path:
    return own_folder() / "addin.log"


def documents_folder() -> Path:
    """For copies of the examples, and for the results of a workbook that has no folder."""
    documents = Path.home() / "Documents"
    return (documents if documents.is_dir() else Path.home()) / "geordb"


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder that Excel may write to without asking."""
    office = Path.home() / _OFFICE_ON_MAC
    parent = office if office.is_dir() else None
    return tempfile.TemporaryDirectory(prefix="geordb-", dir=parent, ignore_cleanup_errors=True)


def free_path(path: Path, taken: Callable[[str], object]) -> Path:
    """`path`, or the first of `name (2)`, `name (3)`... that neither exists nor is a name that is `taken`."""
    return next(free for free in numbered_paths(path) if not (free.exists() or taken(free.name)))
