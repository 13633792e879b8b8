"""Text. Each function is called once for each different combination of arguments in a block."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from geordb_xl.formula import limits
from geordb_xl.formula.functions.aggregates import spread
from geordb_xl.formula.functions.rounding import rounded
from geordb_xl.formula.functions.table import arguments, cellwise, function, given_or
from geordb_xl.formula.graph import shapes
from geordb_xl.formula.graph.coercion import as_text, number_from_text
from geordb_xl.formula.graph.comparison import wildcard_pattern
from geordb_xl.formula.graph.nodes import Node, Operation
from geordb_xl.formula.translation.scope import Scope
from geordb_xl.formula.translation.signals import Unsupported, each
from geordb_xl.formula.values import BOOLEANS, NUMBERS, TEXTS, ErrorValue, Scalar, Values, for_each_distinct
from geordb_xl.formula.workbook.syntax import Expression

_VALUE = ErrorValue.VALUE
_MOST_JOINED = 10_000


def _kernel(function: Callable[..., Scalar], *arrays: Values) -> Values:
    def guarded(*values: Scalar) -> Scalar:
        if error := next((value for value in values if isinstance(value, ErrorValue)), None):
            return error
        result = function(*values)
        return _VALUE if isinstance(result, str) and len(result) > limits.CELL_CHARACTERS else result

    return for_each_distinct(guarded, *arrays)


def _enter(name: str, signature: str, function: Callable[..., Scalar], *defaults: Scalar, gives: int = TEXTS) -> None:
    unsure = name in ("VALUE", "TEXT")
    cellwise(name, signature, Operation(name, partial(_kernel, function), gives, may_be_unsure=unsure), *defaults)


def _find(wanted: str, text: str, start: float) -> Scalar:
    found = text.find(wanted, int(start) - 1) if 1 <= start < len(text) + 2 else -1
    return found + 1.0 if found >= 0 else _VALUE


def _search(pattern: str, text: str, start: float) -> Scalar:
    fits = wildcard_pattern(pattern, to_the_end=False)
    places = range(int(start) - 1, len(text) + 1) if 1 <= start <= len(text) + 1 else ()
    return next((place + 1.0 for place in places if fits(text, place)), _VALUE)


def _substitute(text: str, old: str, new: str, which: Scalar) -> Scalar:
    """Without a number, `which` is True, and all are replaced."""
    if which is True:
        too_long = len(text) + text.count(old) * (len(new) - len(old)) > limits.CELL_CHARACTERS
        return text if not old else _VALUE if too_long else text.replace(old, new)
    if not isinstance(which, float) or which < 1:
        return _VALUE
    pieces = text.split(old) if old else [text]
    return old.join(pieces[: int(which)]) + new + old.join(pieces[int(which) :]) if which < len(pieces) else text


def _replace(text: str, at: float, n: float, new: str) -> Scalar:
    return text[: int(at) - 1] + new + text[int(at) - 1 + int(n) :] if at >= 1 and n >= 0 else _VALUE


def _character(code: float) -> Scalar:
    """As on Windows in western Europe and the Americas."""
    return bytes([int(code)]).decode("cp1252", "ignore") or chr(int(code)) if 1 <= code < 256 else _VALUE


def _value(value: Scalar) -> Scalar:
    return number_from_text(value) if isinstance(value, str) else _VALUE if isinstance(value, bool) else value or 0.0


_FORMAT = re.compile(r'((?:"[^"]*"|[ $])*)(#,##|#*)(0*)(?:\.(0*)(#*))?(%|E\+00)?((?:"[^"]*"|[ ])*)')


def _formatted(value: Scalar, pattern: str) -> Scalar:
    """Plain number formats: 0.00, #,##0, 0.0%, 0.00E+00. We are unsure of the others."""
    number = _value(value)
    if not (match := _FORMAT.fullmatch(pattern)) or number is ErrorValue.UNKNOWN:
        return ErrorValue.UNKNOWN
    if not isinstance(number, float):
        return str(value).upper() if isinstance(value, bool) else value
    before, grouping, whole, places, optional, suffix, after = match.groups("")
    digits = len(places + optional)
    if not grouping + whole or ("," in grouping and len(whole) > 1):
        return ErrorValue.UNKNOWN
    if suffix == "E+00":
        if grouping or optional or len(whole) > 1:
            return ErrorValue.UNKNOWN
        exponent = int(f"{number:.14e}".partition("e")[2])
        size = float(rounded(np.array(abs(number)), np.array(digits - exponent)))
        body = f"{size:.{digits}E}"
    else:
        size = float(rounded(np.array(abs(number) * (100 if suffix else 1)), np.array(digits)))
        if size >= 10.0 ** (15 - digits):
            return ErrorValue.UNKNOWN
        integer, _, fraction = f"{size:{',' if ',' in grouping else ''}.{digits}f}".partition(".")
        point = "." if match[4] is not None else ""
        body = integer.lstrip("0").zfill(len(whole)) + point + fraction.rstrip("0").ljust(len(places), "0") + suffix
    return ("-" if number < 0 and size else "") + (before + body + after).replace('"', "")


