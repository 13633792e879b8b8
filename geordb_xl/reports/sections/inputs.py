"""The inputs as they were understood, in tables and figures."""

from collections.abc import Sequence

import numpy as np

from geordb_xl.core.study import (
    DesignParameter,
    DesignValue,
    Input,
    RandomField,
    Response,
    Study,
    Variable,
    is_constant,
    value_label,
)
from geordb_xl.probability.distributions import LOW_FRACTILE, characteristic_sets_mean, marginal
from geordb_xl.probability.families import distribution_name
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.probability.marginals import Marginal, quantile, true_moments
from geordb_xl.probability.properties import property_name
from geordb_xl.probability.site.prediction import is_tested, reduction_of
from geordb_xl.probability.tabulated import Discrete
from geordb_xl.reports.document import Column, Entry, Figure, Layer, Line, Panel, Points, Rule, Table
from geordb_xl.reports.formatting import number_text
from geordb_xl.reports.sections.site_tests import depth_figures, sentences_on_tests, summary_of_tests
from geordb_xl.text.phrases import counted, with_unit

_AS_SAMPLED = "Mean, SD and COV are those of the values sampled: after any averaging over space, and any truncation."
_SD_WITH_DEPTHS = "With Depths, their SD allows for close tests being alike, and is taken about any line."
_LISTED_VALUES = 12  # A longer list would not fit in a cell, so it is cut to its first three values and its last.
_LISTED_TESTS = 40  # A checker must verify each test, so these may take more room. A cone's readings are still cut.
_MOST_PANELS = 12  # This many densities fill three rows of four.
# On each side of the median, a density is drawn out to at most this many times the distance to its 16% or 84% fractile.
# Otherwise a heavy tail would squeeze its peak into a sliver.
_WIDEST = 5
# Some densities are infinite at 0, so each is cut off at this many times its greatest height at the 16%, 50% and 84%
# fractiles.
_TALLEST = 3
_LARGEST_COV = 1000  # A larger COV is left blank, since the mean is then 0 to within numerical error.


def input_tables(study: Study, terminal_rows: int = 0) -> list[Table]:
    """One table for each kind of row in the study. The renderers leave out those that are empty."""

    def table(title: str, headings: str, rows: Sequence[Sequence[Entry]], note: str = "") -> Table:
        """`headings` is a list separated by commas, in which # marks a column of numbers."""
        columns = [Column(h.lstrip("#"), "number" if h[0] == "#" else "text") for h in headings.split(", ")]
        return Table(title, columns, rows, note=note, terminal_rows=terminal_rows)

    observed: list[list[Entry]] = [
        [f.name, o.x, o.y, o.value, o.error_sd, o.error_cov] for f in study.fields for o in f.observations
    ]
    on_depths = [_SD_WITH_DEPTHS] if any(variable.depths for variable in study.variables) else []
    correlations: list[list[Entry]] = [
        [c.first, c.second, None if c.rank else c.value, c.value if c.rank else None] for c in study.correlations
    ]
    instruments = [[i.name, i.error_mean, i.error_sd, *_end(i)] for i in study.instruments]
    return [
        table(
            "Random variables",
            "Name, Distribution, #Mean, #SD, #COV, #Median, #Lower, #Upper, Unit, Cell",
            [_variable_row(*pair) for pair in _sampled(study) if not is_constant(pair[0])],
            " ".join([_AS_SAMPLED, *on_periods(study), *missing_moments(study)]),
        ),
        table(
            "Tests",
            "Name, #Tests, #Effective, #Their mean, #Their SD, #Given SD, #Given COV, #At depth, Results",
            [_tests_row(variable) for variable in study.variables if is_tested(variable)],
            " ".join([*sentences_on_tests(study), *on_depths]),
        ),
        table(
            "Listed distributions",
            "Name, Values, Probabilities",
            [[v.name, _listed(v.values), _listed(v.probabilities)] for v in study.variables if v.values],
            "For discrete, the probabilities are those of the values. For table, they are those of exceeding them.",
        ),
        table(
            "More about the variables",
            "Name, Property, #Length, #Scale, #Reduction, #Characteristic, Fractile, #Period (years)",
            [row for row in map(_basis_row, study.variables) if any(entry not in (None, "") for entry in row[1:])],
            _basis_note(study.variables),
        ),
        table("Correlations", "First, Second, #Correlation, #Rank correlation", correlations),
        table(
            "Random fields",
            "Name, Distribution, #Mean, #SD, #COV, #Length X, #Length Y, Model, Unit, Cell",
            [_field_row(field) for field in study.fields],
        ),
        table("Field observations", "Field, #X, #Y, #Value, #Error SD, #Error COV", observed),
        table(
            "Design parameters",
            "Name, Values, Unit, Cell",
            [[p.name, _choices(p), *_end(p)] for p in study.parameters],
        ),
        table(
            "Failure modes",
            "Name, Fails when, Component, On error, Safe text, Cell",
            [
                [m.name, m.fails_when, m.component, m.on_error or "", "; ".join(m.safe_texts), _end(m)[1]]
                for m in study.modes
            ],
        ),
        table("Outputs", "Name, Unit, Cell", [[o.name, *_end(o)] for o in study.outputs]),
        table("Monitoring", "Name, #Error mean, #Error SD, Unit, Cell", instruments),
        table(
            "Constants",
            "Name, #Value, Unit, Cell",
            [[v.name, sampled.mean, *_end(v)] for v, sampled in _sampled(study) if is_constant(v)],
        ),
    ]


