"""Functions that we do not calculate: random numbers, and those of VBA."""

from functools import partial

from geordb_xl.formula.functions.table import FUNCTIONS, Function
from geordb_xl.formula.translation.operands import Operand
from geordb_xl.formula.translation.signals import Unsupported
from geordb_xl.formula.workbook.parser import plain_name
from geordb_xl.formula.workbook.syntax import Call

RANDOM = ("RAND", "RANDBETWEEN", "RANDARRAY")


_SINCE_2007 = (
    "ACOT ACOTH ARABIC BITAND BITOR BITXOR COMBINA CONCAT COT COTH CSC CSCH DAYS DECIMAL DROP EXPAND FILTER GAMMA GAUSS"
    " IFNA IFS ISFORMULA MAP MAXIFS MINIFS MUNIT PHI REDUCE RRI SCAN SEC SECH SEQUENCE SORT SWITCH TAKE TEXTJOIN UNIQUE"
    " XLOOKUP XMATCH XOR"
)
PREFIXED = frozenset(_SINCE_2007.split())
"""Excel saves its own PHI as `_xlfn.PHI`. In a workbook with macros, a plain `Phi` is the author's."""


def only_in_excel(call: Call) -> Unsupported:
    name = plain_name(call.spelling)
    return Unsupported(f"It calls {name}, which is a VBA function or one that only Excel can calculate.")


def random_number(name: str) -> Unsupported:
    cure = "Put a plain number in the cell, and describe its uncertainty as a random variable on the Uncertainty sheet."
    return Unsupported(f"{name} draws a new random number at every recalculation.", cure)


def _refuse(name: str, *_: object) -> Operand:
    raise random_number(name)


FUNCTIONS.update({name: Function(partial(_refuse, name), range(6)) for name in RANDOM})
