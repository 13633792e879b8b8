"""The figures of a run's probabilities: against cost, against the design parameters, and by mode.

A function that is named after one figure returns it in a list, which is empty if the run has no such figure.
"""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from geordb_xl.analysis.choice import Choice
from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.estimate import Verdict
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.core.study import DesignParameter, Study, design_label, value_label
from geordb_xl.reports.document import Bars, Figure, Layer, Line, Panel, Points, Rule
from geordb_xl.reports.formatting import LEAST_SHOWN
from geordb_xl.reports.sections.designs import ranked_modes
from geordb_xl.reports.sections.sentences import audit_rule
from geordb_xl.reports.sections.sizing import profile_figure
from geordb_xl.text.phrases import with_unit

_MOST_LINES = 6  # More lines, each with its band, would be hard to tell apart in one panel.
_MOST_MODES = 3  # The panels of this many modes fill one row.
_MOST_BARS = 12  # Only the likeliest modes get a bar, since a range of modes can have thousands.
_MOST_MARKERS = 40  # On a line through more designs, the markers would run together.
PF_LABEL = "Probability of failure"


@dataclass(frozen=True)
class _Slices:
    """The designs that a figure plots against one design parameter."""

    lines: dict[str, Integers]  # The designs on each line stand under its label.
    along: int  # This is the position of the parameter on the x axis.
    held: str  # This names the parameters that are held fixed, with their values. It is empty if there are none.


def target_rule(study: Study) -> list[Layer]:
    """A horizontal line at the target Pf, or no layer if there is no target."""
    target = study.settings.target
    return [Rule("y", target, f"target, {target:.2g}")] if target else []


def of_design(study: Study, design: int) -> str:
    """The design's parameters in brackets, to end a title: ` (a = 0.4, b_h = 1.4)`. It is empty if there are none."""
    return f" ({design_label(study.designs[design])})" if study.parameters else ""


def probability_figures(run: Run, choice: Choice) -> list[Figure]:
    return [*cost_figure(run, choice), *design_figure(run, choice), *mode_figure(run, choice)]


def cost_figure(run: Run, choice: Choice) -> list[Figure]:
    """Each design's Pf against its cost. The profiles of `size` tell more than its few designs would."""
    if run.study.design_count == 1 or run.costs is None or profile_figure(run, choice):
        return []
    caption = "Each point is a design."
    if run.study.settings.target:
        caption += " It meets the target if its whole 95% interval lies under the line."
        caption += audit_rule(run)
    return [Figure("cost", "Probability of failure against cost", [_cost_panel(run, choice, run.costs)], caption)]


def design_figure(run: Run, choice: Choice) -> list[Figure]:
    """The system's Pf against the design parameters. A shortlist is no grid, so it has the profiles of `size`."""
    if run.study.shortlist:
        return profile_figure(run, choice)
    if run.study.design_count == 1:
        return []
    slices = _slices(run.study, choice.focus)
    panel = _parameter_panel(run, choice, SYSTEM, slices)
    return [Figure("pf", "Probability of failure of each design", [panel], f"The system: any mode. {_caption(slices)}")]


def mode_figure(run: Run, choice: Choice) -> list[Figure]:
    """The likeliest modes' Pf: against the design parameters or, if those make no grid, as bars."""
    if len(run.study.mode_names) == 1:
        return []
    if run.study.design_count == 1 or run.study.shortlist:
        return _mode_bars(run, choice.focus)
    slices = _slices(run.study, choice.focus)
    modes = ranked_modes(run, choice.focus)[:_MOST_MODES]
    panels = [_parameter_panel(run, choice, 1 + mode, slices, legend=mode == modes[0]) for mode in modes]
    return [Figure("modes", "Probability of each failure mode", panels, _caption(slices))]


def _caption(slices: _Slices) -> str:
    caption = "Bands are 95% intervals. A hollow triangle marks an upper bound."
    if slices.held:
        caption += f" Held fixed: {slices.held}."
    return caption


def _positions(parameter: DesignParameter) -> tuple[Floats, list[str]]:
    """The axis position of each of the parameter's values, and tick labels if any value is text.

    Text values are placed at 0, 1, 2 and so on, in the order in which they were typed.
    """
    if parameter.has_names:
        return np.arange(len(parameter.values), dtype=float), [value_label(value) for value in parameter.values]
    return np.array(parameter.values, float), []


def _optimal_label(choice: Choice) -> str:
    assert choice.optimal is not None
    return "optimal" if choice.verdicts[choice.optimal] == "meets" else "cheapest below the target, undecided"


