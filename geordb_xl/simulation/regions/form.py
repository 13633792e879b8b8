"""The search of the first-order reliability method (FORM): the nearest point of a limit state to the origin.

It is the improved HL-RF method. Each step linearises the margin, heads for the nearest point of that plane, and is
halved until it lowers a merit function: Zhang and Der Kiureghian (1995), "Two improved algorithms for reliability
analysis", at second hand. Many searches go in lock-step, so that the model is called on batches.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.core.memory import items_per_block

LimitState = Callable[[Floats, Integers], Floats]
"""Takes points (dimension, n) of standard normal space and the search that each belongs to (n,).

It returns their margins (n,), which are negative at failure and may be infinite or NaN. A mode that fails only when
all its components do returns (components, n), so that a corner between them can be found; -inf pads a shorter list.
"""

FARTHEST = 30.0
"""A search gives up when it is this much farther from the origin than it began. A beta of 30 is a Pf of 5e-198."""

# The linearisation is not trusted over more than a typical beta. A search that is farther out than this may take a step
# as long as its distance from the origin.
_LONGEST_STEP = 5.0
# If even 1/256 of the step does not lower the merit function, the margin probably has a jump or a kink there.
_MOST_HALVINGS = 8
# The merit function's penalty must exceed the Lagrange multiplier for a step to descend. This is their ratio.
_PENALTY = 2.0
_RELAXATIONS = (0.02, 4.0)  # The range of 1 / (1 + beta x curvature) that the steps allow for.


@dataclass(frozen=True)
class DesignPoints:
    """Where each search ended. One that did not converge holds its last point, which may be its start."""

    u: Floats  # (dimension, searches)
    beta: Floats  # (searches,): the distance from the origin, negative (or -0.0) if the origin fails
    converged: Flags  # (searches,)


def find_design_points(
    limit_state: LimitState,
    starts: Floats,
    *,
    tolerance: float = 1e-3,
    most_steps: int = 50,
    increments: Sequence[float] = (1e-5,),
) -> DesignPoints:
    """Search from each column of `starts`, which is (dimension, searches).

    A search has converged when its next step is shorter than `tolerance`. It ends early where the margin is flat or
    not finite. A step costs one evaluation, and if it is accepted, one more for each dimension: the gradient is taken
    by finite differences. With two `increments` of opposite sign they are central, at twice the cost.

    >>> found = find_design_points(lambda u, search: 5 - 3 * u[0] - 4 * u[1], np.zeros((2, 1)))
    >>> found.beta.round(6), found.u[:, 0].round(6)
    (array([1.]), array([0.6, 0.8]))
    """
    if not starts.size:
        return DesignPoints(starts, np.zeros(starts.shape[1]), np.zeros(starts.shape[1], bool))
    with np.errstate(all="ignore"):
        searches = _Searches(limit_state, starts, tolerance, increments)
        searches.aim(np.arange(starts.shape[1]))
        for _ in range(most_steps):
            if not searches.active.any():
                break
            searches.aim(searches.try_steps())
    return DesignPoints(searches.u, searches.side * np.linalg.norm(searches.u, axis=0), searches.converged)


class _Searches:
    """The state of all the searches. In every array, the last axis counts them."""

    def __init__(self, limit_state: LimitState, starts: Floats, tolerance: float, increments: Sequence[float]) -> None:
        self.limit_state = limit_state
        self.tolerance = tolerance
        self.increments = increments
        count = starts.shape[1]
        away = np.flatnonzero(starts.any(axis=0))
        self.u = starts.astype(float)
        self.farthest = FARTHEST + np.linalg.norm(starts, axis=0)
        first = self.evaluate(np.hstack([self.u, np.zeros((len(starts), len(away)))]), np.r_[np.arange(count), away])
        self.margins = first[:, :count]
        at_origin = first[:, :count].max(axis=0)
        at_origin[away] = first[:, count:].max(axis=0)
        self.side = np.where(at_origin < 0, -1.0, 1.0)  # It is -1 where the origin itself fails.
        self.active = np.ones(count, bool)
        self.converged = np.zeros(count, bool)
        self.slopes = np.ones_like(self.margins)  # These are the norms of the gradients.
        self.step = np.zeros_like(self.u)
        self.halvings = np.zeros(count, int)
        self.penalty = np.zeros(count)
        self.relaxation, self.last_plain_step = np.ones(count), np.zeros_like(self.u)

    def evaluate(self, u: Floats, search: Integers) -> Floats:
        """The margins at these points, shaped (components, points)."""
        return np.array(self.limit_state(u, search), float, ndmin=2)

    def gradients(self, which: Integers) -> Floats:
        """The margins' gradients, shaped (components, dimension, searches). A side that gave no number is left out."""
        sides = np.array([self.differences(which, step) for step in self.increments])
        return np.sum(sides, axis=0, where=np.isfinite(sides)) / np.isfinite(sides).sum(axis=0)

    def differences(self, which: Integers, step: float) -> Floats:
        """The gradients by a step along each axis."""
        dimension = len(self.u)
        parts = []
        size = items_per_block(dimension**2)
        for some in np.split(which, range(size, len(which), size)):
            points = self.u[:, None, some] + step * np.eye(dimension)[:, :, None]
            ahead = self.evaluate(points.reshape(dimension, -1), np.tile(some, dimension))
            parts.append((ahead.reshape(-1, dimension, len(some)) - self.margins[:, None, some]) / step)
        return np.concatenate(parts, axis=2)

    def aim(self, which: Integers) -> None:
        """Choose the next step of the searches that have just moved, or end them."""
        self.active[which] = False
        within_reach = np.linalg.norm(self.u[:, which], axis=0) < self.farthest[which]
        which = which[np.isfinite(self.margins[:, which].max(axis=0)) & within_reach]
        if not len(which):
            return
        u = self.u[:, which]
        side = self.side[which]
        gradients = self.gradients(which)
        slopes = np.linalg.norm(gradients, axis=1)
        self.slopes[:, which] = slopes = np.where(np.isfinite(slopes), slopes, 0.0)
        normals = np.where(slopes[:, None] > 0, gradients / slopes[:, None], 0.0)
        distances = self.margins[:, which] / slopes
        plain = _beyond_planes(-u, normals, distances, side)[0]  # This is the plain HL-RF step, without relaxation.
        off_surface = np.abs(distances.max(axis=0))
        relaxation = self.relax(which, plain, off_surface)
        step, multiplier = _beyond_planes(-relaxation * u, normals, distances, side)
        # A step may overshoot into a part of the failure domain where the margin is flat. The search then steps back.
        overshot = (side * distances.max(axis=0) == -np.inf) & self.step[:, which].any(axis=0)
        usable = (np.isfinite(off_surface) | overshot) & np.isfinite(step).all(axis=0)
        radius = np.linalg.norm(u, axis=0)
        self.penalty[which] = _PENALTY * np.maximum(multiplier / relaxation, radius)
        self.step[:, which] = step * np.minimum(np.maximum(_LONGEST_STEP, radius) / np.linalg.norm(step, axis=0), 1)
        self.halvings[which] = 0
        arrived = usable & (np.maximum(np.linalg.norm(plain, axis=0), off_surface) < self.tolerance)
        self.u[:, which[arrived]] += step[:, arrived]
        self.converged[which], self.active[which] = arrived, usable & ~arrived

    def relax(self, which: Integers, plain: Floats, off_surface: Floats) -> Floats:
        """The share of HL-RF's move along the limit state to take next.

        That move overshoots on a surface that curves away from the origin, and falls short on one that curves towards
        it. The secant through the last two steps measures by how much, once the search is near the surface.
        """
        moved, change = self.step[:, which], self.last_plain_step[:, which] - plain
        secant = np.sum(moved * change, axis=0) / np.sum(change**2, axis=0)
        usable = (secant > 0) & (off_surface < np.linalg.norm(plain, axis=0) / 2)
        self.relaxation[which] = np.where(usable, np.clip(secant, *_RELAXATIONS), self.relaxation[which])
        self.last_plain_step[:, which] = plain
        return self.relaxation[which]

    def try_steps(self) -> Integers:
        """Take each step that lowers the merit function, and halve the others. Returns the searches that moved."""
        which = np.flatnonzero(self.active)
        trial = self.u[:, which] + self.step[:, which]
        margins = self.evaluate(trial, which)
        before = self.merit(which, self.u[:, which], self.margins[:, which])
        better = np.isfinite(margins.max(axis=0)) & (self.merit(which, trial, margins) < before)
        moved, stayed = which[better], which[~better]
        self.u[:, moved], self.margins[:, moved] = trial[:, better], margins[:, better]
        self.step[:, stayed] /= 2
        self.halvings[stayed] += 1
        self.active[stayed] = self.halvings[stayed] <= _MOST_HALVINGS
        return moved

    def merit(self, which: Integers, u: Floats, margins: Floats) -> Floats:
        """|u|^2 / 2, plus a penalty on the distance that is left to the limit state."""
        left = self.side[which] * np.max(margins / self.slopes[:, which], axis=0)
        return np.sum(u**2, axis=0) / 2 + self.penalty[which] * np.maximum(left, 0)


