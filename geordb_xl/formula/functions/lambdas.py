"""LET and LAMBDA, which are written out where they are used."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, product

from geordb_xl.formula.functions.table import function
from geordb_xl.formula.graph import shapes
from geordb_xl.formula.graph.nodes import Node
from geordb_xl.formula.translation.operands import Lambda, Operand
from geordb_xl.formula.translation.scope import Scope
from geordb_xl.formula.translation.signals import Gives, Unsupported, each
from geordb_xl.formula.values import ErrorValue
from geordb_xl.formula.workbook.syntax import INVOKE, OMITTED, Expression, Name, TablePart


def _parameter(expression: Expression) -> str:
    match expression:
        case Name(None, name) | TablePart("", (), (name,)):  # The second is an optional one: [name].
            return name.upper()
    raise Unsupported("LET or LAMBDA is given something that is not a name.")


@function("LET")
def let(scope: Scope, name: Expression, value: Expression, third: Expression, *more: Expression) -> Operand:
    bindings = [name, value, third, *more]
    body = bindings.pop()
    if len(bindings) % 2:
        raise Unsupported("LET does not end in a calculation.")
    for name, value in zip(bindings[::2], bindings[1::2], strict=True):
        scope = replace(scope, variables={**scope.variables, _parameter(name): scope.for_arrays().operand(value)})
    return scope.operand(body)


@function("LAMBDA")
def lambda_(scope: Scope, first: Expression, *more: Expression) -> Operand:
    *parameters, body = first, *more
    return Lambda(tuple(map(_parameter, parameters)), body, scope.variables)


def _applied(scope: Scope, callee: Operand, *arguments: Operand | None) -> Operand:
    if not isinstance(callee, Lambda) or len(arguments) > len(callee.parameters):
        raise Gives(ErrorValue.VALUE)
    given = dict.fromkeys(callee.parameters) | dict(zip(callee.parameters, arguments, strict=False))
    inner = replace(scope, arrays=True, entered_as_array=True, variables={**callee.variables, **given})
    return inner.operand(callee.body)


@function(INVOKE)
def invoke(scope: Scope, callee: Expression, *arguments: Expression) -> Operand:
    operands = each(lambda given: None if given == OMITTED else scope.for_arrays().operand(given), arguments)
    return _applied(scope, scope.operand(callee), *operands)


@function("ISOMITTED")
def is_omitted(scope: Scope, name: Expression) -> Node:
    return scope.graph.scalar(isinstance(name, Name) and scope.variables.get(name.name.upper(), name) is None)


def _cells(scope: Scope, array: Node) -> list[Node]:
    return [shapes.part(scope.graph, array, *at) for at in product(*map(range, array.shape))]


def _collected(scope: Scope, results: Sequence[Operand], shape: tuple[int, int]) -> Node:
    nodes = each(scope.read, results)
    if any(node.size > 1 for node in nodes):
        raise Gives(ErrorValue.CALC)
    return shapes.stack(scope.graph, nodes, shape)


@function("MAP")
def map_(scope: Scope, first: Expression, second: Expression, *more: Expression) -> Node:
    given = [first, second, *more]
    last = given.pop()
    arrays, callee = each(scope.array, given), scope.operand(last)
    shape = max(array.shape[0] for array in arrays), max(array.shape[1] for array in arrays)
    cells = zip(*(_cells(scope, shapes.resized(scope.graph, array, shape)) for array in arrays), strict=True)
    return _collected(scope, each(lambda row: _applied(scope, callee, *row), cells), shape)


def _running(scope: Scope, start: Expression, array: Node, step: Expression) -> list[Operand]:
    callee, first = scope.operand(step), scope.for_arrays().operand(start)
    return list(
        accumulate(_cells(scope, array), lambda so_far, cell: _applied(scope, callee, so_far, cell), initial=first)
    )


@function("REDUCE")
def reduce_(scope: Scope, start: Expression, array: Expression, step: Expression) -> Operand:
    return _running(scope, start, scope.array(array), step)[-1]


@function("SCAN")
def scan(scope: Scope, start: Expression, array: Expression, step: Expression) -> Node:
    values = scope.array(array)
    return _collected(scope, _running(scope, start, values, step)[1:], values.shape)


@function("MAKEARRAY")
def make_array(scope: Scope, rows: Expression, columns: Expression, element: Expression) -> Node:
    height, width = (scope.known(size, 0, 30) for size in each(scope.number, (rows, columns)))
    if min(height, width) < 1:
        raise Gives(ErrorValue.VALUE)
    scope.check_size(height, width)
    callee = scope.operand(element)
    places = ([scope.graph.scalar(index + 1.0) for index in at] for at in product(range(height), range(width)))
    return _collected(scope, each(lambda place: _applied(scope, callee, *place), places), (height, width))


@function("BYROW")
def by_row(scope: Scope, array: Expression, summary: Expression) -> Node:
    values, callee = scope.array(array), scope.operand(summary)
    rows = [shapes.part(scope.graph, values, row, 0, 1, values.shape[1]) for row in range(values.shape[0])]
    return _collected(scope, each(lambda row: _applied(scope, callee, row), rows), (len(rows), 1))


@function("BYCOL")
def by_column(scope: Scope, array: Expression, summary: Expression) -> Node:
    values, callee = scope.array(array), scope.operand(summary)
    columns = [shapes.part(scope.graph, values, 0, left, values.shape[0]) for left in range(values.shape[1])]
    return _collected(scope, each(lambda column: _applied(scope, callee, column), columns), (1, len(columns)))