def input_figures(study: Study) -> list[Figure]:
    """The density of each variable, with its tests and its characteristic value. Then the tests by depth."""
    varying = sorted((pair for pair in _sampled(study) if pair[1].sd), key=lambda pair: not pair[0].tests)
    caption = "Each curve is the distribution that was used, after any averaging over space."
    if any(variable.tests for variable in study.variables):
        caption += " It allows for the limited number of tests, which are marked along the foot."
    if len(varying) > _MOST_PANELS:
        caption += f" Of the {len(varying)} variables, {_MOST_PANELS} are shown."
    panels = [_density_panel(*pair) for pair in varying[:_MOST_PANELS]]
    return [Figure("variables", "The random variables", panels, caption), *depth_figures(study)] if panels else []


def on_periods(study: Study) -> list[str]:
    """A sentence on each load that is converted from its own Period to the Reference period."""
    years = study.settings.reference_period
    return [
        f"'{v.name}' is given as the largest value in {_years(v.period)}, and is sampled as the largest in "
        f"{_years(years)}, the Reference period. That takes its median from "
        f"{number_text(quantile(marginal(v), 0.5))} to {number_text(quantile(sampled, 0.5))}.{_typed_scatter(v)}"
        for v, sampled in _sampled(study)
        if v.period is not None and v.period != years and sampled.sd
    ]


def _typed_scatter(v: Variable) -> str:
    """A sentence for a checker, who finds only the converted scatter in the table."""
    given = {"COV": v.cov, "SD": v.sd}
    return "".join(f" Its {name} was given as {value:g}." for name, value in given.items() if value is not None)


def missing_moments(study: Study) -> list[str]:
    """A sentence on the variables that have no mean or no SD, if there are any."""
    heavy = [f"'{v.name}'" for v in study.variables if None in true_moments(marginal(v))]
    if not heavy:
        return []
    return [
        f"Tests with no known COV give {', '.join(heavy)} tails too heavy to have a Mean or SD, where that is blank. "
        "The median then stands in for the mean, and half the range from 16% to 84% for the SD."
    ]


def _sampled(study: Study) -> list[tuple[Variable, Marginal]]:
    return list(zip(study.variables, joint_distribution(study).marginals, strict=True))


def _years(years: float) -> str:
    return "1 year" if years == 1 else f"{years:g} years"


def _probability_panel(v: Variable, distribution: Discrete) -> Panel:
    """A stem for each value. A NaN breaks the line between two stems."""
    count = len(distribution.values)
    heights = np.column_stack([np.zeros(count), distribution.probabilities, np.full(count, np.nan)])
    return Panel([Line(np.repeat(distribution.values, 3), heights.ravel())], with_unit(v.name, v.unit), "Probability")


