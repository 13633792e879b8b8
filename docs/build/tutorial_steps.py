"""The tutorial's reader: takes the tables and commands from docs/tutorial.md, and types them in."""

import re
from pathlib import Path

import openpyxl

PAGE = Path(__file__).resolve().parents[1] / "tutorial.md"


def section(heading: str) -> str:
    """The page's text under the heading that starts so."""
    (text,) = (part for part in PAGE.read_text("utf-8").split("\n## ") if part.startswith(heading))
    return text


def commands(heading: str) -> list[str]:
    return re.findall(r"(?m)^geordb .*", section(heading))


def tables(heading: str) -> list[list[list[str]]]:
    """Each table of a section as rows of texts, its header first."""
    found = []
    for table in re.findall(r"(?m)(?:^\|.*\n)+", section(heading)):
        header, _rule, *rows = table.splitlines()
        found.append([[cell.strip() for cell in row.split("|")[1:-1]] for row in (header, *rows)])
    return found


def typed(text: str) -> float | str | None:
    """What Excel keeps when this is typed."""
    text = text.strip("`")
    if re.fullmatch(r"[\d.]+%", text):
        return float(text[:-1]) / 100
    return float(text) if re.fullmatch(r"[\d.]+", text) else text or None


def write_calculation(path: Path) -> Path:
    calculation, tests = tables("The calculation")
    book = openpyxl.Workbook()
    footing = book.active
    footing.title = "Footing"
    for _number, *row in calculation[1:]:
        footing.append(list(map(typed, row)))
    lab = book.create_sheet("Lab")
    for row in tests:
        lab.append(list(map(typed, row)))
    book.save(path)
    return path


def add_tests(study: Path) -> None:
    book = openpyxl.load_workbook(study)
    for row in tables("When more tests")[0][1:]:
        book["Lab"].append(list(map(typed, row)))
    book.save(study)


def fill_in(study: Path, *headings: str) -> None:
    """Make the entries that the tables of these sections ask for."""
    book = openpyxl.load_workbook(study)
    for heading in headings:
        header, *rows = tables(heading)[0]
        for row in rows:
            step = dict(zip(header, row, strict=True))
            _enter(book["Uncertainty"], step.get("Under", "Random variables"), step["Name"], step["Enter"])
    book.save(study)


def _enter(sheet, title: str, name: str, entries: str) -> None:
    """`entries` reads like "no Mean, COV `0.06`"."""
    rows = {cell.value: cell.row for cell in sheet["A"]}
    columns = {cell.value: cell.column for cell in sheet[rows[title] + 1]}
    row = rows[name] if title in ("Random variables", "Settings") else rows[title] + 2
    if title == "Design parameters":
        for cell in sheet[rows[name]]:
            cell.value = None
        sheet.cell(row, columns["Name"]).value = name
    for header in re.findall(r"(?:^|, )no (\w+)", entries):
        sheet.cell(row, columns[header]).value = None
    for header, text in re.findall(r"(\w+) `(.*?)`", entries):
        cell = sheet.cell(row, columns[header])
        cell.value = typed(text)
        if text.endswith("%"):
            cell.number_format = "0%"
