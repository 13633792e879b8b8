"""Design points and partial factors as a table, as JSON and in words, for both `form` and `explain`."""

import math
from collections.abc import Sequence

import numpy as np

from geordb_xl.analysis.design_points.of_events import DesignPoint
from geordb_xl.analysis.design_points.partial_factors import Factor, Factoring
from geordb_xl.core.arrays import Floats
from geordb_xl.core.study import Study, spans
from geordb_xl.probability.marginals import true_moments
from geordb_xl.reports.document import Column, Entry, Table
from geordb_xl.text.phrases import with_unit

_PER_MODE = 10  # This many inputs of each mode lead the table, so that one mode does not crowd out the others.
_TERMINAL_ROWS = 50  # The terminal has room for the leading inputs of five modes.
_ZERO_MEAN = 0.1  # A mean of less than this many SDs is too near 0 to divide by.
# A variable with a smaller |alpha| has under 0.25% of the variance, and stays at its median in the design point.
SLIGHT_ALPHA = 0.05
ALPHA_COLUMN = Column("alpha", "fixed")


def by_name(study: Study, values: Floats) -> dict[str, object]:
    """Key `values`, one for each uncertain cell, by the names of the inputs. A random field gets an array."""
    rows = enumerate(zip(study.uncertain, spans(study.uncertain), strict=True))
    return {row.name: values[span.start] if at < len(study.variables) else values[span] for at, (row, span) in rows}


def over_mean(factoring: Factoring, point: DesignPoint, least_mean: float = _ZERO_MEAN) -> Floats:
    """The design point over the mean, x* / mean, for each uncertain cell.

    Cao et al. (2019) call this ratio the partial factor. It is NaN where the mean is within `least_mean` SDs of 0.
    """
    mean = factoring.joint.means
    return point.values / np.where(np.abs(mean) > least_mean * factoring.joint.sds, mean, np.nan)


def point_json(factoring: Factoring, point: DesignPoint) -> dict[str, object]:
    factors = factoring.factors(point)
    return {
        "beta": point.beta,
        "values": by_name(factoring.study, point.values),
        "alpha": {factor.name: factor.alpha for factor in factors},
        "characteristic": {factor.name: factor.characteristic for factor in factors},
        "gamma": {factor.name: factor.gamma for factor in factors},
        "gamma_on_tangent": {f.name: f.gamma_on_tangent for f in factors if not math.isnan(f.gamma_on_tangent)},
    }


def by_size_of_alpha(factoring: Factoring, point: DesignPoint) -> list[tuple[int, Factor]]:
    """Each input's position in `study.uncertain` and its Factor, with the largest |alpha| first.

    Constants are left out, unless there is nothing else.
    """
    pairs = list(enumerate(factoring.factors(point)))
    varying = [pair for pair in pairs if pair[0] not in factoring.joint.constants]
    return sorted(varying or pairs, key=lambda pair: -np.nan_to_num(abs(pair[1].alpha)))


def partial_factor_table(factoring: Factoring, points: Sequence[tuple[str, DesignPoint]]) -> Table:
    """The table of design values and partial factors. `points` pairs each mode's name with its design point.

    The leading inputs of all the modes come before the rest, since the terminal shows only the first rows.
    """
    study, joint = factoring.study, factoring.joint
    means = joint.means.copy()
    means[: len(study.variables)] = [true_moments(marginal)[0] for marginal in joint.marginals]
    leading: list[list[Entry]] = []
    rest: list[list[Entry]] = []
    for name, point in points:
        ratios = over_mean(factoring, point)
        for rank, (position, f) in enumerate(by_size_of_alpha(factoring, point)):
            label = with_unit(f.name, study.uncertain[position].unit)
            ratio = ratios[f.row] if np.isfinite(means[f.row]) else None
            gammas = [None, None] if abs(f.alpha) < SLIGHT_ALPHA else [f.gamma, f.gamma_on_tangent]
            row: list[Entry] = [name, label, means[f.row], f.characteristic, f.value, f.alpha, *gammas, ratio]
            if rank < _PER_MODE:
                leading.append(row)
            else:
                rest.append(row)
    columns = [
        Column("Mode"),
        Column("Variable"),
        *(Column(heading, "number") for heading in ("Mean", "Characteristic", "Design point")),
        ALPHA_COLUMN,
        Column("gamma", "fixed"),
        Column("gamma on tan", "fixed"),
        Column("Design point / mean", "fixed", terminal=False),
    ]
    note = (
        "alpha is positive where low values are unfavourable, unless a correlation drags the variable the other way. "
        "The characteristic value is as typed, at the Fractile, or else at 5% where low values are unfavourable and "
        "95% where high ones are. The partial factor gamma takes it to the design point: divide by gamma where low "
        "values are unfavourable, and otherwise multiply. It is below 1 where the characteristic value is already "
        "more cautious than the design point. The factors belong to this design's own beta, not to the target. A "
        f"variable whose alpha is under {SLIGHT_ALPHA} in size gets none. Design point / mean is no partial factor."
    )
    if study.fields:
        note += " A random field's alpha is for the whole field. Its values are those of its most moved cell."
    shown = min(len(leading), _TERMINAL_ROWS)
    return Table("Design points and partial factors", columns, leading + rest, note=note, terminal_rows=shown)


def beta_lost_to_few_tests(point: DesignPoint | None, exact: float | None) -> list[str]:
    """A sentence on how far the statistical uncertainty of few tests lowers FORM's beta, if that is known.

    `exact` is the beta that FORM gives when the statistics of the tests are taken as exact.
    """
    if point is None or exact is None:
        return []
    loss = round(exact, 2) - round(point.beta, 2)
    if not loss:
        return [f"If the statistics of the tests were exact, FORM's beta would still be {exact:.2f}."]
    text = f"If the statistics of the tests were exact, FORM's beta would be {exact:.2f} in place of {point.beta:.2f}"
    return [f"{text}. Having so few tests lowers beta by {loss:.2f}." if loss > 0 else f"{text}."]
