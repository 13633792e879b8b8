"""Write the named workbooks, or all of them. LibreOffice calculates the values that they carry."""

import importlib
import sys
from pathlib import Path

from workbooks.build.saving import save_calculated

FOLDER = Path(__file__).resolve().parents[1]

for name in sys.argv[1:] or sorted(path.stem for path in FOLDER.glob("*.xlsx")):
    save_calculated(importlib.import_module(f"workbooks.build.{name}").build(), FOLDER / f"{name}.xlsx")
    print(f"{name}.xlsx")