_enter("LEN", "t", lambda text: len(text.encode("utf-16-le", "surrogatepass")) / 2, gives=NUMBERS)
_enter("LEFT", "tn", lambda text, n: text[: int(n)] if n >= 0 else _VALUE, 1.0)
_enter("RIGHT", "tn", lambda text, n: text[max(len(text) - int(n), 0) :] if n >= 0 else _VALUE, 1.0)
_enter("MID", "tnn", lambda text, at, n: text[int(at) - 1 :][: int(n)] if at >= 1 and n >= 0 else _VALUE)
_enter("UPPER", "t", lambda text: "".join(c.upper() if len(c.upper()) == 1 else c for c in text))
_enter("LOWER", "t", str.lower)
_enter("TRIM", "t", lambda text: " ".join(filter(None, text.split(" "))))
_enter("EXACT", "tt", str.__eq__, gives=BOOLEANS)
_enter("FIND", "ttn", _find, 1.0, gives=NUMBERS)
_enter("SEARCH", "ttn", _search, 1.0, gives=NUMBERS)
_enter("SUBSTITUTE", "tttv", _substitute, True)
_enter("REPLACE", "tnnt", _replace)
_enter("REPT", "tn", lambda text, n: text * int(n if text else 0) if 0 <= n * len(text) < 1e5 and n >= 0 else _VALUE)
_enter("CHAR", "n", _character)
_enter("VALUE", "v", _value, gives=NUMBERS)
_enter("TEXT", "vt", _formatted)


def _joined_with(separator: str, skip_empty: float, *texts: str) -> str:
    return separator.join(text for text in texts if text or not skip_empty)


JOIN = Operation("&", partial(_kernel, lambda *texts: "".join(texts)), TEXTS)
_JOIN_WITH = Operation("TEXTJOIN", partial(_kernel, _joined_with), TEXTS)


def joined(scope: Scope, nodes: Sequence[Node]) -> Node:
    return scope.apply(JOIN, *(as_text(scope.graph, node) for node in nodes))


def _all_cells(scope: Scope, expressions: Sequence[Expression]) -> list[Node]:
    nodes = [as_text(scope.graph, node) for node, _ in spread(scope, [given_or(x, "") for x in expressions])]
    if sum(node.size for node in nodes) > _MOST_JOINED:
        raise Unsupported(f"It joins the text of more than {_MOST_JOINED:,} cells.")
    return [shapes.part(scope.graph, node, *at) for node in nodes for at in np.ndindex(node.shape)]


@function("CONCATENATE")
def concatenate(scope: Scope, first: Expression, *more: Expression) -> Node:
    return joined(scope, each(scope.value, (first, *more)))


@function("CONCAT")
def concat(scope: Scope, first: Expression, *more: Expression) -> Node:
    return joined(scope, _all_cells(scope, (first, *more)))


@function("TEXTJOIN")
def text_join(
    scope: Scope, separator: Expression, skip_empty: Expression, first: Expression, *more: Expression
) -> Node:
    options = arguments(scope.for_arrays(), "tb", (separator, given_or(skip_empty, True)))
    if options[0].size > 1:
        raise Unsupported("TEXTJOIN is given several separators.")
    return scope.apply(_JOIN_WITH, *options, *_all_cells(scope, (first, *more)))
