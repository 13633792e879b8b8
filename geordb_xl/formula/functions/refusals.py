"""Functions that must not lie between an input and a response."""

from functools import partial

from geordb_xl.formula.functions.table import FUNCTIONS, Function
from geordb_xl.formula.translation.operands import Operand
from geordb_xl.formula.translation.signals import Unsupported

RANDOM = ("RAND", "RANDBETWEEN", "RANDARRAY")


def random_number(name: str) -> Unsupported:
    cure = "Put a plain number in the cell, and describe its uncertainty as a random variable on the Uncertainty sheet."
    return Unsupported(f"{name} draws a new random number at every recalculation.", cure)


def _refuse(name: str, *_: object) -> Operand:
    raise random_number(name)


FUNCTIONS.update({name: Function(partial(_refuse, name), range(6)) for name in RANDOM})