def _slices(study: Study, focus: int) -> _Slices:
    """Choose the lines of designs to plot against the parameter that has the most values.

    Each line is for one value of the parameter with the next most values. Any further parameters are held at their
    values in the design `focus`.
    """
    parameters = study.parameters
    counts = [len(parameter.values) for parameter in parameters]
    along, *others = sorted(range(len(counts)), key=lambda at: (-counts[at], -at))
    order = np.argsort(_positions(parameters[along])[0])
    if not others:
        return _Slices({"": order}, along, held="")

    across, *fixed = others
    centre = np.unravel_index(focus, counts)
    spread_count = _MOST_LINES
    if counts[across] > _MOST_LINES:  # Some values are left out, so one line is kept free for the design in focus.
        spread_count -= 1
    spread = np.linspace(0, counts[across] - 1, spread_count).round().astype(int)
    lines: dict[str, Integers] = {}
    for position in sorted({*spread, centre[across]}):
        indices: list[Any] = list(centre)
        indices[along] = order
        indices[across] = position
        label = design_label({parameters[across].name: parameters[across].values[position]})
        lines[label] = np.ravel_multi_index(indices, counts)
    held = design_label({parameters[at].name: parameters[at].values[centre[at]] for at in fixed})
    return _Slices(lines, along, held)


def _parameter_panel(run: Run, choice: Choice, event: int, slices: _Slices, legend: bool = True) -> Panel:
    study, estimates = run.study, run.estimates
    parameter = study.parameters[slices.along]
    positions, names = _positions(parameter)
    counts = [len(each.values) for each in study.parameters]
    x = positions[np.unravel_index(np.arange(study.design_count), counts)[slices.along]]
    bound = estimates.bound[:, event]
    pf, low, high = (np.where(bound, np.nan, part[:, event]) for part in (estimates.pf, estimates.low, estimates.high))
    layers: list[Layer] = [
        Line(x[at], pf[at], label if legend else "", band=(low[at], high[at]), markers=len(at) <= _MOST_MARKERS)
        for label, at in slices.lines.items()
    ]
    shown = np.concatenate(list(slices.lines.values()))
    bounded = shown[bound[shown]]
    layers += [Points(x[bounded], estimates.high[bounded, event], kind="bound"), *target_rule(study)]
    if event == SYSTEM and choice.optimal is not None:
        best = choice.optimal
        layers.append(Points([x[best]], [shown_probability(run)[best]], _optimal_label(choice), kind="star"))
    title = "" if event == SYSTEM else study.mode_names[event - 1]
    return Panel(layers, with_unit(parameter.name, parameter.unit), PF_LABEL, title=title, log_y=True, x_names=names)


def shown_probability(run: Run) -> Floats:
    """Each design's system Pf, or its upper bound where the samples give only that."""
    return np.where(run.estimates.bound, run.estimates.high, run.estimates.pf)[:, SYSTEM]


def _cost_panel(run: Run, choice: Choice, costs: Floats) -> Panel:
    pf = shown_probability(run)
    bound = run.estimates.bound[:, SYSTEM]
    layers: list[Layer] = []
    if run.study.settings.target is None:
        layers.append(Points(costs[~bound], pf[~bound], "design"))
    for verdict in get_args(Verdict):
        if verdict in choice.verdicts:
            at = ~bound & (np.array(choice.verdicts) == verdict)
            layers.append(Points(costs[at], pf[at], verdict, kind=verdict))
    layers += [Points(costs[bound], pf[bound], "upper bound", kind="bound"), *target_rule(run.study)]
    if (best := choice.optimal) is not None:
        label = f"{_optimal_label(choice)}: {design_label(run.study.designs[best])}"
        layers.append(Points([costs[best]], [pf[best]], label, kind="star"))
    if (shown := choice.focus) != best:
        label = f"design shown: {design_label(run.study.designs[shown])}"
        layers.append(Points([costs[shown]], [pf[shown]], label, kind="ring"))
    return Panel(layers, "Cost", PF_LABEL, log_y=True)


def _mode_bars(run: Run, design: int) -> list[Figure]:
    resolved = ~run.estimates.bound[design] & (run.estimates.pf[design] >= LEAST_SHOWN)
    modes = [mode for mode in ranked_modes(run, design)[:_MOST_BARS] if resolved[1 + mode]]
    if not modes:
        return []
    names = ["system", *(run.study.mode_names[mode] for mode in modes)]
    events = [SYSTEM, *(1 + mode for mode in modes)]
    layers: list[Layer] = [Bars(names, run.estimates.pf[design, events])]
    if target := run.study.settings.target:
        layers.append(Rule("x", target, "target"))
    panel = Panel(layers, PF_LABEL, log_x=True)
    caption = "The system fails when any mode does."
    return [Figure("modes", "Probability of the likeliest failure modes", [panel], caption)]