def _beyond_planes(point: Floats, normals: Floats, distances: Floats, side: Floats) -> tuple[Floats, Floats]:
    """The nearest point to `point` that lies beyond the linear limit state, and the sum of its Lagrange multipliers.

    Points are measured from where the components' margins are `distances` and their unit gradients are `normals`.
    Beyond means that all the margins are negative, or if the origin fails, that one is positive.
    """
    heights = distances + np.einsum("cds,ds->cs", normals, point)
    highest = heights.argmax(axis=0)
    searches = np.arange(len(side))
    multiplier = np.maximum(side * heights[highest, searches], 0)
    nearest = point - side * multiplier * normals[highest, :, searches].T
    missed = distances + np.einsum("cds,ds->cs", normals, nearest) > 0
    missed[highest, searches] = False
    for search in np.flatnonzero(missed.any(axis=0) & (side > 0) & np.isfinite(multiplier)):
        sloping = np.isfinite(heights[:, search])
        if (multipliers := _corner(normals[sloping, :, search], heights[sloping, search])) is not None:
            nearest[:, search] = point[:, search] - multipliers @ normals[sloping, :, search]
            multiplier[search] = multipliers.sum()
    return nearest, multiplier


def _corner(normals: Floats, heights: Floats) -> Floats | None:
    """The Lagrange multipliers of the shortest v with heights + normals v <= 0, or None if there is no such v.

    Least distance programming: Lawson and Hanson (1974), "Solving least squares problems", at second hand.
    """
    from scipy.optimize import nnls

    weights, residual = nnls(np.vstack([-normals.T, heights]), np.r_[np.zeros(normals.shape[1]), 1.0])
    # The residual is 1 / sqrt(1 + |v|^2), so a tiny one means planes that meet nowhere near.
    return weights / residual**2 if residual > 1 / FARTHEST**2 else None
