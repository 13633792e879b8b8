"""Slopes in NumPy, by Bishop's simplified method: Models that need no workbook.

The toe is at (0, 0), the crest is on the +x side, and a firm base lies 15 m below the crest.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

UNIT_WEIGHT, WATER = 20.0, 9.81  # kN/m3
COHESION = 5.0  # kPa, of the c-phi soil
DEPTH = 15.0  # m
WIDE, HIGH = 1.0, 0.5  # m, of a cell
SLICES = 24


@dataclass(frozen=True)
class Slices:
    """Arrays are (circles, slices). A slice takes the strength of the cell at the middle of its base."""

    cell: np.ndarray
    alpha: np.ndarray  # of the base
    length: np.ndarray  # of the base
    weight: np.ndarray
    uplift: np.ndarray  # the pore pressure times the width

    @cached_property
    def driving(self) -> np.ndarray:
        return np.sum(self.weight * np.sin(self.alpha), axis=1)

    def only(self, circles: np.ndarray) -> "Slices":
        return Slices(*(part[circles] for part in (self.cell, self.alpha, self.length, self.weight, self.uplift)))

    def bishop(self, tan_phi: np.ndarray) -> np.ndarray:
        """(..., circles, slices) -> (..., circles)"""
        cos, sin = np.cos(self.alpha), np.sin(self.alpha)
        resisting = (COHESION * self.length * cos + (self.weight - self.uplift) * tan_phi) / self.driving[:, None]
        factor, tilt = np.sum(resisting * cos, axis=-1, keepdims=True), sin * tan_phi
        for _ in range(3):  # Newton's method on 1 = sum(resisting / (F m_alpha))
            share = 1 / np.maximum(factor * cos + tilt, 0.2 * factor)
            terms = resisting * share
            factor += (terms.sum(-1, keepdims=True) - 1) / np.sum(terms * share * cos, axis=-1, keepdims=True)
        return factor[..., 0]


@dataclass(frozen=True)
class Slope:
    """`reach` is how far the cells go beyond the toe and the crest.

    If it is `wet`, the water table is everywhere at 3/4 of the ground's height above the toe.
    """

    angle: float
    height: float
    reach: float
    wet: bool = False

    @property
    def width(self) -> float:
        return self.height / math.tan(math.radians(self.angle))

    def ground(self, x: np.ndarray) -> np.ndarray:
        return self.height * np.clip(x / self.width, 0, 1)

    @cached_property
    def _grid(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        across = np.arange(-self.reach, self.width + self.reach, WIDE) + WIDE / 2
        x, y = np.meshgrid(across, np.arange(self.height - DEPTH, self.height, HIGH) + HIGH / 2, indexing="ij")
        return x, y, y < self.ground(x)

    @property
    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        x, y, soil = self._grid
        return x[soil], y[soil]

    def slices(self, exits: np.ndarray, entries: np.ndarray) -> Slices:
        """Cut the circles that join each exit to each entry and stay in the soil."""
        x1, x2, half = (a.reshape(-1, 1) for a in np.meshgrid(exits, entries, np.radians(np.arange(8, 80, 3))))
        y1, y2 = self.ground(x1), self.ground(x2)
        radius, dip = np.hypot(x2 - x1, y2 - y1) / (2 * np.sin(half)), np.arctan2(y2 - y1, x2 - x1)
        alpha = dip + half * (2 * (np.arange(SLICES) + 0.5) / SLICES - 1)
        x, y = x1 + radius * (np.sin(alpha) - np.sin(dip - half)), y1 + radius * (np.cos(dip - half) - np.cos(alpha))
        length = np.broadcast_to(2 * half * radius / SLICES, x.shape)
        width, top, base = length * np.cos(alpha), self.ground(x), self.height - DEPTH
        usable = np.all((y > base) & (y < top) & (dip + half < math.pi / 2), axis=1)
        numbers = np.cumsum(self._grid[2]).reshape(self._grid[2].shape) - 1  # Air repeats the cell below it.
        cell = numbers[((x[usable] + self.reach) // WIDE).astype(int), ((y[usable] - base) // HIGH).astype(int)]
        head = np.maximum(0.75 * top - y, 0) * self.wet
        parts = (alpha, length, UNIT_WEIGHT * width * (top - y), WATER * width * head)
        return Slices(cell, *(part[usable].astype(np.float32) for part in parts))


class Undrained:
    """The least factor of safety, from each cell's undrained strength."""

    def __init__(self, angle: float) -> None:
        self.slope = slope = Slope(angle, height=5, reach=22)
        exits = np.r_[np.linspace(-20, 0, 14), 0.2 * slope.width, 0.4 * slope.width]
        slices = slope.slices(exits, slope.width + np.linspace(0.5, 21, 15))
        self.shares = np.zeros((len(slices.cell), len(slope.cells[0])), np.float32)
        np.add.at(self.shares, (np.arange(len(self.shares))[:, None], slices.cell), slices.length)
        self.shares /= slices.driving[:, None]

    def __call__(self, cu: np.ndarray) -> np.ndarray:
        return np.min(cu.astype(np.float32) @ self.shares.T, axis=-1)

    def mean_for(self, factor: float) -> float:
        """The uniform strength that gives this factor of safety."""
        return factor / float(self.shares.sum(axis=1).min())


class Frictional:
    """The least factor of safety, from each cell's friction angle, of the circles nearest to critical."""

    def __init__(self, angle: float, factor: float, *, wet: bool) -> None:
        self.slope = slope = Slope(angle, height=10, reach=10, wet=wet)
        exits = np.r_[-6, -4, -2, slope.width * np.array([0, 0.05, 0.1, 0.2])]
        slices = slope.slices(exits, np.r_[slope.width * np.array([0.6, 0.75, 0.9]), slope.width + np.arange(7)])

        def uniform(phi: float) -> np.ndarray:
            return slices.bishop(np.full(slices.cell.shape, math.tan(math.radians(phi))))

        self.mean = brentq(lambda phi: uniform(phi).min() - factor, 5, 70)
        self.slices = slices.only(np.argsort(uniform(self.mean))[:120])

    def __call__(self, phi: np.ndarray) -> np.ndarray:
        tan_phi = np.tan(np.radians(np.minimum(phi, 85), dtype=np.float32)).reshape(-1, phi.shape[-1])
        batches = np.array_split(tan_phi, 1 + len(tan_phi) // 40)
        factors = [self.slices.bishop(batch[:, self.slices.cell]).min(axis=-1) for batch in batches]
        return np.concatenate(factors).reshape(phi.shape[:-1])
