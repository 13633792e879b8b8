"""The Sobol' index of a sample at each cell, and the best places for several: Lo and Leung (2018).

Eqs. (15) to (19) are taken one point at a time. Each new point is reduced to its part that the earlier ones
do not foretell. The points are then independent, R_s is the identity, and Eq. (18) is a sum of squares.
"""

from dataclasses import dataclass

import numpy as np

from geordb_xl.analysis.investigation.survey import Survey, field_spans
from geordb_xl.core.arrays import Floats, Integers

_KNOWN = 1e-6  # A cell with less of the field's variance left is not worth sampling.
_MOST_TRIALS = 100  # positions for a borehole
_TIE = 1e-9


@dataclass(frozen=True)
class Sites:
    """Cells where a sample could be taken. Its standardised value e is a row of that field's C, times u."""

    survey: Survey
    field: Integers  # (sites,)
    cell: Integers  # (sites,)
    x: Floats  # (sites,)
    variance: Floats  # (sites,): of e
    linear: Floats  # (sites,): the covariance of e with the expansion's linear part
    axes: Floats  # (sites, curvatures): and with each of its axes

    def covariance(self, site: int, among: Integers) -> Floats:
        matrix = self.survey.joint.fields[self.field[site]].factor.matrix
        same, result = self.field[among] == self.field[site], np.zeros(len(among))
        cells, row = self.cell[among[same]], matrix[self.cell[site]]
        result[same] = (matrix @ row)[cells] if 2 * len(cells) > len(matrix) else matrix[cells] @ row
        return result


@dataclass(frozen=True)
class Plan:
    sites: list[int]
    indices: list[float]  # cumulative


def sites_of(survey: Survey, x: dict[int, Floats]) -> Sites:
    """Every cell of the fields whose numbers are the keys of `x`."""
    expansion, spans, parts = survey.expansion, field_spans(survey.joint), []
    for number, across in x.items():
        matrix, span, cells = survey.joint.fields[number].factor.matrix, spans[number], np.arange(len(across))
        moments = np.einsum("cr,cr->c", matrix, matrix), matrix @ expansion.linear[span], matrix @ expansion.axes[span]
        parts.append((np.full(len(cells), number), cells, across, *moments))
    return Sites(survey, *(np.concatenate(part) for part in zip(*parts, strict=True)))


def index_map(sites: Sites) -> Floats:
    """(sites,): the share of the response's variance that one sample removes, by Eqs. (3), (9) and (10)."""
    return _gains(sites.survey, sites.variance, sites.linear, sites.axes, sites.axes[:0])


def best_points(sites: Sites, points: int, boreholes: int | None) -> Plan:
    """Each point adds the most to those before it. There are fewer if nothing is left to find.

    The first borehole passes through the best point. Each further one stands where it gives all the points
    together the highest index.
    """
    everywhere = np.arange(len(sites.cell))
    plan = one_by_one(sites, everywhere, points)
    x = sites.x.round(9)
    if boreholes is None or len(set(x[plan.sites])) <= boreholes:
        return plan
    positions = np.unique(x)
    trials = sorted({*positions[:: 1 + len(positions) // _MOST_TRIALS], *x[plan.sites]})
    drilled = [x[plan.sites[0]]]

    def along(*positions: float) -> Plan:
        return one_by_one(sites, everywhere[np.isin(x, positions)], points)

    while len(drilled) < boreholes:
        drilled.append(max((at for at in trials if at not in drilled), key=lambda at: along(*drilled, at).indices[-1]))
    return along(*drilled)


def one_by_one(sites: Sites, among: Integers, points: int) -> Plan:
    """The best points among some of the sites."""
    variance, linear, axes = sites.variance[among], sites.linear[among], sites.axes[among]
    found, shares = axes[:0], np.empty((0, len(among)))  # the axes of the points so far, and their covariances
    chosen: list[int] = []
    gains = []
    while len(chosen) < points and np.any(variance > _KNOWN):
        gain = np.where(variance > _KNOWN, _gains(sites.survey, variance, linear, axes, found), -1)
        ties = np.flatnonzero(gain >= gain.max() * (1 - _TIE))
        best = ties[len(ties) // 2]  # Along an infinite correlation length, the middle is the natural choice.
        chosen.append(int(among[best]))
        gains.append(gain[best])
        sd = np.sqrt(variance[best])
        share = (sites.covariance(among[best], among) - shares[:, best] @ shares) / sd
        found, shares = np.vstack([found, axes[best] / sd]), np.vstack([shares, share])
        variance, linear = variance - share**2, linear - share * linear[best] / sd
        axes = axes - np.outer(share, found[-1])
    return Plan(chosen, np.minimum(np.cumsum(gains), 1).tolist())


def _gains(survey: Survey, variance: Floats, linear: Floats, axes: Floats, found: Floats) -> Floats:
    """r1^2 + 2 r2^2, plus the squares of the coefficients r_ik that pair the new point with those found."""
    scale = np.divide(1, variance, out=np.zeros(len(variance)), where=variance > _KNOWN)
    bent = axes * survey.expansion.curvatures
    r2 = np.sum(bent * axes, axis=1) * scale
    paired = np.sum((2 * bent @ found.T) ** 2, axis=1)
    return ((linear**2 + paired) * scale + 2 * r2**2) / (survey.variance or 1)
