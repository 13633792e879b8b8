"""Small workbooks, written as a user might type them."""

import re
from copy import deepcopy

from openpyxl import Workbook, load_workbook
from openpyxl.workbook.defined_name import DefinedName

# A footing of width B carries a load S on ground of strength R. FS = R B / S.
MODEL = [["R", 100], ["S", 120], ["B", 2], ["FS", "=B1*B3/B2"], ["cost", "=10*B3"]]
TABLES = {
    "Random variables": [
        ["Name", "Distribution", "Mean", "SD", "COV", "Lower", "Upper", "Cell"],
        ["R", "lognormal", 100, None, 0.15, None, None, "=Model!B1"],
        ["S", "normal", 120, 18.5, None, None, 250, "=Model!B2"],
    ],
    "Correlations": [["First", "Second", "Correlation"], ["R", "S", 0.25]],
    "Design parameters": [["Name", "Values", "From", "To", "Step", "Cell"], ["B", None, 1.5, 2.5, 0.5, "=Model!B3"]],
    "Failure modes": [["Name", "Cell", "Fails when"], ["bearing", "=Model!B4", "< 1"]],
    "Settings": [["Setting", "Value"], ["Samples", 5000], ["Seed", 1], ["Target Pf", 0.02], ["Cost", "=Model!B5"]],
}


def footing_tables(**replaced):
    """The footing's tables; `Failure_modes=[...]` replaces or adds one."""
    return deepcopy(TABLES) | {title.replace("_", " "): rows for title, rows in replaced.items()}


def stacked(tables):
    """The tables one under the other. For the footing, R is in row 3, the mode in row 16, and Samples in 20."""
    return [row for title, rows in tables.items() for row in ([title], *rows, [])]


def write_book(path, sheets, names=(), edits=()):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for name, address in dict(names).items():
        book.defined_names[name] = DefinedName(name, attr_text=address)
    _set_cells(book, edits)
    book.save(path)
    return path


def footing(folder, edits=(), names=(), **replaced):
    sheets = {"Model": MODEL, "Uncertainty": stacked(footing_tables(**replaced))}
    return write_book(folder / "footing.xlsx", sheets, names, edits)


def edit(path, cells):
    """Set cells by address. Without a sheet's name, they are on the Uncertainty sheet."""
    if cells:
        book = load_workbook(path)
        _set_cells(book, cells)
        book.save(path)
    return path


def _set_cells(book, cells):
    for address, value in dict(cells).items():
        sheet, _, cell = address.rpartition("!")
        book[sheet or "Uncertainty"][cell] = value


def benchmark_book(path, problem):
    """One of the public rare-event problems, as a workbook."""
    names = {variable["name"]: f"Uncertainty!$G${row}" for row, variable in enumerate(problem["variables"], 3)}
    pattern = "|".join(sorted(names, key=len, reverse=True))
    formula = "=" + re.sub(pattern, lambda match: names[match[0]], problem["response"])
    rows = [["Random variables"], ["Name", "Distribution", "Mean", "SD", "Lower", "Upper", "Cell"]]
    rows += [[*map(v.get, ("name", "distribution", "mean", "std", "lower", "upper")), 0] for v in problem["variables"]]
    rows += [["Failure modes"], ["Name", "Cell", "Fails when"], ["g", formula, f"< {problem['fails_below']}"]]
    return write_book(path, {"Uncertainty": rows})
