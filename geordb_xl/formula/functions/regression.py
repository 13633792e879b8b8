"""Functions of two arrays, taken as pairs. A pair counts only if both are numbers."""

from functools import partial

import numpy as np

from geordb_xl.formula.functions import library
from geordb_xl.formula.functions.aggregates import count_of, mean_of, sum_of
from geordb_xl.formula.functions.table import FUNCTIONS, Function, function, only
from geordb_xl.formula.graph.arithmetic import divide
from geordb_xl.formula.graph.nodes import Kernel, Node, Operation, kinds_of
from geordb_xl.formula.translation.scope import Scope
from geordb_xl.formula.translation.signals import Gives, each
from geordb_xl.formula.values import (
    DIV0,
    NUMBERS,
    UNSURE,
    ErrorValue,
    Values,
    finite,
    first_error,
    listed,
    same,
    with_errors,
)
from geordb_xl.formula.workbook.syntax import OMITTED, Call, Expression


def _comoment(a: Values, b: Values) -> Values:
    return sum_of((a - mean_of(a)) * (b - mean_of(b)))


def _slope(y: Values, x: Values) -> Values:
    return divide(_comoment(x, y), _comoment(x, x))


def _forecast(y: Values, x: Values, at: Values | float = 0.0) -> Values:
    slope = _slope(y, x)
    return with_errors(mean_of(y) - slope * mean_of(x) + slope * at, slope)


def _correlation(y: Values, x: Values) -> Values:
    return divide(_comoment(x, y), np.sqrt(_comoment(x, x) * _comoment(y, y)))


def _covariance(lost: int, y: Values, x: Values) -> Values:
    return divide(_comoment(x, y), np.maximum(count_of(x == x) - lost, 0))


def _of_pairs(kernel: Kernel, first: Values, second: Values, *at: Values) -> Values:
    a, b = listed(first), listed(second)
    both = (a == a) & (b == b)
    result = only(both.any(axis=0), kernel(np.where(both, a, np.nan), np.where(both, b, np.nan), *at), DIV0)
    return with_errors(finite(result), *at, first_error(a), first_error(b))


def _paired(operation: Operation, scope: Scope, first: Expression, second: Expression, *at: Node) -> Node:
    a, b = each(scope.array, (first, second))
    if a.size != b.size:
        raise Gives(ErrorValue.NA)
    return scope.graph.apply(operation, a, b, *at)


_PAIRED: dict[str, Kernel] = {
    "SLOPE": _slope,
    "INTERCEPT": _forecast,
    "CORREL PEARSON": _correlation,
    "RSQ": lambda y, x: np.square(_correlation(y, x)),
    "COVAR COVARIANCE.P": partial(_covariance, 0),
    "COVARIANCE.S": partial(_covariance, 1),
    "SUMX2MY2": lambda x, y: sum_of(x * x - y * y),
    "SUMX2PY2": lambda x, y: sum_of(x * x + y * y),
    "SUMXMY2": lambda x, y: sum_of(np.square(x - y)),
}
for _names, _kernel in _PAIRED.items():
    _operation = Operation(_names, partial(_of_pairs, _kernel), cellwise=False)
    FUNCTIONS.update(dict.fromkeys(_names.split(), Function(partial(_paired, _operation), range(2, 3))))

_FORECAST = Operation("FORECAST", partial(_of_pairs, _forecast), cellwise=False)


@function("FORECAST", "FORECAST.LINEAR")
def forecast(scope: Scope, at: Expression, ys: Expression, xs: Expression) -> Node:
    return _paired(_FORECAST, scope, ys, xs, scope.number(at))


@function("TREND")
def trend(scope: Scope, ys: Expression, *more: Expression) -> Node:
    """A straight line through numbers, as used to interpolate, is FORECAST. The rest is left to the library."""
    if len(more) == 2 and OMITTED not in more:
        y, x, at = each(scope.array, (ys, *more))
        if y.shape == x.shape and kinds_of((y, x, at)) == NUMBERS:
            return scope.graph.apply(_TREND, scope.graph.apply(_FORECAST, y, x, at))
    return library.call(scope, Call("TREND", (ys, *more)))


# Where all x are equal, FORECAST gives #DIV/0!, but TREND does not.
_TREND = Operation(
    "TREND", lambda line: np.where(same(line, DIV0), UNSURE, line), tells_errors_apart=True, may_be_unsure=True
)
