"""Calling the Model, and turning its responses into margins that are negative at failure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.core.errors import refusal
from geordb_xl.core.model import Model, is_unknown
from geordb_xl.core.study import DesignParameter, FailureMode, Study, size_of
from geordb_xl.probability.joint import Joint
from geordb_xl.simulation.model_results import cells_first

# The margin of a response that sits exactly on an inclusive limit: negative, and safe from underflow.
_ON_THE_LIMIT = -1e-30
# The margin of a response that only Excel can find. It is negative, so that a search takes it for a failure. It lies
# between all failing and all safe margins, so that the minimum or maximum of several margins is still right.
UNKNOWN_MARGIN = -1e-200
# This is the margin of a failed calculation that counts as a failure, and of nothing else.
FAILED_CALCULATION_MARGIN = -np.inf
# A margin this large measures nothing, and its square would overflow. No calculated margin is below its negative.
_HUGE_MARGIN = 1e150


@dataclass(frozen=True)
class Problem:
    """A study, its joint distribution and its model.

    `values` is (uncertain cells, samples), and may leave out the constants, as `Joint.draw` does. `designs` holds
    design numbers: shaped (designs, 1) to calculate each design on every sample, or (1, samples) to give each its own.
    """

    study: Study
    joint: Joint
    model: Model

    @property
    def seed(self) -> int:
        assert self.study.settings.seed is not None, "`with_seed` comes first"
        return self.study.settings.seed

    @property
    def all_designs(self) -> Integers:
        return np.arange(self.study.design_count)[:, None]

    @cached_property
    def response_cells(self) -> int:
        return sum(size_of(row) or 1 for row in self.study.responses)

    def numbers_per_sample(self, designs: int = 1) -> int:
        """The inputs and responses of one sample, on this many designs. Batches are sized by it, to limit memory."""
        return len(self.joint.means) + designs * self.response_cells

    def of_design(self, design: int) -> "Problem":
        """The problem whose only design is this one."""
        return replace(self, study=replace(self.study, shortlist=(tuple(self.study.designs[design].values()),)))

    def arguments(self, values: Floats, designs: Integers) -> list[Floats]:
        """The Model's arguments: one array for each uncertain input, and then one for each design parameter."""
        study = self.study
        fixed = self.joint.left_out_of(values)
        arguments = []
        first = 0
        for number, row in enumerate(study.uncertain):
            if fixed is not None and not np.isnan(fixed[number]):
                arguments.append(np.broadcast_to(fixed[number], (1, values.shape[1])))
            else:
                rows = values[first : first + (size_of(row) or 1)]
                arguments.append(rows if size_of(row) is None else rows.T[None])
                first += len(rows)
        return arguments + parameter_values(study, designs)

    def responses(self, values: Floats, designs: Integers) -> list[Floats]:
        """One array for each of the study's responses, shaped (its cells, designs, samples)."""
        with np.errstate(all="ignore"):
            results = self.model(*self.arguments(values, designs))
        rows = self.study.responses
        arrays = results if isinstance(results, tuple | list) else (results,)
        if len(arrays) != len(rows):
            cause = f"The model returned {len(arrays)} results for {len(rows)} responses."
            raise refusal("", cause, f"Return a tuple: {', '.join(row.name for row in rows)}.")
        shape = (len(designs), values.shape[1])
        return [cells_first(row, array, shape) for row, array in zip(rows, arrays, strict=True)]


def parameter_values(study: Study, designs: Integers) -> list[NDArray[Any]]:
    """The value of each design parameter in the numbered designs."""
    if not study.parameters:
        return []
    if study.shortlist:
        columns = zip(*study.shortlist, strict=True)
        return [np.array(column, _type_of(p))[designs] for p, column in zip(study.parameters, columns, strict=True)]
    counts = [len(parameter.values) for parameter in study.parameters]
    positions = np.unravel_index(designs, counts)
    return [np.array(p.values, _type_of(p))[at] for p, at in zip(study.parameters, positions, strict=True)]


