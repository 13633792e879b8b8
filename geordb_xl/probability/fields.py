"""Random fields: from independent standard normal numbers to a value in every cell."""

from dataclasses import dataclass

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.core.study import RandomField, Variable
from geordb_xl.probability.distributions import marginal
from geordb_xl.probability.marginals import Marginal


@dataclass(frozen=True)
class FieldDistribution:
    """A field as a sum of eigenmodes of its underlying normal field."""

    marginal: Marginal
    modes: Floats  # (cells, dimension): eigenvectors, each times the root of its eigenvalue

    @property
    def dimension(self) -> int:
        return self.modes.shape[1]

    @property
    def mean(self) -> Floats:
        """(cells,)"""
        return np.full(len(self.modes), self.marginal.mean)

    @property
    def sd(self) -> Floats:
        """(cells,)"""
        return np.full(len(self.modes), self.marginal.sd)

    def to_physical(self, u: Floats) -> Floats:
        """(dimension, samples) -> (cells, samples)"""
        return self.marginal.to_physical(self.modes @ u)

    def to_normal(self, values: Floats) -> Floats:
        """(cells, samples) -> (dimension, samples)"""
        return (self.modes / np.sum(self.modes**2, axis=0)).T @ self.marginal.to_normal(values)


def field_distribution(field: RandomField) -> FieldDistribution:
    """Decompose the field's correlation matrix."""
    exponent = np.zeros((field.size, field.size))
    for coordinates, length in ((field.x, field.length_x), (field.y, field.length_y)):
        if coordinates and length:
            exponent += (np.subtract.outer(coordinates, coordinates) / length) ** 2
    eigenvalues, eigenvectors = np.linalg.eigh(np.exp(-exponent))
    kept = np.flatnonzero(eigenvalues > 1e-8 * eigenvalues[-1])[::-1]
    statistics = Variable(
        field.name, field.distribution, mean=field.mean, sd=field.sd, cov=field.cov, origin=field.origin
    )
    return FieldDistribution(marginal(statistics), eigenvectors[:, kept] * np.sqrt(eigenvalues[kept]))
