"""Where the size of a range or the choice of an option varies: translate each case, and let each sample choose."""

from collections.abc import Callable
from dataclasses import replace

from geordb_xl.formula import limits
from geordb_xl.formula.functions.information import IS_ERROR
from geordb_xl.formula.graph.arithmetic import SUBTRACT
from geordb_xl.formula.graph.nodes import TRUTHS, Node, Operation
from geordb_xl.formula.graph.shapes import CHOOSE, SELECT, chosen
from geordb_xl.formula.translation.operands import Operand
from geordb_xl.formula.translation.scope import Scope
from geordb_xl.formula.translation.signals import Gives, Undecided, Unsupported, each
from geordb_xl.formula.values import ErrorValue

_WITHIN = Operation("within", lambda count, index: (index >= 1) & (index <= count), TRUTHS)


def by_cases(scope: Scope, translate: Callable[[Scope], Operand], undecided: Undecided, *, last: bool = False) -> Node:
    """The cases must each give one value. If not, a function further out must take them, or `last` the formula."""
    number, values = undecided.node, undecided.values
    if scope.cases * len(values) > limits.CASES:
        raise Unsupported(f"The size or place of a range varies, in more than the limit of {limits.CASES:,} ways.")

    def case(value: int | None) -> Node:
        inner = replace(scope, assumed={**scope.assumed, number: value}, cases=scope.cases * len(values))
        try:
            result = translate(inner)
        except Gives as gives:
            return scope.graph.scalar(gives.error)
        except Undecided as further:
            return by_cases(inner, translate, further, last=last)
        if isinstance(result, Node) and (last or result.size == 1):
            return result
        raise undecided

    graph = scope.graph
    *results, on_error = each(case, (*values, None))
    index = graph.apply(SUBTRACT, number, graph.scalar(values.start - 1.0))
    inside = graph.apply(_WITHIN, index, options=(len(values),))
    result = chosen(graph, SELECT, inside, [chosen(graph, CHOOSE, index, results), graph.scalar(ErrorValue.UNKNOWN)])
    passed_on = chosen(graph, SELECT, graph.apply(IS_ERROR, on_error), [number, on_error])
    return chosen(graph, SELECT, graph.apply(IS_ERROR, number), [passed_on, result])
