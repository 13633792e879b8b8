"""The exceptions that interrupt the translation of a formula."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from geordb_xl.core.errors import Fault, InputError
from geordb_xl.formula.graph.nodes import Node
from geordb_xl.workbook.area import Area
from geordb_xl.workbook.cell_values import ErrorValue

Item = TypeVar("Item")
Result = TypeVar("Result")


class NeedsExcel(InputError):
    """We cannot calculate the model, but live Excel could."""


@dataclass(frozen=True)
class Diagnostic:
    """Why a cell cannot be calculated. If `final`, neither Excel nor a saved value would help."""

    cell: Area
    cause: str
    cure: str
    final: bool = False

    @property
    def fault(self) -> Fault:
        return Fault(str(self.cell), self.cause, self.cure)


class Unsupported(Exception):
    """The formula does something that we cannot calculate.

    `cause` is a whole sentence. A `cure` is given only if neither live Excel nor the saved value would help.
    """

    def __init__(self, cause: str, cure: str = "") -> None:
        self.cause = cause
        self.cure = cure


class ArrayGiven(Unsupported):
    """An array stands where one value or range is needed. Some functions then work through it cell by cell."""


class Refused(Exception):
    """The formula reads a cell that cannot be calculated. `varies` says whether an input may affect what it reads."""

    def __init__(self, diagnostics: Iterable[Diagnostic], varies: bool) -> None:
        self.diagnostics = tuple(diagnostics)
        self.varies = varies


class Pending(Exception):
    """These cells must be translated first.

    Each area comes with a flag, which is True if it is tentative: it may not be needed after all.
    """

    def __init__(self, areas: list[tuple[Area, bool]]) -> None:
        self.areas = areas


class Unroll(Exception):
    """The members of a family cannot be translated as one array.

    The family is split before each member in `cuts`, or into single cells if there are none. MAP, REDUCE and a
    recursive LAMBDA also catch this, and then translate each cell or call separately.
    """

    def __init__(self, cuts: Sequence[int] = ()) -> None:
        self.cuts = cuts


class Undecided(Exception):
    """The shape of the calculation depends on this node. Translate it for each of the values."""

    def __init__(self, node: Node, values: range) -> None:
        self.node = node
        self.values = values


class ConstantResult(Exception):
    """The function being translated gives this error, whatever the sample."""

    def __init__(self, error: ErrorValue) -> None:
        self.error = error


def each(translate: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Translate all the items. If some raise Pending, raise one Pending for all the cells that they need."""
    results = []
    waiting = []
    for item in items:
        try:
            results.append(translate(item))
        except Pending as pending:
            waiting += pending.areas
    if waiting:
        raise Pending(waiting)
    return results
