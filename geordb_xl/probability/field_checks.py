"""What makes a random field's cells, lengths and observations usable."""

import math
from collections.abc import Iterator

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import Fault
from geordb_xl.core.names import canonical, suggestion
from geordb_xl.core.study import Observation, RandomField
from geordb_xl.probability.field_correlation import OTHER_NAMES

MOST_CELLS = 12_000
MOST_OBSERVATIONS = 1000


def layout_faults(field: RandomField) -> Iterator[Fault]:
    """Faults in the model, the coordinates and the lengths."""
    if not canonical(field.model, OTHER_NAMES):
        cure = f"{suggestion(field.model, OTHER_NAMES)}Use one of: {', '.join(OTHER_NAMES)}."
        yield field.fault("model", f"'{field.name}' has an unknown correlation model, '{field.model}'.", cure)
    if not field.size:
        yield field.fault("x", f"'{field.name}' has no coordinates.", "Give X, Y or both, one for each cell.")
    elif field.x and field.y and len(field.x) != len(field.y):
        cause = f"'{field.name}' has {len(field.x):,} X coordinates and {len(field.y):,} Y coordinates."
        yield field.fault("y", cause, "Give one of each for every cell.")
    elif field.size > MOST_CELLS:
        cause = f"'{field.name}' has {field.size:,} cells, and the limit is {MOST_CELLS:,}."
        yield field.fault("cell", cause, "Use larger cells: half a correlation length is usually fine enough.")
    else:
        yield from _axis_faults(field, "x", field.x, field.length_x)
        yield from _axis_faults(field, "y", field.y, field.length_y)
    if len(field.observations) > MOST_OBSERVATIONS:
        cause = f"'{field.name}' has {len(field.observations):,} observations, and the limit is {MOST_OBSERVATIONS:,}."
        yield field.fault(f"observation {MOST_OBSERVATIONS}", cause, "Average those that lie close together.")


def _axis_faults(
    field: RandomField, axis: str, coordinates: tuple[float, ...], length: float | None
) -> Iterator[Fault]:
    name, label, others = f"'{field.name}'", axis.upper(), field.x or field.y
    if not all(map(math.isfinite, coordinates)):
        yield field.fault(axis, f"One of the {label} coordinates of {name} is not a finite number.", "Correct it.")
    elif length is None:
        if len(set(coordinates)) > 1:
            cure = f"Give its correlation length, or inf if it does not vary along {label}."
            yield field.fault(f"length_{axis}", f"{name} has no Length {label}.", cure)
    elif not length > 0 and len(set(coordinates)) > 1:
        cure = "Give a length above 0: a tiny one for independent cells, or inf for no variation."
        yield field.fault(f"length_{axis}", f"{name} cannot have a Length {label} of {length:g}.", cure)
    elif not coordinates and 0 < length < math.inf and len(set(others)) < len(others):
        cause = f"{name} has a Length {label} but no {label} coordinates, and some of its cells are at one place."
        yield field.fault(axis, cause, f"Give the {label} of each cell, or clear Length {label}.")


def observation_fault(field: RandomField, number: int, cause: str, cure: str) -> Fault:
    found = field.observations[number]
    place = ", ".join(f"{axis} = {at:g}" for axis, at, _, _ in _axes(field, found))
    return field.fault(f"observation {number}", f"The value {found.value:g} of '{field.name}' at {place} {cause}", cure)


def observation_faults(field: RandomField, lowest: float) -> Iterator[Fault]:
    """Observations outside the field, or not above the `lowest` value that it can take."""
    for number, found in enumerate(field.observations):
        if not lowest < found.value < math.inf:
            cure = "Correct it. A lognormal field is always above 0."
            yield observation_fault(field, number, "is not one that the field can take.", cure)
        if not lies_within(field, found):
            axes = _axes(field, found)
            extent = " and ".join(f"{axis} = {cells.min():g} to {cells.max():g}" for axis, _, cells, _ in axes)
            cure = f"Give a place among its cells, which lie within {extent}."
            yield observation_fault(field, number, "lies outside the field.", cure)


def lies_within(field: RandomField, found: Observation) -> bool:
    """Whether the place is within about one cell's spacing of a cell."""
    axes = _axes(field, found)
    near = [np.abs(cells - at) <= _reach(cells, length, len(axes)) for _, at, cells, length in axes]
    return bool(np.all(near, axis=0).any())


def _axes(field: RandomField, found: Observation) -> list[tuple[str, float, Floats, float | None]]:
    axes = (("X", found.x, field.x, field.length_x), ("Y", found.y, field.y, field.length_y))
    return [(axis, at, np.array(cells, float), length) for axis, at, cells, length in axes if cells]


def _reach(cells: Floats, length: float | None, dimensions: int) -> float:
    """How far along one axis a place in the field may be from a cell's centre, on a grid or among scattered cells."""
    gaps = np.diff(np.unique(cells))
    if not len(gaps):
        return length if length and length > 0 else math.inf
    scattered = dimensions == 2 and len(gaps) > len(cells) / 2
    return max(gaps.max(), scattered * 2 * gaps.sum() / math.sqrt(len(cells)))
