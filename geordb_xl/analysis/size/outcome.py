"""What a run of `size` shows about its chosen design: the modes that govern, the bounds, and the shape of Pf."""

from dataclasses import dataclass

import numpy as np

from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.core.sizing import Profile
from geordb_xl.core.study import DesignParameter, DesignValue, Study

GOVERNING_SHARE = 0.1  # A mode governs if it occurs in this share of the design's failures.


@dataclass(frozen=True)
class Bound:
    """A parameter whose value is the least or the greatest that the study allows."""

    parameter: DesignParameter
    value: DesignValue
    side: str  # "lower" or "upper"


def governing_modes(run: Run, design: int) -> dict[str, float]:
    """The share of the design's failures in which each governing mode occurs, the greatest first."""
    estimates = run.estimates.of_design(design)
    if estimates.bound[SYSTEM]:
        return {}
    shares = np.where(estimates.bound[1:], 0, np.minimum(estimates.pf[1:] / estimates.pf[SYSTEM], 1))
    ranked = np.argsort(-shares, kind="stable")
    return {run.study.mode_names[mode]: float(shares[mode]) for mode in ranked if shares[mode] >= GOVERNING_SHARE}


def bounds_reached(study: Study, design: int) -> list[Bound]:
    """Names have no order, so only the numeric parameters that vary can lie on a bound."""
    return [
        Bound(parameter, value, "lower" if value == min(parameter.values) else "upper")
        for parameter, value in zip(study.parameters, study.designs[design].values(), strict=True)
        if len(parameter.values) > 1 and not parameter.has_names
        if value in (min(parameter.values), max(parameter.values))
    ]


def turning_value(profile: Profile) -> DesignValue | None:
    """A value at which Pf is clearly higher than somewhere on each side of it, or clearly lower. None if there is none.

    Of several, it is the one at which the profile turns: the highest of the high ones, or the lowest of the low.
    """
    if any(isinstance(value, str) for value in profile.values):
        return None
    low, high = profile.low, profile.high
    inner = range(1, len(profile.values) - 1)
    if peaks := [at for at in inner if low[at] > max(min(high[:at]), min(high[at + 1 :]))]:
        return profile.values[max(peaks, key=profile.pf.__getitem__)]
    if dips := [at for at in inner if high[at] < min(max(low[:at]), max(low[at + 1 :]))]:
        return profile.values[min(dips, key=profile.pf.__getitem__)]
    return None


def shortfall(budget: int | None, *, short_of_budget: bool, settled: bool) -> list[Finding]:
    """The warning for a search that did not come to its own end, if it did not."""
    if short_of_budget:
        text = (
            f"The Budget of {budget:,} evaluations cut the search short. The verdicts hold, but a better design may "
            "exist. A larger Budget would tell."
        )
        return [finding("budget-spent", text)]
    if settled:
        return []
    text = (
        "The search did not settle on one design, since its guesses at Pf kept proving wrong. The verdicts hold, but a "
        "better design may exist. Size a narrower range around this one."
    )
    return [finding("search-unfinished", text)]
