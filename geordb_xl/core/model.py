"""The Model: the deterministic calculation, as the simulators see it."""

from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from geordb_xl.core.arrays import Flags, Floats

Model = Callable[..., Sequence[ArrayLike] | ArrayLike]
"""A callable that behaves like a NumPy ufunc.

It takes one array per input (`Study.inputs`), broadcasts them, and returns a tuple with one array per
response (`Study.responses`), holding NaN where the calculation failed. A lone response needs no tuple.
An input or response that stands for n cells (a random field, a range of modes) has one more axis, the last,
of length n. Simulators put designs on the first axis and samples on the second, so whatever does not depend
on the design is calculated once. A design parameter that has texts among its values is given as an array of texts
(of objects, if it has numbers too). A response that is compared with a text is 1 where it equals that text, and
otherwise 0; a logical response is 1 for TRUE. A Python function may return the texts or booleans themselves.
"""

UNKNOWN = np.int64(0x7FF80000_0000000C).view(np.float64)
"""The NaN that a Model returns for a response that it cannot calculate, although Excel could.

Its payload bits distinguish it from an ordinary NaN, which marks a failed calculation.
"""


MAY_NEVER_END = "its loop may never end"
"""The trace of an UNKNOWN response says this if the model gave up on a loop. Each such sample takes seconds."""
MOST_ENDLESS = 10  # A run is stopped when it has met this many of them.
ENDLESS_CURE = (
    "Give the loop a largest number of rounds, or a tolerance in place of an exact test. "
    "If it is only long, use --engine excel."
)


def is_unknown(response: Floats) -> Flags:
    """Where a response is UNKNOWN. Arithmetic may have changed the sign of the NaN, so that is ignored."""
    return response.view(np.int64) & np.int64(2**63 - 1) == UNKNOWN.view(np.int64)


@runtime_checkable
class KeepsJournal(Protocol):
    """A Model that remembers its runs from earlier commands, and answers from them when it gets the same inputs."""

    def earlier_runs(self, *batch: ArrayLike) -> tuple[Sequence[np.ndarray], Sequence[np.ndarray]]:
        """The runs that this command would otherwise pass over. It is called before each batch, with its arguments.

        They are those that were made before the batch was, which is all of them if it is not yet whole in the journal.
        Left out are the batch's own, and any that this command has already asked for or been given. So a command that
        is repeated gets the same runs at the same step. The answer is the runs' inputs and results, as a Model takes
        and returns them, with the runs along the first axis. It may be `(), ()` if there are none.
        """


@runtime_checkable
class Traceable(Protocol):
    """A Model that can say where a calculation failed."""

    def trace(self, response: int, element: int, *inputs: Floats) -> str:
        """Name the first cell that went wrong for one sample, as in `Model!C12 gives #NUM!`.

        `response` counts the model's outputs, and `element` the cells of that output (0 for a single cell).
        """
