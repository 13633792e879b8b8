"""The formula compiler: from a workbook to a Model. It knows no probability.

Each part imports only from those below it:

frontend/       visits the cells on the path, and explains what cannot be calculated
vba/            runs the workbook's own VBA functions
expressions.py  translates one expression, and hands each call to its function
functions/      holds the worksheet functions
translation/    holds what those above build a graph with: scopes, operands, and the store of translated cells
graph/          holds the array operations, and runs them

docs/design.md describes the design.
"""

from geordb_xl.formula.compiled_model import CompiledModel
from geordb_xl.formula.compiler import calculate, compile_model, own_values
from geordb_xl.formula.dependence import Dependence
from geordb_xl.formula.fingerprints import fingerprint
from geordb_xl.formula.reach import is_typed, may_be_input
from geordb_xl.formula.translation.exceptions import NeedsExcel

__all__ = [
    "CompiledModel",
    "Dependence",
    "NeedsExcel",
    "calculate",
    "compile_model",
    "fingerprint",
    "is_typed",
    "may_be_input",
    "own_values",
]
