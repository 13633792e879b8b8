"""Warnings about the outcome of a search for design points. `form` and `explain` share them."""

from collections.abc import Iterable

import numpy as np

from geordb_xl.analysis.design_points.of_events import EventDesignPoints, Searcher
from geordb_xl.analysis.design_points.partial_factors import Factoring
from geordb_xl.core.findings import Finding, finding
from geordb_xl.probability.distributions import characteristic_sets_mean
from geordb_xl.probability.tabulated import Discrete
from geordb_xl.text.phrases import first_few

_CLEAR_SLOPE = 0.1  # A variable with a smaller slope matters too little for its side to draw a warning.
# A point that the compiler cannot calculate may have decided a design point if it is at most this much further out, in
# SDs. That is the accuracy of a search by bisection.
_AT_THE_POINT = 0.1


def search_doubts(factoring: Factoring, search: EventDesignPoints, subject: str) -> dict[str, Finding]:
    """Warnings by their kind. `subject` names the mode, as in `'sliding' (B = 2)`."""
    doubts = _of_the_outcome(factoring, search, subject)
    pairs = zip(factoring.study.variables, factoring.joint.marginals, strict=True)
    if stepped := [f"'{variable.name}'" for variable, marginal in pairs if isinstance(marginal, Discrete)]:
        doubts["discrete"] = finding(
            "design-point",
            f"FORM follows slopes, and a discrete variable has none: {first_few(stepped)}. It takes one value of each, "
            f"so the beta of {subject} may be far off. Rely on the Pf of a simulation.",
            about=subject,
        )
    return doubts


def _of_the_outcome(factoring: Factoring, search: EventDesignPoints, subject: str) -> dict[str, Finding]:
    if search.out_of_reach:
        found = "every point that it tried fails" if search.origin_fails else "no point that it tried fails"
        meaning = "It may always fail" if search.origin_fails else "It may be very safe, or unable to fail"
        text = f"FORM did not converge for {subject}: {found}. {meaning}."
        return {
            "out of reach": finding(
                "design-point", f"{text} Check that its response depends on the random variables.", about=subject
            )
        }
    if not (point := search.point):
        sign = "-" if search.origin_fails else ""
        return {
            "not converged": finding(
                "design-point",
                f"FORM did not converge for {subject}: its limit state may have a corner or steps. The "
                f"nearest point of it that was seen would give a beta of {sign}{search.nearest_beyond:.2f}, and there "
                "may be nearer ones. Rely on the Pf of a simulation.",
                about=subject,
            )
        }
    doubts = {}
    if point.found_by == "bisection":
        doubts["bisection"] = finding(
            "design-point",
            f"FORM did not converge along the gradient of {subject}, as happens with rounding, a pass or fail "
            "response, or a calculation that fails. Its design point was found by bisection, and is good to about "
            "0.1 SD.",
            about=subject,
        )
    if len(search.points) > 1:
        doubts["second point"] = _second_point(factoring, search, subject)
    if search.enclosed and len(point.u) > 1:
        state = "are safe" if search.origin_fails else "fail"
        doubts["enclosed"] = finding(
            "design-point",
            f"The limit state of {subject} is far from a plane: most points that were tried in other directions "
            f"{state} too. FORM's Pf may be far too {'high' if search.origin_fails else 'low'}. Rely on a simulation.",
            about=subject,
        )
    for variable, slope in zip(factoring.study.variables, factoring.slopes(point), strict=True):
        if slope < -_CLEAR_SLOPE and variable.fractile is None and characteristic_sets_mean(variable):
            cause = (
                f"High values of '{variable.name}' are the unfavourable ones for {subject}, but its Characteristic "
                "value was taken as a low fractile, which puts its mean above that value."
            )
            doubts[variable.name + " fractile"] = variable.finding(
                "characteristic", "fractile", cause, "Give its Fractile, such as 95%."
            )
    return doubts


def unknown_doubts(searcher: Searcher, searches: Iterable[EventDesignPoints]) -> list[Finding]:
    """A warning if the compiler could not calculate a response at the distance of a design point, or nearer."""
    if searcher.nearest_unknown >= max((search.nearest_beyond for search in searches), default=0) + _AT_THE_POINT:
        return []
    counted = "failures, so a beta may be too small" if searcher.unknown_fails else "safe, so a beta may be too large"
    return [
        finding(
            "unknown-calculations",
            f"The compiler could not calculate a response at some points, the nearest {searcher.nearest_unknown:.2f} "
            f"SDs from the medians. FORM counts them as {counted}. Use the engine 'excel'.",
        )
    ]


def _second_point(factoring: Factoring, search: EventDesignPoints, subject: str) -> Finding:
    """The warning for a second design point. It names the variable whose alpha differs most between the two."""
    first, second = search.points[:2]
    at = int(np.argmax(np.nan_to_num(np.abs(factoring.alphas(first) - factoring.alphas(second)))))
    was = factoring.factors(first)[at]
    now = factoring.factors(second)[at]
    text = f"FORM found a second design point for {subject}, with a beta of {second.beta:.2f} beside {first.beta:.2f}"
    if at < len(factoring.study.variables):
        text += f": there {now.name} is {now.value:.4g} in place of {was.value:.4g}"
    more = f", of {len(search.points)} in all" if len(search.points) > 2 else ""
    return finding(
        "design-point",
        f"{text}. The mode's beta and partial factors describe only the first{more}. Rely on the Pf of a simulation.",
        about=subject,
    )
