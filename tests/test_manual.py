"""The manual is true to the product: its examples run, its output is real, its lists are whole and its links lead on.

A page is followed from top to bottom, in one empty folder:

- An `sh` block is run. For speed, its commands write no results workbook.
- A `python` block is run, or saved if its first line is a file's name.
- A table headed "In `BOOK` | Type" is typed into that workbook.
- The lines of an `output` block must come, in that order, in what the last `sh` block printed.

Commands in other blocks need Excel, an installer or the reader's own files, so they are only parsed.
"""

import importlib.util
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.parse import unquote, urlsplit

import click
import pytest
from click.testing import CliRunner
from openpyxl.utils import rows_from_range

import geordb_xl as gx
from geordb_xl.addin.manual import write_manual
from geordb_xl.cli import main
from geordb_xl.commands.new import example_names
from geordb_xl.probability.families import DISTRIBUTIONS
from geordb_xl.reports.render import terminal
from geordb_xl.sheets import vocabulary
from geordb_xl.sheets.write import hints
from tests.books import edit

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in (ROOT / "README.md", *sorted(DOCS.rglob("*.md")))
}
# tests/docs/test_tutorial.py follows the tutorial, and the commands of the evidence are benchmarks.
NOT_FOLLOWED = ("docs/tutorial.md", "docs/evidence.md")
COMMANDS = PAGES["docs/reference/commands.md"]
SHEET = PAGES["docs/reference/sheet.md"]

BLOCK = r"^```(?P<kind>\w*)\n(?P<text>(?s:.*?))^```$"
TYPING = r"^\| In `(?P<book>.+)` \| Type \|\n.*\n(?P<rows>(?:\|.*\n)+)"

every_page = pytest.mark.parametrize("page", PAGES)


def commands_in(text):
    parts = (part for line in text.splitlines() for part in line.split("&&"))
    return [words for part in parts if (words := shlex.split(part, comments=True))]


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def table(page, first_header):
    """The rows of the table with this first header, each as a list of its cells."""
    rows = re.search(rf"^\| {re.escape(first_header)} \|.*\n.*\n((?:\|.*\n)+)", page, re.MULTILINE)[1]
    return [row.strip("| ").split(" | ") for row in rows.splitlines()]


def flags_of(command):
    return {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}


def type_into(book, rows):
    for row in rows.splitlines():
        address, *value = quoted(row)
        sheet, cells = address.split("!")
        typed = float(value[0]) if value else None
        edit(book, {f"{sheet}!{cell}": typed for line in rows_from_range(cells) for cell in line})


