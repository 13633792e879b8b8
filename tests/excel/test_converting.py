"""Workbooks in other formats. Excel's part is checked against a stand-in only."""

import shutil
import sys
import time
import zipfile
from unittest.mock import MagicMock

import pytest

from geordb_xl import InputError, attach
from geordb_xl.excel import converting, libreoffice
from tests.books import MODEL, write_book
from tests.libreoffice import needs_libreoffice


def zipped(path, *parts):
    with zipfile.ZipFile(path, "a") as package:
        for part in parts:
            package.writestr(part, b"")
    return path


def stand_in(folder, monkeypatch, script):
    """Put a shell script in the place of LibreOffice."""
    if sys.platform == "win32":
        pytest.skip("the stand-in is a shell script")
    program = folder / "soffice"
    program.write_text(f"#!/bin/sh\ncd '{folder}'\n{script}\n")
    program.chmod(0o755)
    monkeypatch.setattr(libreoffice, "find_libreoffice", lambda: str(program))


@needs_libreoffice
@pytest.mark.parametrize("kind", ["xls", "ods"])
@pytest.mark.slow
def test_a_workbook_is_converted_and_left_as_it_was(tmp_path, kind):
    (old,) = libreoffice.convert([write_book(tmp_path / "pad.xlsx", {"Model": MODEL})], tmp_path / "old", kind)
    before = old.read_bytes()
    result = attach(old, tmp_path / "study.xlsx", ["Model!B4"])
    (warning,) = result.warnings
    assert result.data["variables"] == ["S", "R", "B"] and f"converted the workbook from .{kind}" in warning
    assert list(old.parent.iterdir()) == [old] and old.read_bytes() == before


def test_libreoffice_starts_with_macros_off_and_their_loss_is_mentioned(tmp_path, monkeypatch):
    write_book(tmp_path / "pad.xlsx", {"Model": MODEL})
    stand_in(tmp_path, monkeypatch, 'cp "${1#*file://}/user/registrymodifications.xcu" .; cp pad.xlsx "$6"')
    result = attach(zipped(tmp_path / "pad.xlsb", "xl/workbook.bin", "xl/vbaProject.bin"), tmp_path / "study.xlsx")
    assert '"DisableMacrosExecution" oor:op="fuse"><value>true' in (tmp_path / "registrymodifications.xcu").read_text()
    assert "macros are not in the copy" in result.warnings[1]


@pytest.mark.parametrize(("kind", "part", "warned"), [("xlsb", "xl/workbook.bin", 1), ("ods", "content.xml", 0)])
def test_the_vba_calls_that_libreoffice_changes_in_an_xlsb_are_named(tmp_path, monkeypatch, kind, part, warned):
    write_book(tmp_path / "pad.xlsx", {"Model": [*MODEL, ["q", "=-SQRT(Capacity(B1))"], ["r", "=-SUM(B1:B2)"]]})
    stand_in(tmp_path, monkeypatch, 'cp pad.xlsx "$6"')
    result = attach(zipped(tmp_path / f"pad.{kind}", part, "xl/vbaProject.bin"), tmp_path / "study.xlsx", ["Model!B4"])
    changed = [warning for warning in result.warnings if "calls of VBA functions" in warning]
    assert len(changed) == warned and all("something else in Model!B6. " in warning for warning in changed)


def test_with_no_program_to_convert_it_the_message_says_how(tmp_path, monkeypatch):
    monkeypatch.setattr(libreoffice, "find_libreoffice", lambda: None)
    monkeypatch.setattr(converting, "_by_excel", lambda *_: False)
    with pytest.raises(InputError, match=r"pad\.ods: .* use Save As"):
        attach(zipped(tmp_path / "pad.ods", "content.xml"), tmp_path / "study.xlsx")


def test_excel_opens_the_file_only_with_macros_off(tmp_path, monkeypatch):
    xlwings, converted = MagicMock(), write_book(tmp_path / "pad.xlsx", {"Model": MODEL})
    app = xlwings.App.return_value.__enter__.return_value

    def open_book(path, **options):
        assert (app.api.AutomationSecurity, app.enable_events, options["update_links"]) == (3, False, False)
        return MagicMock(save=lambda target: shutil.copyfile(converted, target))

    app.books.open = open_book
    monkeypatch.setattr(converting, "load_xlwings", lambda: xlwings)
    monkeypatch.setattr(converting, "sys", MagicMock(platform="win32"))
    zipped(tmp_path / "pad.xlsb", "xl/workbook.bin")
    assert attach(tmp_path / "pad.xlsb", tmp_path / "study.xlsx").warnings[0].startswith("Excel converted")


def test_a_libreoffice_that_hangs_is_ended_with_what_it_started(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, "(sleep 0.5; touch survived) &\nsleep 60")
    with pytest.raises(InputError, match=r"did not finish in 0\.1 seconds"):
        libreoffice.convert([tmp_path / "old.xls"], tmp_path, timeout=0.1)
    time.sleep(0.8)
    assert not (tmp_path / "survived").exists()
