"""All other functions."""

from geordb_xl.formula.translation.operands import Operand
from geordb_xl.formula.translation.scope import Scope
from geordb_xl.formula.translation.signals import Unsupported
from geordb_xl.formula.workbook.syntax import Call


def call(scope: Scope, call: Call) -> Operand:
    raise Unsupported(f"It calls {call.spelling}, which is a VBA function, or one that only Excel has.")
