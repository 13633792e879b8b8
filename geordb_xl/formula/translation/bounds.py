"""What can be said, for all samples, of a row or column number that varies."""

import math

import numpy as np

from geordb_xl.formula.graph.nodes import Node

_DEPTH = 12  # How far back to look.
_ANY = (-math.inf, math.inf)


def bounds(node: Node, depth: int = _DEPTH) -> tuple[float, float]:
    """The least and greatest number that a node can give."""
    if not node.varies:
        numbers = node.value[~np.isnan(node.value)]
        return (float(numbers.min()), float(numbers.max())) if numbers.size and node.kinds == 1 else _ANY
    if not node.operation or not depth:
        return _ANY
    name = node.operation.name
    if name in _GIVEN:
        return _GIVEN[name](node)
    if name in _COMBINED:
        return _COMBINED[name](node, [bounds(argument, depth - 1) for argument in node.arguments[:20]])
    return _ANY


def _hull(spans: list[tuple[float, float]]) -> tuple[float, float]:
    return min(low for low, _ in spans), max(high for _, high in spans)


def _product(a: tuple[float, float], b: tuple[float, float]) -> tuple[float, float]:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def _index(node: Node, spans: list[tuple[float, float]]) -> tuple[float, float]:
    return max(float(np.trunc(spans[0][0])) - 1, 0), min(float(np.trunc(spans[0][1])), node.options[0]) - 1


_GIVEN = {
    "ones": lambda node: (0, 1),
    **dict.fromkeys(("position", "modern position"), lambda node: (1, node.arguments[1].size)),
    "count matches": lambda node: (0, node.arguments[0].value.shape[0] * node.arguments[0].value.shape[1]),
    "COUNT": lambda node: (0, sum(argument.size for argument in node.arguments)),
}
_COMBINED = {
    **dict.fromkeys(("+", "last +"), lambda _, s: (s[0][0] + s[1][0], s[0][1] + s[1][1])),
    **dict.fromkeys(("-", "last -"), lambda _, s: (s[0][0] - s[1][1], s[0][1] - s[1][0])),
    **dict.fromkeys(("part", "windows", "as column", "on sheet"), lambda _, s: s[0]),
    "*": lambda _, s: _product(*s),
    "negate": lambda _, s: (-s[0][1], -s[0][0]),
    "truncate": lambda _, s: (float(np.trunc(s[0][0])), float(np.trunc(s[0][1]))),
    "least": lambda _, s: (min(s[0][0], s[1][0]), min(s[0][1], s[1][1])),
    "greatest": lambda _, s: (max(s[0][0], s[1][0]), max(s[0][1], s[1][1])),
    "select": lambda _, s: _hull(s[1:]),
    "size": lambda _, s: (-1 if -1 < s[0][0] < 0 else s[0][0], 1 if 0 < s[0][1] < 1 else s[0][1]),
    "index": _index,
    "index or all": _index,
}


def distance(first: Node, second: Node) -> int | None:
    """How far the second position lies after the first, if that is the same for all samples."""
    (base, shift), (other_base, other_shift) = _peeled(first), _peeled(second)
    return int(other_shift - shift) if base is other_base else None


def _peeled(node: Node) -> tuple[Node | None, float]:
    """A position as the whole part of some node (or of nothing), plus a whole number."""
    shift = 0.0
    while node.operation:
        name, first, last = node.operation.name.removeprefix("last "), node.arguments[0], node.arguments[-1]
        if name == "+" and first.is_fixed:
            first, last = last, first
        step = last.scalar if last.is_fixed else None
        if name in ("+", "-") and isinstance(step, float) and step.is_integer():
            shift += step if name == "+" else -step
        elif name in ("index", "index or all"):
            shift -= 1
        elif name != "on sheet":
            break
        node = first
    if node.is_fixed and isinstance(value := node.scalar, float):
        return None, shift + value
    return node, shift
