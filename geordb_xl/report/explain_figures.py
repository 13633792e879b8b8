"""The figures of an explanation."""

import itertools

import numpy as np

from geordb_xl.analysis.explanation import Event, Explanation, Findings
from geordb_xl.core.arrays import Floats
from geordb_xl.core.study import Study, spans
from geordb_xl.report.description import Bars, CellMap, Figure, Layer, Line, Panel, Points
from geordb_xl.report.run_figures import PF_LABEL, target_rule
from geordb_xl.report.text import with_unit

_MOST_EVENTS = 6
_TOO_NOISY = 0.4  # Bins with a larger COV are left to the table.
_MOST_BARS = 10
_MOST_CURVES = 6

Found = list[tuple[str, Findings]]


def ranked_inputs(study: Study, findings: Findings) -> list[tuple[str, float, int]]:
    """(name, Z_H, row), the most influential first. A field is represented by its most influential cell."""
    rows = [span.start + int(np.argmax(np.abs(findings.z_h[span]))) for span in spans(study.uncertain)]
    inputs = [(entry.name, float(findings.z_h[row]), row) for entry, row in zip(study.uncertain, rows, strict=True)]
    return sorted(inputs, key=lambda item: -abs(item[1]))


def explanation_figures(study: Study, explanation: Explanation, events: tuple[Event, ...]) -> list[Figure]:
    found = [(event.name, event.findings) for event in events if event.findings][:_MOST_EVENTS]
    figures = [
        Figure(
            "sensitivity",
            "Which variables matter",
            [_bars(study, name, findings) for name, findings in found if len(study.uncertain) > 1],
            "Z_H measures how far the failure samples of a variable lie from its mean. A variable also scores "
            "by being correlated with one that matters.",
        ),
        Figure(
            "conditional",
            "Probability of failure, given the value of one variable",
            _curves(study, found),
            "A steep curve means that knowing the variable better would pay. Bands are 95% intervals.",
        ),
        Figure(
            "design-points",
            "Failure samples and design points",
            [_scatter(study, explanation, name, findings) for name, findings in found if len(findings.curves) > 1],
            "The design point is the most probable way to fail. The two variables that matter most are shown.",
        ),
        Figure(
            "fields",
            "Where the ground matters",
            _maps(study, found[:2]),
            "Z_H of each cell: where it is high, failure comes with low values of the field.",
        ),
    ]
    return [figure for figure in figures if figure.panels]


def _bars(study: Study, name: str, findings: Findings) -> Panel:
    names, z_h, _ = zip(*ranked_inputs(study, findings)[:_MOST_BARS], strict=True)
    return Panel([Bars(names, np.abs(z_h))], "|Z_H|", title=name)


def _curves(study: Study, found: Found) -> list[Panel]:
    panels: list[Panel] = []
    by_rank = itertools.chain(*itertools.zip_longest(*(findings.curves for _, findings in found)))
    for row in [row for row in dict.fromkeys(by_rank) if row is not None][:_MOST_CURVES]:
        layers: list[Layer] = []
        for name, findings in found:  # An event with no curve keeps its place, and so its colour.
            x: Floats
            x, y, low, high = np.empty((4, 0))
            if curve := findings.curves.get(row):
                e, x = curve.estimates, curve.centres
                y, low, high = (np.where(e.cov < _TOO_NOISY, part, np.nan) for part in (e.pf, e.low, e.high))
            layers.append(Line(x, y, "" if panels else name, band=(low, high), markers=True, dashed=name == "system"))
        label = with_unit(study.variables[row].name, study.variables[row].unit)
        panels.append(Panel([*layers, *target_rule(study)], label, PF_LABEL, log_y=True))
    return panels


def _scatter(study: Study, explanation: Explanation, name: str, findings: Findings) -> Panel:
    x, y = list(findings.curves)[:2]
    layers = [
        Points(findings.cloud[x], findings.cloud[y], "failure samples", kind="cloud"),
        Points([explanation.mean[x]], [explanation.mean[y]], "means"),
    ]
    if point := findings.design_point:
        layers.append(Points([point.values[x]], [point.values[y]], "design point", kind="star"))
    x_label, y_label = (with_unit(study.variables[row].name, study.variables[row].unit) for row in (x, y))
    return Panel(layers, x_label, y_label, title=f"{name}: beta {point.beta:.2f}" if point else name)


def _maps(study: Study, found: Found) -> list[Panel]:
    panels = []
    for field, span in zip(study.fields, spans(study.uncertain)[len(study.variables) :], strict=True):
        for name, findings in found:
            z_h, title = findings.z_h[span], f"{field.name}: {name}"
            if field.x and field.y:
                panels.append(Panel([CellMap(field.x, field.y, z_h, "Z_H")], "X", "Y", title=title))
            else:
                along = np.array(field.x or field.y)
                order = np.argsort(along)
                panels.append(Panel([Line(along[order], z_h[order])], "X" if field.x else "Y", "Z_H", title=title))
    return panels
