"""The least value over a few bounded cells: many points at once, then the Nelder-Mead method from the best of them.

The points are a grid, and the bottoms of the valleys that were found in trial samples. All the samples share them, so
what depends on the point alone is calculated once. A case may have further points: the valleys of its own design.

The search runs in angles u, with x = lower + (upper - lower) (1 + sin u) / 2. So it never leaves the bounds, and a
least value on a bound is a smooth minimum like any other.
"""

import itertools
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.core.model import is_unknown
from geordb_xl.goal_seek.cases import Cases, Found, SetCellFunction
from geordb_xl.goal_seek.descent import CLOSE, NEARBY, nelder_mead, refined

# The grid's points along each axis, by the number of changing cells. A finer grid finds narrower valleys, but its cost
# grows as a power of the number of cells. Each count is odd, so that the midpoint is on the grid.
GRID_POINTS = {1: 33, 2: 11, 3: 7, 4: 5}
# A thorough search starts from this many of the grid's lowest local minima, besides the best of all the points.
_VALLEYS = 3
# Each trial gets this many random points for every trial that there is, since a slow engine has few trials.
SCATTERED = 16


@dataclass(frozen=True)
class Minimiser:
    """Finds, for each case, where a function is least. A point at which it is an error does not count."""

    lower: Floats
    upper: Floats
    axis: int  # The grid's points along each axis.
    known: Floats  # The angles of further points, as (cells, points).
    promising: Flags  # The points of the grid that are calculated if no valleys are followed.
    valleys: int = _VALLEYS  # How many of the grid's valleys are followed, besides the lowest of all the points.
    span: float = np.inf  # How much the values on the grid usually differ.

    @classmethod
    def between(cls, lower: Floats, upper: Floats) -> "Minimiser":
        axis = GRID_POINTS[len(lower)]
        return cls(lower, upper, axis, np.empty((len(lower), 0)), np.ones(axis ** len(lower), bool))

    @property
    def points(self) -> int:
        """How many points each case is first calculated at."""
        return int(self.axis ** len(self.lower) + self.known.shape[1])

    def __call__(self, function: SetCellFunction, start: Floats, further: Floats | None = None) -> Found:
        """`start` is (cells, cases). `further` is (cells, points, cases), or (cells, points, 1) if all share them."""
        function = replace(function, calculate=partial(self._in_angles, function))
        owners, ends, values = self._bottoms(function, start, further)
        found = Found(ends, values == -np.inf).least(values, owners, start.shape[1])
        if (solved := np.flatnonzero(~np.isnan(found.solutions[0]))).size:
            best, least = refined(function.take(solved), found.x[:, solved], self.span)
            found.put(solved, Found(best, least == -np.inf))
        return Found(self._cells(found.x), found.unknown)

    def finer(self) -> "Minimiser":
        """The search with a grid that is twice as fine, and with twice as many valleys followed."""
        return replace(self, axis=2 * self.axis - 1, valleys=2 * _VALLEYS)

    def scattered(self, starts: Floats, *, anywhere: bool) -> Floats:
        """Random points for a table of designs by trials, as (cells, points, cases). Each trial gets other ones.

        If they lie `anywhere`, they are together a dense scan, so some trial meets a valley that is too narrow for the
        grid. Otherwise they lie around the starts of all the design's trials, so that every trial explores that valley.
        `starts` is (cells, designs, trials).
        """
        cells, designs, trials = starts.shape
        shape = cells, SCATTERED * trials, 1, trials
        generator = np.random.default_rng(0)
        if anywhere:
            angles = np.repeat(generator.uniform(-np.pi / 2, np.pi / 2, shape), designs, axis=2)
        else:
            centres = np.tile(self._angles(starts).swapaxes(1, 2), (1, SCATTERED, 1))[..., None]
            # Each cell moves by a length of its own, since a valley may be narrow in one cell and long in another.
            angles = centres + generator.normal(size=shape) * CLOSE ** generator.random(shape)
        return self._cells(angles.reshape(cells, shape[1], designs * trials))

    def tried_on(self, function: SetCellFunction, start: Floats, *, is_costly: bool) -> "Minimiser":
        """The search that knows the valleys of these trials, which the finer search finds.

        It follows only the lowest of its points, if that is enough: if the valleys of half the trials lead to the least
        values of the other half. Fewer trials than the points along one axis cannot show that. If a point `is_costly`,
        those of the grid that are among the lowest in no trial are left out.
        """
        function = replace(function, calculate=partial(self._in_angles, function))
        on_grid = function.at_points(self._grid()[..., None])[0]
        promising = np.full(len(on_grid), not is_costly)
        promising[np.argsort(on_grid, axis=0, kind="stable")[: len(on_grid) // self.axis]] = True
        spans = [np.ptp(trial[np.isfinite(trial)]) for trial in on_grid.T if np.isfinite(trial).any()]
        search = replace(self, promising=promising, span=min(filter(None, spans), default=np.inf))

        owners, ends, values = search.finer()._bottoms(function, start)
        least = np.full(start.shape[1], np.inf)
        np.minimum.at(least, owners, values)
        odd = np.arange(1, len(least), 2)
        hasty = replace(search, known=_apart(ends[:, owners % 2 == 0]), valleys=0)
        tested, _, reached = hasty._bottoms(function.take(odd), start[:, odd])
        falls_short = reached - least[odd[tested]] > 2 * CLOSE * np.minimum(np.abs(reached), search.span)
        is_enough = len(tested) >= self.axis and not falls_short.any()
        return replace(search, known=_apart(ends), valleys=0 if is_enough else _VALLEYS)

    def _cells(self, angles: Floats) -> Floats:
        return np.asarray(self.lower + (self.upper - self.lower) * (1 + np.sin(angles.T)) / 2).T

    def _angles(self, cells: Floats) -> Floats:
        return np.asarray(np.arcsin(np.clip(2 * (cells.T - self.lower) / (self.upper - self.lower) - 1, -1, 1))).T

    def _in_angles(self, function: SetCellFunction, cases: Cases) -> Floats:
        """An error counts as the greatest value. An unknown one counts as the least, so that the search ends there."""
        angles = np.array([cases.arrays[position] for position in function.positions])
        values = function.calculate(cases.with_arrays(function.positions, self._cells(angles)))
        return np.where(np.isnan(values), np.where(is_unknown(values), -np.inf, np.inf), values)

    def _grid(self) -> Floats:
        return np.arcsin(list(itertools.product(np.linspace(-1, 1, self.axis), repeat=len(self.lower)))).T

    def _bottoms(
        self, function: SetCellFunction, start: Floats, further: Floats | None = None
    ) -> tuple[Integers, Floats, Floats]:
        """The rough bottom of each valley that is followed: its case, its angles as (cells, valleys), and its value."""
        cells, count = start.shape
        grid = self._grid() if self.valleys else self._grid()[:, self.promising]
        points = np.hstack([grid, self.known])
        groups = [points[..., None], *(self._angles(own) for own in (further, start[:, None]) if own is not None)]
        values = np.vstack([function.at_points(group)[0] for group in groups])
        chosen = values.argmin(axis=0)[None]
        if self.valleys:
            on_grid = values[: grid.shape[1]].reshape(*(self.axis,) * cells, count)
            valleys = np.where(_lowest_around(on_grid), on_grid, np.inf).reshape(-1, count)
            ranked = np.argsort(valleys, axis=0, kind="stable")[: self.valleys]
            ranked = np.where(np.take_along_axis(valleys, ranked, axis=0) < np.inf, ranked, chosen)
            chosen = np.vstack([chosen, ranked, np.full(count, len(values) - 1)])
        numbers, owners = np.unique([chosen.ravel(), np.tile(np.arange(count), len(chosen))], axis=1)
        usable = values[numbers, owners] < np.inf
        numbers, owners = numbers[usable], owners[usable]
        starts = np.empty((cells, len(owners)))
        for group in groups:
            inside = (numbers >= 0) & (numbers < group.shape[1])
            starts[:, inside] = group[:, numbers[inside], owners[inside] % group.shape[2]]
            numbers = numbers - group.shape[1]
        if not owners.size:
            return owners, starts, np.empty(0)
        return owners, *nelder_mead(function.take(owners), starts, 1 / (self.axis - 1), self.span)


def _apart(angles: Floats) -> Floats:
    """The points, less those that nearly coincide with another."""
    _, firsts = np.unique(np.round(np.sin(angles) / NEARBY), axis=1, return_index=True)
    return angles[:, firsts]


def _lowest_around(values: Floats) -> Flags:
    """Which points of a grid are lower than all their neighbours, also diagonally. The last axis is the cases.

    Of equal neighbours, only the first is.
    """
    lowest = np.ones(values.shape, bool)
    around = values.copy()  # The least value among each point's neighbours along the axes done so far, and its own.
    for axis in reversed(range(values.ndim - 1)):
        own = np.moveaxis(values, axis, 0)
        flags = np.moveaxis(lowest, axis, 0)
        least = np.moveaxis(around, axis, 0)
        flags[1:] &= own[1:] < least[:-1]
        flags[:-1] &= own[:-1] <= least[1:]
        before = least.copy()
        least[1:] = np.minimum(least[1:], before[:-1])
        least[:-1] = np.minimum(least[:-1], before[1:])
    return lowest
