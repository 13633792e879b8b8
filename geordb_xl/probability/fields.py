"""Random fields: from independent standard normal numbers to a value in every cell.

The underlying normal field, standardised, is e = C u: Lo and Leung (2018), "Reliability assessment of slopes
considering sampling influence and spatial variability by Sobol' sensitivity index", Eq. (6). Observations
shift its mean and take from its covariance, as in simple kriging.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import FaultList, InputError, raise_faults
from geordb_xl.core.names import canonical
from geordb_xl.core.study import RandomField, Variable
from geordb_xl.probability.distributions import distribution_name, marginal
from geordb_xl.probability.field_checks import layout_faults, observation_fault, observation_faults
from geordb_xl.probability.field_correlation import (
    NEGLIGIBLE,
    OTHER_NAMES,
    POWERS,
    Factor,
    Places,
    correlation,
    factor,
    gains,
)
from geordb_xl.probability.marginals import Lognormal, Marginal

MOST_SURPRISE = 6  # standard deviations, between an observation and what the model expects of it
_SHORTEST = 1e-100  # A shorter length would overflow, to the same effect.


@dataclass(frozen=True)
class FieldDistribution:
    """`marginal` is that of any one cell before the observations. The arrays are of the standardised field e."""

    marginal: Marginal
    factor: Factor
    gains: Floats  # (cells, observations): the shift of each cell for a surprise of 1
    surprises: Floats  # (observations,): each one's standardised distance from what those before it foretold

    @property
    def dimension(self) -> int:
        return self.factor.matrix.shape[1]

    @cached_property
    def shift(self) -> Floats:
        """(cells,): the mean of e."""
        return self.gains @ self.surprises

    @cached_property
    def variance(self) -> Floats:
        """(cells,): the variance of e."""
        left = 1 - np.sum(self.gains**2, axis=1)
        return np.where(left > NEGLIGIBLE, left, 0.0)

    @property
    def mean(self) -> Floats:
        """(cells,)"""
        if isinstance(self.marginal, Lognormal):
            sd = self.marginal.logarithm.sd
            return self.marginal.mean * np.exp(sd * self.shift + sd**2 * (self.variance - 1) / 2)
        return self.marginal.to_physical(self.shift)

    @property
    def sd(self) -> Floats:
        """(cells,)"""
        if isinstance(self.marginal, Lognormal):
            return self.mean * np.sqrt(np.expm1(self.marginal.logarithm.sd**2 * self.variance))
        return self.marginal.sd * np.sqrt(self.variance)

    def to_physical(self, u: Floats) -> Floats:
        """(dimension, samples) -> (cells, samples)"""
        return self.marginal.to_physical(self.factor.matrix @ u + self.shift[:, None])

    def to_normal(self, values: Floats) -> Floats:
        """(cells, samples) -> (dimension, samples)"""
        return self.factor.solve(self.marginal.to_normal(values) - self.shift[:, None])


def field_distribution(field: RandomField) -> FieldDistribution:
    """The field, given its observations. Raises InputError with every fault in it."""
    faults = FaultList(layout_faults(field))
    with faults.collecting():
        values = _marginal(field)
    faults.raise_any()
    raise_faults(observation_faults(field, values.support[0] if values.sd else -math.inf))
    power, cells = POWERS[str(canonical(field.model, OTHER_NAMES))], _places(field, field.x, field.y)
    observed, surprises = _informative(field, values, power)
    return FieldDistribution(values, factor(cells, observed, power), gains(cells, observed, power), surprises)


def _marginal(field: RandomField) -> Marginal:
    if distribution_name(field) not in ("normal", "lognormal", "constant"):
        cause = f"'{field.name}' is {field.distribution}, which a random field cannot be."
        raise InputError(field.fault("distribution", cause, "Use normal or lognormal."))
    return marginal(
        Variable(field.name, field.distribution, mean=field.mean, sd=field.sd, cov=field.cov, origin=field.origin)
    )


def _places(field: RandomField, x: tuple[float, ...], y: tuple[float, ...]) -> Places:
    """They are measured from the first cell, since map coordinates would use up the digits."""
    places = np.zeros((max(len(x), len(y)), 2))
    for axis, (along, cells, length) in enumerate(((x, field.x, field.length_x), (y, field.y, field.length_y))):
        if cells and length:
            places[:, axis] = np.subtract(along, cells[0]) / max(length, _SHORTEST)
    return tuple((across, up) for across, up in places.tolist())


def _informative(field: RandomField, values: Marginal, power: int) -> tuple[Places, Floats]:
    """The places and surprises of the observations that do not just repeat those before them.

    A smooth field forced through close, unequal values swings wildly between them, so those are refused.
    """
    found = field.observations
    places = _places(field, tuple(o.x for o in found), tuple(o.y for o in found))
    covariance, measured = correlation(places, places, power), np.array([o.value for o in found], float)
    normals, expected = values.to_normal(measured), np.zeros(len(found))
    kept: list[tuple[float, float]] = []
    surprises, faults = [], FaultList()
    for number, place in enumerate(places):
        variance = covariance[number, number]
        sd = math.sqrt(max(variance, NEGLIGIBLE))
        surprise = (normals[number] - expected[number]) / sd
        if abs(surprise) > MOST_SURPRISE or not (values.sd or measured[number] == values.mean):
            low, high = values.to_physical(expected[number] + np.array([-3, 3]) * sd)
            given = "its statistics and the observations before this one" if kept else "its statistics"
            cure = "Check the value and its unit, and the field's Mean and SD."
            cure += " Average samples that lie close together, or use the exponential Model." * bool(kept)
            cause = f"does not fit the field: {given} allow about {low:.4g} to {high:.4g} there."
            faults.append(observation_fault(field, number, cause, cure))
        elif variance > NEGLIGIBLE:
            gain = covariance[number] / sd
            expected += gain * surprise
            covariance -= np.outer(gain, gain)
            kept.append(place)
            surprises.append(surprise)
    faults.raise_any()
    return tuple(kept), np.array(surprises)
