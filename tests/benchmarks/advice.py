"""The advice on a folder of other people's workbooks, for someone to read and judge.

    python -m tests.benchmarks.advice FOLDER

Solved numbers, factors and `Fails when` are sought in the whole workbook. Labels and twins are those of the ten most
influential inputs of three results: the formulas that no other reads, with the most behind them, one to a column.
"""

import sys
import time
from pathlib import Path

from geordb_xl.formula import Dependence
from geordb_xl.inspection.built_in_factors import factors_among
from geordb_xl.inspection.influence import typed_numbers
from geordb_xl.inspection.labels import label_of
from geordb_xl.inspection.solved_numbers import solved_cells
from geordb_xl.inspection.suggested_criteria import suggested_criterion
from geordb_xl.sheets.read.criteria import usual_criterion
from geordb_xl.workbook import Area, read_book

RESULTS = 3
INPUTS = 10


def results_of(book, dependence):
    formulas = book.formula_cells()
    areas = {area for cell in formulas for area in dependence.precedents(cell)}
    read = {Area.cell(area.sheet, *at) for area in areas for at in book.filled(area)}
    last = {(c.sheet, c.left): c for c in formulas if c not in read and isinstance(book.at(c).value, float)}
    return sorted(last.values(), key=lambda cell: -len(dependence.path([cell]).typed))[:RESULTS]


def advise(book):
    def called(cell):
        return f"{cell} ({label_of(book, cell)} = {book.at(cell).value})"

    dependence = Dependence(book, strays=False)
    path = dependence.path(book.formula_cells())
    start = time.process_time()
    for one in solved_cells(book, path._replace(formulas=[])):
        print(f"  solved: {called(one.cell)}: {one.why}")
    print(f"  {time.process_time() - start:.2f} s to look for solved numbers among {len(path.typed)} typed cells")
    if factors := [cell for cell, value in factors_among(book, path.typed, path).items() if value != 1]:
        print(f"  factors: {', '.join(map(called, factors))}")
    for cell in book.formula_cells():
        may_have_one = isinstance(book.at(cell).value, str) or usual_criterion(label_of(book, cell))
        if may_have_one and (criterion := suggested_criterion(book, cell)):
            print(f"  fails when {criterion}: {called(cell)}")
    results = results_of(book, dependence)
    print(f"  results: {', '.join(map(called, results))}")
    for number in typed_numbers(book, results)[:INPUTS] if results else ():
        twins = f", {len(number.twins)} twins, first {called(number.twins[0])}" if number.twins else ""
        print(f"  input: {called(number.cell)} [{number.unit}]{twins}")


if __name__ == "__main__":
    for file in sorted(Path(sys.argv[1]).glob("*.xls[xm]")):
        print(file.name, flush=True)
        advise(read_book(file))
