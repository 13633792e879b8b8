"""The manual's commands and programs work, and its links lead somewhere.

A page's `sh` and `python` blocks are run in order, in one empty folder. Commands in other blocks need Excel or the
reader's own files, so they are only parsed.
"""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import geordb_xl as gx
from geordb_xl.cli import main
from geordb_xl.commands.new import example_names

ROOT = Path(__file__).parents[1]
SOURCE_FOLDERS = ("geordb_xl", "tests", "workbooks", "docs")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands_in(text):
    parts = (part.strip() for line in text.splitlines() for part in line.split("&&"))
    return [shlex.split(part, comments=True)[1:] for part in parts if part.startswith("geordb ")]


def pages(condition):
    return pytest.mark.parametrize("page", [page for page in PAGES if condition(page)], ids=lambda page: page.name)


@pages(lambda page: any(kind == "python" or (kind == "sh" and commands_in(text)) for kind, text in blocks(page)))
def test_what_a_page_shows_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    gx.new("workbooks/retaining_wall.xlsx", example="retaining_wall")  # As in a checkout.
    for kind, text in blocks(page):
        if kind == "python":
            Path("block.py").write_text(text, "utf-8")
            names = runpy.run_path("block.py", names)
        for arguments in commands_in(text) if kind == "sh" else []:
            result = CliRunner().invoke(main, arguments, catch_exceptions=False)
            assert result.exit_code == 0, (arguments, result.stderr)


@pages(lambda page: any(not kind and commands_in(text) for kind, text in blocks(page)))
def test_other_commands_parse(page):
    for name, *arguments in (command for kind, text in blocks(page) if not kind for command in commands_in(text)):
        with main.commands[name].make_context(name, arguments, click.Context(main)) as context:
            assert not context.args


def test_the_recipe_guards_a_workbook(tmp_path):
    (recipe,) = (text for _, text in blocks(ROOT / "docs/reference/commands.md") if "def test_" in text)
    (tmp_path / "test_wall.py").write_text(recipe)
    (tmp_path / "test_thin_wall.py").write_text(recipe.replace("b_h=1.8", "b_h=1.6"))
    gx.new(tmp_path / "wall.xlsx", example="retaining_wall")
    command = [sys.executable, "-m", "pytest", "-q", "-o", f"pythonpath={shlex.quote(str(ROOT))}"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "1 failed, 1 passed" in output and "FAILED test_thin_wall.py" in output


@pages(lambda page: True)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE) if anchor else []
        assert not anchor or anchor in {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


def test_every_page_command_and_example_is_listed():
    readme, reference = (path.read_text("utf-8") for path in (ROOT / "README.md", ROOT / "docs/reference/commands.md"))
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []
    assert [name for name in (*main.commands, *example_names()) if f"`{name}" not in reference] == []


@pages(lambda page: True)
def test_the_source_files_that_a_page_names_exist(page):
    files = [f"/{path.relative_to(ROOT).as_posix()}" for top in SOURCE_FOLDERS for path in (ROOT / top).rglob("*.py")]
    named = re.findall(r"`([\w/]+/\w+\.py)`", page.read_text("utf-8"))
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []
