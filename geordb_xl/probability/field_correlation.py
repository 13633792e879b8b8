"""The correlation of a field's underlying normal values, and a factor of it from which they are drawn."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from geordb_xl.core.arrays import Floats, Integers

NEGLIGIBLE = 1e-8  # A variance, as a share of the field's, that counts as none.
_ROWS_AT_ONCE = 500

# Each model is exp(-|dx / Lx|^p - |dy / Ly|^p). The first is Eq. (2) of Lo and Leung (2018).
POWERS = {"squared exponential": 2, "exponential": 1}
OTHER_NAMES = {
    "squared exponential": ("gaussian", "gauss", "square exponential", "squared exp", "sqexp", "sqx"),
    "exponential": ("exp", "single exponential", "markov", "markovian", "snx"),
}

Places = tuple[tuple[float, float], ...]
"""Coordinates over their correlation lengths, so that an infinite length makes them all 0."""


def correlation(first: Places, second: Places, power: int) -> Floats:
    """(first, second)"""
    a, b = np.reshape(first, (-1, 2)), np.reshape(second, (-1, 2))
    matrix = np.empty((len(a), len(b)))
    for start in range(0, len(a), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        distance = sum(np.abs(a[rows, axis, None] - b[:, axis]) ** power for axis in (0, 1))
        matrix[rows] = np.exp(-np.minimum(distance, 100))  # Numbers near underflow make the factoring crawl.
    return matrix


@dataclass(frozen=True)
class Factor:
    """A matrix C with as few columns as will do, such that C C' is the covariance of the cells."""

    matrix: Floats  # (cells, rank)
    pivots: Integers  # (rank,): these rows of it form a lower triangle

    def solve(self, normals: Floats) -> Floats:
        """The u for which C u is `normals`: (cells, samples) -> (rank, samples)."""
        from scipy.linalg import solve_triangular

        known = normals[self.pivots]
        return (
            solve_triangular(self.matrix[self.pivots], known, lower=True, check_finite=False) if len(known) else known
        )

    def eigenmodes(self, count: int) -> tuple[Floats, Floats]:
        """The leading eigenvalues of C C', falling, and the direction in u of each mode, as (rank, modes).

        They are exact if `count` reaches the rank. Otherwise two steps of subspace iteration come close, and
        the directions are still exactly orthonormal.
        """
        basis, shapes = np.eye(len(self.pivots), min(count, len(self.pivots))), self.matrix[:, :count]
        for _ in range(2 if count < len(self.pivots) else 0):
            basis = np.linalg.qr(self.matrix.T @ shapes).Q
            shapes = self.matrix @ basis
        eigenvalues, rotation = np.linalg.eigh(shapes.T @ shapes)
        directions = basis @ rotation[:, ::-1]
        return eigenvalues[::-1], directions * np.copysign(1, _irregular(len(basis)) @ directions)


def gains(places: Places, observed: Places, power: int) -> Floats:
    """(places, observed): the covariance with what each observation adds to those before it, standardised."""
    triangle = np.linalg.cholesky(correlation(observed, observed, power))
    return np.linalg.solve(triangle, correlation(observed, places, power)).T


@lru_cache(maxsize=4)
def factor(cells: Places, observed: Places, power: int) -> Factor:
    """Factor the covariance that is left once the field is known at the observed places.

    The matrix is often singular, which defeats the plain Cholesky method, and a full eigendecomposition of
    10,000 cells takes minutes. Cholesky's method with pivoting takes next the cell with the most variance
    left, and stops when no cell has more than a negligible amount.
    """
    from scipy.linalg.lapack import dpstrf

    covariance, gain = correlation(cells, cells, power), gains(cells, observed, power)
    # Unequal weights settle ties between pivots, which rounding would settle differently on each machine.
    weights = 1 + 1e-3 * _irregular(len(cells))
    for start in range(0, len(cells), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        covariance[rows] = (covariance[rows] - gain[rows] @ gain.T) * np.outer(weights[rows], weights)
    if covariance.diagonal().max() <= NEGLIGIBLE:
        return Factor(np.empty((len(cells), 0)), np.empty(0, int))
    triangle, order, rank, _ = dpstrf(covariance.T, tol=NEGLIGIBLE, lower=True, overwrite_a=True)
    order, matrix = order - 1, np.zeros((len(cells), rank), order="F")
    for column in range(rank):
        matrix[order[column:], column] = triangle[column:, column]
    matrix /= weights[:, None]
    matrix.flags.writeable = False
    return Factor(matrix, order[:rank])


def _irregular(count: int) -> Floats:
    """Fixed numbers from 0 to 1 that share no symmetry with a mesh."""
    return np.sqrt(np.arange(count) * (np.sqrt(5) - 1) / 2 % 1)
