"""The installation of docs/guides/excel.md, from a Git repository of this checkout. Nothing is downloaded."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest

from geordb_xl.addin.build import origin_of

ROOT = Path(__file__).parents[2]
LIBRARIES = sysconfig.get_path("purelib")


def call(*command, cwd, env=None):
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def repository(folder):
    """Only what the wheel is built from, as Git would hand it to a user."""
    for name in ("geordb_xl", "macros", "docs", "workbooks"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Release"]):
        call(*git, *arguments, cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("git"), reason="needs Git, and POSIX's folder layout")
@pytest.mark.slow
def test_one_line_installs_the_command_and_its_addin(tmp_path):
    uv = pytest.importorskip("uv").find_uv_bin()
    (line,) = re.findall(r"(?m)^uv (tool install .*)git\+\S+$", (ROOT / "docs/guides/excel.md").read_text("utf-8"))
    words = [word for word in shlex.split(line) if word != "--managed-python"]  # That would download a Python.
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    (tmp_path / "borrowed.txt").write_text("\n".join(re.match(r"[\w.-]+", need)[0] for need in needs))
    offline = [
        "--no-config",
        "--no-index",
        "--no-build-isolation",
        "--excludes=borrowed.txt",
        "--python",
        sys.executable,
    ]
    folders = {f"UV_{name}_DIR": str(tmp_path / name.lower()) for name in ("TOOL", "TOOL_BIN", "CACHE")}
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | folders
    call(uv, *words, repository(tmp_path / "source"), *offline, cwd=tmp_path, env=env | {"PYTHONPATH": LIBRARIES})
    shutil.rmtree(tmp_path / "source")
    (packages,) = tmp_path.glob("tool/geordb-xl/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(LIBRARIES)

    def geordb(*arguments):
        return call(tmp_path / "tool_bin/geordb", *arguments, cwd=tmp_path, env=env)

    geordb("new", "wall.xlsx", "--example", "retaining_wall")
    assert "cheapest design" in geordb("run", "wall.xlsx", "--method", "mcs", "--samples", "20000", "--no-report")
    geordb("addin", "build", "geordb.xlam")
    origin = origin_of(tmp_path / "geordb.xlam")
    where = call(origin.python, "-I", "-c", "import geordb_xl; print(geordb_xl.__file__)", cwd=tmp_path, env=env)
    assert Path(where.strip()).is_relative_to(packages)
    assert call(origin.python, "-I", "-m", "geordb_xl", "addin", "probe", cwd=tmp_path, env=env).strip() == origin.stamp
    manual = "import pathlib, geordb_xl.addin.manual as manual; manual.write_manual(pathlib.Path('manual'))"
    call(origin.python, "-I", "-c", manual, cwd=tmp_path, env=env)
    assert (tmp_path / "manual/guides/excel.html").is_file() and (tmp_path / "manual/images/charts-dry.png").is_file()