def _type_of(parameter: DesignParameter) -> type:
    if not parameter.has_names:
        return float
    return str if all(isinstance(value, str) for value in parameter.values) else object


def component_margins(study: Study, responses: list[Floats]) -> list[Floats]:
    """The margins of each row of `study.modes`, shaped (its cells, designs, samples)."""
    return [
        _margin(mode, response, np.inf if study.on_error(mode) == "safe" else FAILED_CALCULATION_MARGIN)
        for mode, response in zip(study.modes, responses, strict=False)
    ]


def mode_margins(study: Study, responses: list[Floats]) -> Floats:
    """(modes, designs, samples). A mode takes its components' largest margin: Li et al. (2017), Eq. (2)."""
    return of_modes(study, component_margins(study, responses))


def of_modes(study: Study, components: list[Floats]) -> Floats:
    """The margins of the modes, from those of each row of `study.modes`."""
    return _by_mode(study, components, _of_both_components)


def _of_both_components(first: Floats, second: Floats) -> Floats:
    """The larger margin. If both fail, but one only as a failed calculation, so does the mode."""
    larger = np.maximum(first, second)
    larger[(larger < UNKNOWN_MARGIN) & (np.minimum(first, second) == FAILED_CALCULATION_MARGIN)] = (
        FAILED_CALCULATION_MARGIN
    )
    return larger


def mode_components(study: Study, responses: list[Floats]) -> Floats:
    """(most components, modes, designs, samples): the margins of each mode's components, padded with -inf."""
    margins = component_margins(study, responses)
    groups = list(study.mode_groups.values())
    most = max(map(len, groups))
    modes = []
    for rows in groups:
        own = np.array(np.broadcast_arrays(*(margins[row] for row in rows)))
        modes.append(np.concatenate([own, np.full((most - len(own), *own.shape[1:]), -np.inf)]))
    return np.concatenate(modes, axis=1)


def mode_failures(study: Study, responses: list[Floats]) -> Flags:
    """`mode_margins(study, responses) < 0`, in a fraction of the time, if every response is a number."""
    failed = [mode.fails(response) for mode, response in zip(study.modes, responses, strict=False)]
    return _by_mode(study, failed, np.logical_and)


def is_measured(margins: Floats) -> Flags:
    """Where a margin is a distance from the limit, and does not merely stand for failing or safe."""
    return np.abs(margins) < _HUGE_MARGIN


def margin_moments(margins: Floats) -> tuple[Floats, Floats]:
    """The mean and SD of the finite margins. For a constant margin, its magnitude (or 1) stands in for the SD."""
    finite = is_measured(margins)
    count = np.maximum(finite.sum(axis=2), 1)
    margins = np.where(finite, margins, 0)
    mean = margins.sum(axis=2) / count
    sd = np.sqrt(np.sum(np.square(margins - mean[..., None]), axis=2, where=finite) / count)
    return mean, np.where(sd > 1e-12 * np.abs(mean), sd, np.where(mean == 0, 1, np.abs(mean)))


def _by_mode(study: Study, components: list[NDArray[Any]], join: Callable[..., NDArray[Any]]) -> NDArray[Any]:
    modes = [reduce(join, (components[row] for row in rows)) for rows in study.mode_groups.values()]
    return modes[0] if len(modes) == 1 else np.concatenate(modes)


def _margin(mode: FailureMode, response: Floats, on_error: float) -> Floats:
    comparison, limit = mode.criterion
    margin = response - limit if comparison.startswith("<") else limit - response
    if comparison.endswith("="):
        margin[margin == 0] = _ON_THE_LIMIT
    if not margin.min(initial=0) > -_HUGE_MARGIN:  # There is a NaN, or an infinite response.
        np.maximum(margin, -_HUGE_MARGIN, out=margin)
        margin[np.isnan(margin)] = on_error
        margin[is_unknown(response)] = UNKNOWN_MARGIN
    return margin
