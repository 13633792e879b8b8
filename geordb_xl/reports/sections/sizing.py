"""What every report of a run of `size` says: the verdict, what governs, and beta along each parameter.

The search holds for the statistics, the target and the costs that it had. Once one of those has changed, only the
stored designs can be compared, and nothing is said of the others.
"""

import math

import numpy as np

from geordb_xl.analysis.choice import Choice
from geordb_xl.analysis.size.outcome import Bound, bounds_reached, governing_modes, turning_value
from geordb_xl.core.arrays import Floats
from geordb_xl.core.estimate import reliability_index
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.core.sizing import Profile, Sizing
from geordb_xl.core.study import DesignParameter, design_label, value_label
from geordb_xl.reports.document import Figure, Layer, Line, Panel, Points, Rule
from geordb_xl.reports.sections.sentences import in_words
from geordb_xl.text.phrases import MOST_NAMED, first_few, joined, with_unit

ONLY_STORED = (
    "This compares only the design that `size` chose and its neighbours. Another may now be cheaper, or be needed to "
    "meet the target: find it with `geordb size`."
)
HOW_SIZED = (
    "The design was found by a search, which does not try every combination of the parameters. Each design in the "
    "table was then judged on fresh samples of its own. The search aims a few percent below the target Pf, so that "
    "those samples can show that it is met."
)
_WIDEST_BAND = 0.8  # A point whose interval is wider than this much beta is too rough to plot.


def sizing_paragraphs(run: Run, choice: Choice, goal: str) -> list[str]:
    """The opening of the summary. `goal` is the target in words."""
    design = choice.focus
    named = design_label(run.study.designs[design])
    if run.costs is not None:
        named += f", at a cost of {run.costs[design]:.6g}"
    verdict = choice.verdicts[design]
    if verdict == "meets" and run.costs is None:
        assert run.sizing
        leaner_was_tried = min(run.sizing.stand_in_costs) < run.sizing.stand_in_costs[design]
        text = f"The design {'begins to meet' if leaner_was_tried else 'meets'} {goal} at {named}."
        if leaner_was_tried:
            text += _safe_side(run, design)
    elif verdict == "meets":
        text = f"The cheapest design found that meets {goal} is {named}."
    elif verdict == "undecided":
        text = f"No design was shown to meet {goal}. The best that was found is {named}, and it is undecided."
    else:
        text = f"No design was found that meets {goal}. The safest that was found is {named}."
    text += f" Its probability of failure is {in_words(run.estimates[design, SYSTEM])}."
    return [text, " ".join([*_what_governs(run, design), _on_bounds(run, design, verdict == "misses")]).strip()]


def _safe_side(run: Run, design: int) -> str:
    """A sentence on which way the one parameter that varies is safer. It is empty if the parameter is a name."""
    assert run.sizing
    leanest = run.study.designs[int(np.argmin(run.sizing.stand_in_costs))]
    for name, value in run.study.designs[design].items():
        if not isinstance(value, str) and value != leanest[name]:
            return f" The safe side is a {'larger' if value > float(leanest[name]) else 'smaller'} {name}."
    return ""


def _what_governs(run: Run, design: int) -> list[str]:
    if len(run.study.mode_names) == 1 or run.estimates.bound[design, SYSTEM]:
        return []
    shares = [f"'{name}' ({share:.0%})" for name, share in governing_modes(run, design).items()]
    if not shares:
        return ["No one failure mode governs."]
    if len(shares) == 1:
        return [f"The failure mode that governs, with its share of the failures, is {shares[0]}."]
    listed = joined(shares) if len(shares) <= MOST_NAMED else first_few(shares)
    return [f"The failure modes that govern, with their shares of the failures, are {listed}."]


def _on_bounds(run: Run, design: int, misses: bool) -> str:
    if not (bounds := bounds_reached(run.study, design)):
        return "No parameter lies on a bound of its range."
    which = joined(f"{one.parameter.name} lies on its {one.side} bound of {value_label(one.value)}" for one in bounds)
    assert run.sizing
    if misses:
        if all(_levels_off(run.sizing, bound) for bound in bounds):
            return f"Here {which}, but Pf has levelled off there. Look for another way to make the design safer."
        return f"Here {which}, so a wider range may hold a safer design."
    costs = run.sizing.stand_in_costs if run.costs is None else run.costs.tolist()
    if sum(len(row.values) > 1 for row in run.study.parameters) == 1 and min(costs) < costs[design]:
        return f"Here {which}."  # The cheaper designs lie on the other side, and no parameter can be traded for it.
    return f"Here {which}, so a wider range may hold a {'leaner' if run.costs is None else 'cheaper'} design."


def _levels_off(sizing: Sizing, bound: Bound) -> bool:
    """Whether Pf at the bound lies within the interval of the point that is halfway along the parameter's profile."""
    profile = next((one for one in sizing.profiles if one.parameter == bound.parameter.name), None)
    if profile is None or len(profile.values) < 3:
        return False
    at_bound = profile.pf[-1 if bound.side == "upper" else 0]
    middle = len(profile.values) // 2
    return 0 < profile.low[middle] <= at_bound <= profile.high[middle]


def sizing_warnings(run: Run) -> list[Finding]:
    """A warning for each parameter along which Pf both rises and falls."""
    if not (sizing := run.current_sizing):
        return []
    return [
        finding(
            "not-monotone",
            f"Pf is not monotone in {profile.parameter}: it turns near {value_label(value)}. So a cheaper design may "
            f"exist that the search did not find, and a larger {profile.parameter} is not always safer. "
            "Size a narrower range on each side of that value, and compare.",
            about=profile.parameter,
        )
        for profile in sizing.profiles
        if (value := turning_value(profile)) is not None
    ]


def profile_figure(run: Run, choice: Choice) -> list[Figure]:
    """Beta against each parameter through the chosen design."""
    if not (sizing := run.current_sizing) or not sizing.profiles:
        return []
    rows = {row.name: row for row in run.study.parameters}
    panels = [_panel(run, choice, sizing.chosen, rows[one.parameter], one) for one in sizing.profiles]
    caption = (
        f"The lines and their 95% bands come from samples drawn for {design_label(run.study.designs[sizing.chosen])}, "
        "so they give no verdict. They leave out the values at which those samples cannot tell beta."
    )
    if len(rows) > 1:
        caption += " The other parameters are held as in that design."
    return [Figure("beta", "Reliability index along each design parameter", panels, caption)]


def profile_betas(profile: Profile) -> Floats:
    """(3, points): beta and the lower and upper end of its interval. They are NaN where a point is too rough."""
    betas = np.array([list(map(reliability_index, part)) for part in (profile.pf, profile.high, profile.low)])
    return np.where(betas[2] - betas[1] < _WIDEST_BAND, betas, math.nan)


def _panel(run: Run, choice: Choice, design: int, parameter: DesignParameter, profile: Profile) -> Panel:
    names = [value_label(value) for value in profile.values] if parameter.has_names else []
    x = np.arange(len(names), dtype=float) if names else np.array(profile.values, float)
    beta, low, high = profile_betas(profile)
    target = reliability_index(run.study.settings.target or 0)
    own = x[profile.values.index(run.study.designs[design][parameter.name])]
    label = "chosen" if choice.verdicts[design] == "meets" else "best found"
    layers: list[Layer] = [
        Line(x, beta, band=(low, high), markers=True),
        Rule("y", target, f"target, {target:.2f}"),
        Points([own], [run.estimates[design, SYSTEM].beta], label, kind="star"),
    ]
    return Panel(layers, with_unit(parameter.name, parameter.unit), "Reliability index β", x_names=names)
