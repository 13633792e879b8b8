"""The Model: the deterministic calculation, as the simulators see it."""

from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

from numpy.typing import ArrayLike

from geordb_xl.core.arrays import Floats

Model = Callable[..., Sequence[ArrayLike] | ArrayLike]
"""A callable that behaves like a NumPy ufunc.

It takes one array per input (`Study.inputs`), broadcasts them, and returns a tuple with one array per
response (`Study.responses`), holding NaN where the calculation failed. A lone response needs no tuple.
An input or response that stands for n cells (a random field, a range of modes) has one more axis, the last,
of length n. Simulators put designs on the first axis and samples on the second, so whatever does not depend
on the design is calculated once.
"""


@runtime_checkable
class Traceable(Protocol):
    """A Model that can say where a calculation failed."""

    def trace(self, response: int, element: int, *inputs: Floats) -> str:
        """Name the first cell that went wrong for one sample, as in `Model!C12 gives #NUM!`.

        `response` counts the model's outputs, and `element` the cells of that output (0 for a single cell).
        """