def run_geordb(name, *arguments):
    arguments = [re.sub("^python ", lambda _: f'"{sys.executable}" ', argument) for argument in arguments]
    if "--no-report" in flags_of(main.commands[name]):
        arguments.append("--no-report")
    result = CliRunner().invoke(main, [name, *arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def run_shell(text):
    """Returns what geordb printed. Installing and the test suite itself are left out."""
    printed = ""
    for program, *arguments in commands_in(text):
        if program == "geordb":
            printed += run_geordb(*arguments)
        elif program == "python":
            subprocess.run([sys.executable, *arguments], check=True)
        else:
            assert program in ("pip", "pytest")
    return printed


def assert_printed(shown, printed):
    rest = " ".join(printed.split())
    for line in filter(None, shown.splitlines()):
        _, found, rest = rest.partition(" ".join(line.split()))
        assert found, f"The page shows\n{line}\nbut the commands printed\n{printed}"


def nested_keys(data):
    if isinstance(data, dict):
        return set(data).union(*map(nested_keys, data.values()))
    if isinstance(data, list):
        return set().union(*map(nested_keys, data))
    return set()


def assert_keys_are_listed(command, data):
    rows = table(COMMANDS.partition("## JSON")[2], "Command")
    listed = {key for commands, keys in rows if command in quoted(commands) for key in quoted(keys)}
    assert listed <= nested_keys(data), command
    assert set(data) - {"findings", "warnings", "surrogate"} <= listed, command


@pytest.fixture
def reports(monkeypatch):
    """Every report that the command line prints."""
    seen = []
    print_report = terminal.print_report

    def keep_and_print(report, stream):
        seen.append(report)
        print_report(report, stream)

    monkeypatch.setattr(terminal, "print_report", keep_and_print)
    return seen


@pytest.mark.parametrize("page", [page for page in PAGES if page not in NOT_FOLLOWED])
def test_a_reader_can_follow_the_page(page, reports, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gx.new("workbooks/retaining_wall.xlsx", example="retaining_wall")  # As in a checkout.
    names = {}
    printed = ""
    for step in re.finditer(f"{BLOCK}|{TYPING}", PAGES[page], re.MULTILINE):
        if step["book"]:
            type_into(step["book"], step["rows"])
        elif step["kind"] == "sh":
            printed = run_shell(step["text"])
        elif step["kind"] == "output":
            assert_printed(step["text"], printed)
        elif step["kind"] == "python" and (script := re.match(r"# (\w+\.py)\n", step["text"])):
            Path(script[1]).write_text(step["text"], "utf-8")
        elif step["kind"] == "python":
            Path("block.py").write_text(step["text"], "utf-8")
            names = runpy.run_path("block.py", names)
    for report in reports:
        if report.command != "calc":
            assert_keys_are_listed(report.command, report.data)


def parse(command, arguments):
    if isinstance(command, click.Group):
        parse(command.commands[arguments[0]], arguments[1:])
    else:
        with command.make_context(command.name, arguments) as context:
            assert not context.args


@every_page
def test_commands_have_real_flags_modules_and_extras(page):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    blocks = [text for kind, text in re.findall(BLOCK, PAGES[page], re.MULTILINE) if kind in ("", "sh")]
    lines = [line for text in blocks for line in text.splitlines() if re.match(r"geordb |pip |\.ci/", line)]
    for program, *arguments in commands_in("\n".join(lines)):
        if program == "geordb":
            parse(main, arguments)
        elif program.startswith(".ci/"):
            assert (ROOT / program).is_file()
    for name in re.findall(r"`geordb (?:addin )?([a-z]+)", PAGES[page]):
        assert name in main.commands or name in main.commands["addin"].commands
    for module in re.findall(r"python -m ([\w.]+\w)", PAGES[page]):
        assert importlib.util.find_spec(module), module
    for names in re.findall(r'(?:"\.|geordb-xl)\[([\w,]+)\]', PAGES[page]):
        assert set(names.split(",")) <= set(extras)


@every_page
def test_flags_in_the_text_exist(page):
    ours = set().union(*map(flags_of, main.commands.values()), ["--help"])
    of_benchmarks = set(re.findall(r'"(--[\w-]+)"', (ROOT / "tests/benchmarks/measure.py").read_text("utf-8")))
    of_uv = {"--reinstall", "--system-certs"}
    assert set(re.findall(r"`(--[\w-]+)", PAGES[page])) <= ours | of_benchmarks | of_uv


@every_page
def test_the_source_files_that_a_page_names_exist(page):
    named = re.findall(r"[` ]([\w/]+/\w+\.py)`", PAGES[page])
    assert [name for name in named if not (ROOT / name).is_file() and not (ROOT / "geordb_xl" / name).is_file()] == []


@pytest.fixture(scope="module")
def web_pages(tmp_path_factory):
    """The folder that the ribbon's Manual button opens."""
    return write_manual(tmp_path_factory.mktemp("manual")).parent


def leads_somewhere(folder, link):
    path, _, anchor = unquote(link).partition("#")
    target = folder / path
    return target.is_file() and (not anchor or f'id="{anchor}"' in target.read_text("utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if page != "README.md"])
def test_links_lead_somewhere(page, web_pages):
    file = web_pages / Path(page).relative_to("docs").with_suffix(".html")
    links = re.findall(r'(?:href|src)="([^"]+)"', file.read_text("utf-8"))
    local = [file.name + link if link.startswith("#") else link for link in links if not urlsplit(link).scheme]
    assert len(local) >= len(PAGES) - 1  # The menu leads to every page.
    assert [link for link in local if not leads_somewhere(file.parent, link)] == []


def test_the_readme_leads_to_every_page(web_pages):
    links = re.findall(r'(?:\]\(|src=")(?!https:)([^)"]+)', PAGES["README.md"])
    assert set(PAGES) - set(links) == {"README.md"}
    on_the_web = [link.removeprefix("docs/").replace(".md", ".html") for link in links]
    assert [link for link in on_the_web if not leads_somewhere(web_pages, link)] == []


def test_the_pages_that_the_code_names_exist():
    files = [*(ROOT / "geordb_xl").rglob("*.py"), *(ROOT / "tests").rglob("*.py"), *(DOCS / "build").glob("*.py")]
    named = {name for file in files for name in re.findall(r"docs/[\w/-]+\.md", file.read_text("utf-8"))}
    assert named and named <= set(PAGES)


def test_the_hints_name_real_pages_and_headings():
    by_title = {text.partition("\n")[0].removeprefix("# "): text for text in PAGES.values()}
    texts = [*hints.INTRODUCTION, *hints.TABLES.values(), *hints.COLUMNS.values(), *hints.SETTINGS.values()]
    pointers = [text.partition("Manual: ")[2] for text in texts if "Manual: " in text]
    assert pointers
    for pointer in pointers:
        title, _, heading = pointer.removesuffix(".").partition(" > ")
        assert title in by_title
        assert not heading or f"\n## {heading}\n" in by_title[title]


def test_every_command_and_example_is_listed():
    commands = {usage.split()[0] for usages, _ in table(COMMANDS, "Command") for usage in quoted(usages)}
    assert commands == set(main.commands)
    assert {name for names, _ in table(COMMANDS, "Name") for name in quoted(names)} == {*example_names(), "pyslope"}


def test_every_column_setting_and_distribution_is_listed():
    columns = {re.match(r"\[(.*)\]", title)[1]: set(names.split(", ")) for title, names in table(SHEET, "Title")}
    assert columns == {layout.title: set(layout.own_headers) for layout in vocabulary.LAYOUTS}
    assert {row[0] for row in table(SHEET, "Setting")} == set(vocabulary.SETTING_NAMES)
    assert {name for names, _ in table(SHEET, "Distribution") for name in quoted(names)} == set(DISTRIBUTIONS)
