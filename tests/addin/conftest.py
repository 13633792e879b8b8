import pytest

from tests.excel.programs import addin, calc, excel, excel_without_addin, soffice  # noqa: F401


@pytest.fixture
def home(tmp_path, monkeypatch):
    folder = tmp_path / "Zoë's home"
    folder.mkdir()
    for variable, value in (("HOME", folder), ("USERPROFILE", folder), ("APPDATA", folder / "Roaming")):
        monkeypatch.setenv(variable, str(value))
    return folder