def _density_panel(v: Variable, distribution: Marginal) -> Panel:
    if isinstance(distribution, Discrete):
        return _probability_panel(v, distribution)
    low, median, high = distribution.to_physical(np.array([-1.0, 0.0, 1.0]))
    ends = distribution.to_physical(np.array([-3.3, 3.3]))  # These enclose 99.9% of the probability.
    ends = np.clip(ends, median - _WIDEST * (median - low), median + _WIDEST * (high - median))
    marked = [*ends, *v.tests]
    if v.characteristic is not None:
        marked.append(v.characteristic)
    x = np.union1d(np.linspace(min(marked), max(marked), 200), np.linspace(ends[0], ends[1], 200))
    density, usual = (np.exp(distribution.log_density(at)) for at in (x, np.array([low, median, high])))
    layers: list[Layer] = [Line(x, np.where(density < _TALLEST * usual.max(), density, np.nan), filled=True)]
    if v.tests:
        layers.append(Points(v.tests, np.zeros(len(v.tests)), "tests", kind="rug"))
    if v.characteristic is not None:
        layers.append(Rule("x", v.characteristic, "characteristic"))
    elif v.tests or v.fractile:
        fractile = v.fractile or LOW_FRACTILE
        layers.append(Rule("x", quantile(marginal(v), fractile), f"{100 * fractile:g}% fractile"))
    return Panel(layers, with_unit(v.name, v.unit), y_numbers=False)


def _variable_row(v: Variable, distribution: Marginal) -> list[Entry]:
    mean, sd = true_moments(distribution)
    cov = None
    if mean is not None and sd is not None and abs(mean) > sd / _LARGEST_COV:
        cov = sd / abs(mean)
    median = quantile(distribution, 0.5) if is_tested(v) else None
    return [v.name, _distribution_label(v), mean, sd, cov, median, v.lower, v.upper, *_end(v)]


def _tests_row(v: Variable) -> list[Entry]:
    return [v.name, *summary_of_tests(v), v.at_depth, _listed(v.tests, _LISTED_TESTS)]


def _distribution_label(v: Variable) -> str:
    """The family, and whatever else it takes to know the distribution from its mean and SD."""
    parts = [distribution_name(v)]
    if is_tested(v):
        parts.append("from tests")
    if v.mode is not None:
        parts.append(f"mode {v.mode:g}")
    if v.shift:
        parts.append(f"shift {v.shift:g}")
    if v.shape is not None:
        parts.append(f"shape {v.shape:g}")
    return ", ".join(parts)


def _basis_note(variables: Sequence[Variable]) -> str:
    """What the short headings mean, if any variable fills their columns."""
    entries = [entry for v in variables for entry in (v.averaging_length, v.scale_of_fluctuation, v.variance_reduction)]
    if all(entry is None for entry in entries):
        return ""
    return "Length is the averaging length, Scale the scale of fluctuation, and Reduction that of the variance."


def _basis_row(v: Variable) -> list[Entry]:
    """The variable's property, averaging, characteristic value and period."""
    averaged = v.variance_reduction is not None or v.averaging_length is not None
    reduction = reduction_of(v) if averaged else None
    if v.fractile is not None:
        fractile = f"{100 * v.fractile:g}%"
    elif characteristic_sets_mean(v) and marginal(v).sd:
        fractile = f"{LOW_FRACTILE:.0%} (assumed)"
    else:
        fractile = ""
    name = property_name(v.property) or v.property
    return [v.name, name, v.averaging_length, v.scale_of_fluctuation, reduction, v.characteristic, fractile, v.period]


def _field_row(f: RandomField) -> list[Entry]:
    mean = f"{number_text(min(f.mean))} to {number_text(max(f.mean))}" if isinstance(f.mean, tuple) else f.mean
    return [f.name, distribution_name(f), mean, f.sd, f.cov, f.length_x, f.length_y, f.model, *_end(f)]


def _end(row: Input | Response) -> list[Entry]:
    """The last two entries of a row: its unit, and the cell to which it is linked."""
    return [row.unit, row.origin.get("link", "")]


def _choices(parameter: DesignParameter) -> str:
    if parameter.is_continuous:
        return f"any from {value_label(parameter.values[0])} to {value_label(parameter.values[-1])}"
    return _listed(parameter.values)


def _listed(values: Sequence[DesignValue], most: int = _LISTED_VALUES) -> str:
    if len(values) > most:
        return f"{_listed(values[:3])}; ...; {value_label(values[-1])} ({counted(len(values), 'value')})"
    return "; ".join(map(value_label, values))
