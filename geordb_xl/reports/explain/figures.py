"""The figures of an explanation. Each comes in a list, which is empty if the figure would have no panel."""

import itertools
from collections.abc import Sequence

import numpy as np

from geordb_xl.analysis.explain.explanation import Event, Explanation, SampleEvidence
from geordb_xl.core.arrays import Floats
from geordb_xl.core.study import Study, spans
from geordb_xl.reports.document import Bars, CellMap, Figure, Layer, Line, Panel, Points
from geordb_xl.reports.sections.run_figures import PF_LABEL, target_rule
from geordb_xl.text.phrases import with_unit

_MOST_EVENTS = 6  # An event is a failure mode or the system. This many fill two rows of panels.
_TOO_NOISY = 0.4  # Bins with this COV or more are not drawn, since their scatter would hide the curve's trend.
_MOST_BARS = 10  # Only the most important inputs get a bar. The table of importance lists them all.
_MOST_MAPPED = 2  # A map takes the whole width of the page, so only this many events get one.
_MOST_CURVES = 6  # This many variables get a panel of conditional Pf, which fills two rows.
# Failure samples are not drawn if they lie beyond their 10% to 90% range by more than this many times its width.
_WIDEST = 2

Found = list[tuple[str, SampleEvidence]]


def explanation_figures(explanation: Explanation, events: Sequence[Event]) -> list[Figure]:
    study = explanation.factoring.study
    return [
        *importance_figure(explanation, events),
        *_conditional_figure(study, events),
        *design_point_figure(explanation, events),
        *field_figure(study, events),
    ]


def importance_figure(explanation: Explanation, events: Sequence[Event]) -> list[Figure]:
    panels = [_bars(explanation, event) for event in _ranked(events) if len(explanation.influences(event)) > 1]
    caption = (
        "A variable is important if its values at failure are unlike its usual ones. It also scores by being "
        "correlated with one that matters."
    )
    return _unless_empty(Figure("sensitivity", "Which variables matter", panels, caption))


def _conditional_figure(study: Study, events: Sequence[Event]) -> list[Figure]:
    title = "Probability of failure, given the value of one variable"
    caption = "A steep curve means that knowing the variable better would pay. Bands are 95% intervals."
    return _unless_empty(Figure("conditional", title, _curves(study, _found(events)), caption))


def design_point_figure(explanation: Explanation, events: Sequence[Event]) -> list[Figure]:
    with_two_variables = [
        event for event in _ranked(events) if event.from_samples and len(event.from_samples.curves) > 1
    ]
    panels = [_scatter(explanation, event) for event in with_two_variables]
    caption = "The design point is the most probable way to fail. The two variables that matter most are shown."
    return _unless_empty(Figure("design-points", "Failure samples and design points", panels, caption))


def field_figure(study: Study, events: Sequence[Event]) -> list[Figure]:
    panels = _maps(study, _found(events)[:_MOST_MAPPED])
    caption = "Z_H of each cell: where it is high, failure comes with low values of the field."
    return _unless_empty(Figure("fields", "Where the ground matters", panels, caption))


def _unless_empty(figure: Figure) -> list[Figure]:
    return [figure] if figure.panels else []


def _ranked(events: Sequence[Event]) -> list[Event]:
    """The first events whose inputs could be ranked."""
    return [event for event in events if event.ranking][:_MOST_EVENTS]


def _found(events: Sequence[Event]) -> Found:
    """The name and the evidence of each of the first events that have failure samples."""
    return [(event.name, event.from_samples) for event in events if event.from_samples][:_MOST_EVENTS]


def _bars(explanation: Explanation, event: Event) -> Panel:
    study = explanation.factoring.study
    influences = explanation.influences(event)[:_MOST_BARS]
    names = [study.uncertain[influence.position].name for influence in influences]
    shares = [round(100 * influence.importance, 1) for influence in influences]
    return Panel([Bars(names, shares)], "Importance (%)", title=event.name)


def _curves(study: Study, found: Found) -> list[Panel]:
    """A panel for each leading variable, with each event's Pf conditional on that variable's value."""
    panels: list[Panel] = []
    by_rank = itertools.chain(*itertools.zip_longest(*(from_samples.curves for _, from_samples in found)))
    for row in [row for row in dict.fromkeys(by_rank) if row is not None][:_MOST_CURVES]:
        layers: list[Layer] = []
        for name, from_samples in found:  # An event with no curve keeps its place, and so its colour.
            x: Floats
            x, y, low, high = np.empty((4, 0))
            if curve := from_samples.curves.get(row):
                e, x = curve.estimates, curve.centres
                y, low, high = (np.where(e.cov < _TOO_NOISY, part, np.nan) for part in (e.pf, e.low, e.high))
            layers.append(Line(x, y, "" if panels else name, band=(low, high), markers=True, dashed=name == "system"))
        label = with_unit(study.variables[row].name, study.variables[row].unit)
        panels.append(Panel([*layers, *target_rule(study)], label, PF_LABEL, log_y=True))
    return panels


def _scatter(explanation: Explanation, event: Event) -> Panel:
    """The event's failure samples and design points, in the plane of its two most important variables."""
    assert event.from_samples and event.ranking
    variables, medians = explanation.factoring.study.variables, explanation.factoring.medians
    x, y = [i.position for i in event.ranking.influences if i.position in event.from_samples.curves][:2]
    cloud = event.from_samples.cloud[[x, y]]
    # A heavy tail's farthest samples would squeeze all the others into a corner.
    low, high = np.percentile(cloud, [10, 90], axis=1)[..., None]
    room = _WIDEST * (high - low)
    near = (low - room <= cloud) & (cloud <= high + room)
    cloud = cloud[:, near.all(axis=0)]
    layers = [
        Points(cloud[0], cloud[1], "failure samples", kind="cloud"),
        Points([medians[x]], [medians[y]], "medians"),
    ]
    points = event.search.points if event.search else ()
    if points:
        values = np.array([point.values for point in points])
        layers.append(Points(values[:, x], values[:, y], "design point", kind="star"))
    x_label, y_label = (with_unit(variables[row].name, variables[row].unit) for row in (x, y))
    return Panel(layers, x_label, y_label, title=f"{event.name}: beta {points[0].beta:.2f}" if points else event.name)


def _maps(study: Study, found: Found) -> list[Panel]:
    """Each random field's Z_H for each event: a map, or a profile if the field has only one coordinate."""
    panels = []
    for field, span in zip(study.fields, spans(study.uncertain)[len(study.variables) :], strict=True):
        for name, from_samples in found:
            z_h, title = from_samples.z_h[span], f"{field.name}: {name}"
            if field.x and field.y:
                panels.append(Panel([CellMap(field.x, field.y, z_h, "Z_H")], "X", "Y", title=title))
            else:
                along = np.array(field.x or field.y)
                order = np.argsort(along)
                panels.append(Panel([Line(along[order], z_h[order])], "X" if field.x else "Y", "Z_H", title=title))
    return panels
