"""LibreOffice as an independent calculator, and as another program that saves workbooks."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

SOFFICE = shutil.which("soffice") or shutil.which("libreoffice")
needs_libreoffice = pytest.mark.skipif(SOFFICE is None, reason="LibreOffice is not installed")

_ALWAYS_RECALCULATE = """<?xml version="1.0" encoding="UTF-8"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop>
</item>
</oor:items>
"""


def recalculated(books, folder):
    """Recalculate workbooks and save them as .xlsx in another folder. Returns the new paths, in order.

    Starting LibreOffice takes seconds, so give it all the workbooks at once. Their stems must differ.
    """
    if SOFFICE is None:
        pytest.skip("LibreOffice is not installed")
    with tempfile.TemporaryDirectory() as profile:
        settings = Path(profile, "user", "registrymodifications.xcu")
        settings.parent.mkdir()
        settings.write_text(_ALWAYS_RECALCULATE)
        command = [SOFFICE, f"-env:UserInstallation={Path(profile).as_uri()}", "--headless", "--convert-to", "xlsx"]
        subprocess.run([*command, "--outdir", folder, *books], check=True, capture_output=True, timeout=600)
    saved = [Path(folder, f"{Path(book).stem}.xlsx") for book in books]
    assert all(path.exists() for path in saved), "LibreOffice could not open one of the workbooks"
    return saved
