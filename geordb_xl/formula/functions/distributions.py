"""The normal and lognormal distributions, and the error and gamma functions."""

from typing import Any

import numpy as np

from geordb_xl.formula.functions.table import function, numeric, only
from geordb_xl.formula.graph.arithmetic import SUBTRACT
from geordb_xl.formula.graph.nodes import Node
from geordb_xl.formula.translation.scope import Scope
from geordb_xl.formula.translation.signals import each
from geordb_xl.formula.values import Values
from geordb_xl.formula.workbook.syntax import Call, Expression


def _special() -> Any:
    from scipy import special

    return special


def _density(z: Values) -> Values:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def _normal(x: Values, mean: Values | float, sd: Values | float, cumulative: Values | float) -> Values:
    z = (x - mean) / sd
    return only(np.greater(sd, 0), np.where(cumulative, _special().ndtr(z), _density(z) / sd))


def _normal_inverse(p: Values, mean: Values | float = 0.0, sd: Values | float = 1.0) -> Values:
    return only((p > 0) & (p < 1) & (sd > 0), mean + sd * _special().ndtri(p))


def _lognormal(x: Values, mean: Values, sd: Values, cumulative: Values | float = 1.0) -> Values:
    return only(x > 0, _normal(np.log(x), mean, sd, cumulative) / np.where(cumulative, 1, x))


numeric("NORM.DIST NORMDIST", "nnnb", _normal)
numeric("NORM.S.DIST", "nb", lambda z, cumulative: _normal(z, 0.0, 1.0, cumulative))
numeric("NORMSDIST", "n", lambda z: _special().ndtr(z))
numeric("NORM.INV NORMINV", "nnn", _normal_inverse)
numeric("NORM.S.INV NORMSINV", "n", _normal_inverse)
numeric("LOGNORM.DIST", "nnnb", _lognormal)
numeric("LOGNORMDIST", "nnn", _lognormal)
numeric("LOGNORM.INV LOGINV", "nnn", lambda p, mean, sd: np.exp(_normal_inverse(p, mean, sd)))
numeric("PHI", "n", _density)
numeric("GAUSS", "n", lambda z: _special().erf(z / np.sqrt(2)) / 2)
numeric("STANDARDIZE", "nnn", lambda x, mean, sd: only(sd > 0, (x - mean) / sd))
numeric("ERF.PRECISE", "N", lambda x: _special().erf(x))
numeric("ERFC ERFC.PRECISE", "N", lambda x: _special().erfc(x))
numeric("GAMMA", "n", lambda x: _special().gamma(x))
# The complex form keeps its digits next to 1 and 2.
numeric("GAMMALN GAMMALN.PRECISE", "n", lambda x: only(x > 0, _special().loggamma(x + 0j).real))


@function("ERF")
def erf(scope: Scope, lower: Expression, upper: Expression | None = None) -> Node:
    ends = each(scope.value, [Call("ERF.PRECISE", (end,)) for end in (upper, lower) if end])
    return scope.apply(SUBTRACT, *ends) if upper else ends[0]
