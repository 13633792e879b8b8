"""Powers, logarithms, trigonometry and counting."""

import math

import numpy as np

from geordb_xl.formula.functions.table import cellwise, function, numeric, only
from geordb_xl.formula.graph.arithmetic import MULTIPLY, SQRT, divide, unchecked_is_enough
from geordb_xl.formula.graph.nodes import Node
from geordb_xl.formula.translation.scope import Scope
from geordb_xl.formula.values import DIV0, Values
from geordb_xl.formula.workbook.syntax import Expression

_UFUNCS = {
    "ABS": np.abs,
    "SIGN": np.sign,
    "EXP": np.exp,
    "LN": np.log,
    "LOG10": np.log10,
    "SIN": np.sin,
    "COS": np.cos,
    "TAN": np.tan,
    "ASIN": np.arcsin,
    "ACOS": np.arccos,
    "ATAN": np.arctan,
    "SINH": np.sinh,
    "COSH": np.cosh,
    "TANH": np.tanh,
    "ASINH": np.arcsinh,
    "ACOSH": np.arccosh,
    "ATANH": np.arctanh,
}
for _name, _ufunc in _UFUNCS.items():
    cellwise(_name, "n", unchecked_is_enough(_name, _ufunc))
cellwise("SQRT", "n", SQRT)

_FACTORIALS = np.array([float(math.factorial(n)) for n in range(171)] + [np.inf])


def _log(x: Values, base: Values) -> Values:
    ratio = np.where(base == 10, np.log10(x), np.where(base == 2, np.log2(x), divide(np.log(x), np.log(base))))
    return only((x > 0) & (base > 0), ratio)


def _factorial(n: Values) -> Values:
    return only(n >= 0, _FACTORIALS[np.clip(np.nan_to_num(n), 0, 171).astype(int)])


def _combinations(n: Values, k: Values) -> Values:
    from scipy.special import binom

    return only((k >= 0) & (np.trunc(n) >= np.trunc(k)) & (n >= 0), np.rint(binom(np.trunc(n), np.trunc(k))))


numeric("LOG", "nn", _log, 10.0)
numeric("SQRTPI", "N", lambda x: np.sqrt(x * np.pi))
numeric("ATAN2", "nn", lambda x, y: only((x != 0) | (y != 0), np.arctan2(y + 0.0, x), DIV0))
numeric("COT", "n", lambda x: divide(np.ones(()), np.tan(x)))
numeric("SEC", "n", lambda x: 1 / np.cos(x))
numeric("CSC", "n", lambda x: divide(np.ones(()), np.sin(x)))
numeric("ACOT", "n", lambda x: np.arctan2(1, x))
numeric("COTH", "n", lambda x: divide(np.ones(()), np.tanh(x)))
numeric("SECH", "n", lambda x: 1 / np.cosh(x))
numeric("CSCH", "n", lambda x: divide(np.ones(()), np.sinh(x)))
numeric("ACOTH", "n", lambda x: np.arctanh(1 / x))
numeric("FACT", "n", _factorial)
numeric("COMBIN", "nn", _combinations)
numeric("DELTA", "NN", np.equal, 0.0)
numeric("GESTEP", "NN", np.greater_equal, 0.0)


@function("PI")
def pi(scope: Scope) -> Node:
    return scope.graph.scalar(math.pi)


@function("RADIANS")
def radians(scope: Scope, angle: Expression) -> Node:
    return scope.graph.apply(MULTIPLY, scope.number(angle), scope.graph.scalar(math.pi / 180))


@function("DEGREES")
def degrees(scope: Scope, angle: Expression) -> Node:
    return scope.graph.apply(MULTIPLY, scope.number(angle), scope.graph.scalar(180 / math.pi))
