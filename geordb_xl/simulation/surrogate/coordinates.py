"""The space in which the surrogate is fitted: standard normal space, and then the design parameters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from geordb_xl.core.arrays import Floats
from geordb_xl.core.study import DesignParameter, DesignValue, Study
from geordb_xl.probability.joint import Joint
from geordb_xl.probability.tabulated import Discrete

Design = tuple[DesignValue, ...]

_DESIGN_RANGE = 4.0  # A parameter's whole range counts as this many standard deviations of a random variable.
_FURTHEST = 12.0  # A value on the bound of its distribution is infinitely far out, and is put here.


@dataclass(frozen=True)
class Coordinates:
    """Turns inputs into points x. Design parameters are (parameters, points), as in `TrueRuns`."""

    study: Study
    joint: Joint

    @property
    def dimension(self) -> int:
        """That of u. If every input is a constant, one unused dimension keeps it from being empty."""
        return max(len(self.joint.varying), 1)

    def values_of(self, u: Floats) -> Floats:
        return self.joint.to_physical(self.joint.with_constants(u.T[: len(self.joint.varying)]))

    def of_values(self, values: Floats, parameters: Floats) -> Floats:
        u = np.zeros((values.shape[1], self.dimension))
        with np.errstate(all="ignore"):
            u[:, : len(self.joint.varying)] = self.joint.to_normal(values)[self.joint.varying].T
        return self._joined(np.clip(np.nan_to_num(u), -_FURTHEST, _FURTHEST), parameters)

    def of_normal(self, u: Floats, design: Design) -> Floats:
        parameters = self.encoded([design])
        if self._has_steps:  # All the u that give one value of a discrete variable are one point to the model.
            return self.of_values(self.values_of(u), parameters)
        return self._joined(u, parameters)

    def encoded(self, designs: Sequence[Design]) -> Floats:
        rows = [_encoded(row, (design[at] for design in designs)) for at, row in enumerate(self.study.parameters)]
        return np.reshape(rows, (len(rows), len(designs)))

    def split(self, inputs: Sequence[ArrayLike]) -> tuple[Floats, Floats, tuple[int, ...]]:
        """The values and the design parameters in a Model's arguments, and the shape to which those broadcast."""
        arrays = [np.asarray(array) for array in inputs]
        fields = range(len(self.study.variables), len(self.study.uncertain))
        cells = [array if at in fields else array[..., None] for at, array in enumerate(arrays)]
        shape = np.broadcast_shapes(*(array.shape[:-1] for array in cells))
        rows = [np.broadcast_to(array, (*shape, array.shape[-1])).reshape(-1, array.shape[-1]).T for array in cells]
        values = np.concatenate(rows[: fields.stop], dtype=float)
        parameters = [
            _encoded(row, own[0]) for row, own in zip(self.study.parameters, rows[fields.stop :], strict=True)
        ]
        return values, np.reshape(parameters, (len(parameters), values.shape[1])), shape

    def listing(self, designs: Sequence[Design]) -> Study:
        """The study whose designs are these."""
        return replace(self.study, shortlist=tuple(designs))

    @cached_property
    def _has_steps(self) -> bool:
        return any(isinstance(marginal, Discrete) for marginal in self.joint.marginals)

    def _joined(self, u: Floats, parameters: Floats) -> Floats:
        """A number is one coordinate. Names have no order, so each has a coordinate of its own."""
        columns = [u]
        for row, own in zip(self.study.parameters, parameters, strict=True):
            if row.has_names:
                part = own[:, None] == np.arange(len(row.values))
            else:
                numbers = np.array(row.values, float)
                part = (own[:, None] - numbers.min()) / (np.ptp(numbers) or 1)
            columns.append(np.broadcast_to(_DESIGN_RANGE * part, (len(u), part.shape[1])))
        return np.hstack(columns)


def _encoded(parameter: DesignParameter, values: Iterable[DesignValue]) -> Floats:
    """NaN stands for a name that the parameter does not have."""
    if not parameter.has_names:
        return np.array(list(values), float)
    positions = {name: position for position, name in enumerate(parameter.values)}
    return np.array([positions.get(value, np.nan) for value in values], float)
