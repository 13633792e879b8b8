"""What a part of a formula may stand for, besides a value. References are read only when a value is needed."""

from collections.abc import Mapping
from dataclasses import dataclass

from geordb_xl.formula.graph.nodes import Node, Operation
from geordb_xl.formula.workbook.area import Area
from geordb_xl.formula.workbook.syntax import Expression


@dataclass(frozen=True, slots=True)
class Reference:
    """An area. If it `moves`, it is that of a family's first member, and one row lower for each further one."""

    area: Area
    moves: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.area.height, self.area.width


@dataclass(frozen=True)
class Window:
    """A reference of fixed size whose corner varies: it lies `down` and `across` from that of `source`.

    A `loose` window may reach beyond its source, into empty cells; and its source may hold cells that it never
    reaches.
    """

    source: Reference
    down: Node
    across: Node
    shape: tuple[int, int]
    loose: bool = False


@dataclass(frozen=True)
class Union:
    """`(A1:A3,C1:C3)` or `Jan:Dec!A1`."""

    parts: tuple[Reference, ...]


@dataclass(frozen=True)
class Choice:
    """IF or CHOOSE between references, by a selector that varies."""

    operation: Operation
    selector: Node
    options: tuple["Operand", ...]


@dataclass(frozen=True)
class Lambda:
    parameters: tuple[str, ...]
    body: Expression
    variables: Mapping[str, "Operand | None"]


Grid = Node | Reference | Window
Operand = Grid | Union | Choice | Lambda
