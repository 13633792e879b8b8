"""What docs/tutorial.md says of its footing."""

import openpyxl
import pytest

import geordb_xl as gx
from docs.build.tutorial_pictures import FOOTING, write_study
from geordb_xl.core.resources import resource_folder


def test_the_tutorial_comes_out_as_told(tmp_path):
    text = (resource_folder("docs") / "tutorial.md").read_text(encoding="utf-8")
    assert all(f"`{row[2]}`" in text for row in FOOTING[8:])
    path = write_study(tmp_path / "footing.xlsx")
    result = gx.run(path)
    assert (len(result.designs), result.optimal.parameters) == (16, {"D": 1, "B": 2.4})
    point = gx.explain(path).data["modes"]["FS"]["design_point"]["values"]
    assert (point["Q"], point["phi"]) == pytest.approx((1090, 26), rel=0.02)
    book = openpyxl.load_workbook(path)
    book["Uncertainty"]["E8"] = 0.06
    book.save(path)
    assert gx.update(path).design(D=1, B=2.2).system.pf < result.design(D=1, B=2.2).system.pf / 2
