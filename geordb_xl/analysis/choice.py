"""Which designs meet the target, and which of those is the cheapest."""

from dataclasses import dataclass

import numpy as np

from geordb_xl.analysis.doubts import only_sketched, search_limit, surrogate_limit, undecided
from geordb_xl.core.arrays import Flags, Floats
from geordb_xl.core.estimate import Verdict
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.core.sizing import WORTHWHILE, Sizing
from geordb_xl.core.study import Study
from geordb_xl.probability.joint import joint_distribution

EQUAL_COSTS = 1e-9  # Costs that differ by less than this share are equal, so that rounding does not decide a tie.


@dataclass(frozen=True)
class Choice:
    """The designs that meet the target, and the best of them.

    With no target, `feasible` is None. With several designs and no cost, `optimal` is None.
    """

    feasible: Flags | None  # (designs,)
    doubtful: Flags  # (designs,): the verdict is `undecided`
    optimal: int | None
    focus: int  # the design to show: the optimal one, or else the safest
    findings: tuple[Finding, ...]
    verdicts: tuple[Verdict | None, ...] = ()  # None with no target
    cheapest_meeting: int | None = None  # the cheapest design whose verdict is `meets`


def choose_design(run: Run) -> Choice:
    """A design is feasible when its system's Pf, taken with caution, is below the target."""
    estimates = run.estimates
    target = run.study.settings.target
    count = run.study.design_count
    pf = estimates.cautious_pf[:, SYSTEM]
    # A design that is shown to miss the target comes last.
    safest = int(np.lexsort((pf, estimates.low[:, SYSTEM] > (target or 1)))[0])
    if target is None:
        return Choice(None, np.zeros(count, bool), None, safest, surrogate_limit(run, safest), (None,) * count)
    verdicts = tuple(estimates[design, SYSTEM].verdict(target) for design in range(count))
    scattered = has_scatter(run.study)
    may_meet = run.may_meet & scattered
    verdicts = tuple("undecided" if own == "meets" and not may_meet[at] else own for at, own in enumerate(verdicts))
    meeting = np.array(verdicts) == "meets"
    feasible = (pf < target) & scattered & (meeting | ~only_sketched(run))
    doubtful = np.array(verdicts) == "undecided"
    costs = np.zeros(1) if count == 1 and run.costs is None else run.costs
    if run.sizing:
        costs = np.array(run.sizing.stand_in_costs) if costs is None and run.sizing.stand_in_costs else costs
        optimal = _sized(run.sizing, feasible, meeting, pf, costs)
    else:
        optimal = cheapest(feasible, pf, costs)
    bearing = _bearing_on(safest if optimal is None else optimal, costs, count)
    telling = doubtful & bearing if run.current_sizing else doubtful
    if run.surrogate:  # The dearer designs are left without an audit on purpose.
        telling = telling & (may_meet | bearing)
    findings = undecided(run, telling, optimal, target) if scattered else []
    if feasible.any() and optimal is None:
        findings.append(
            finding("no-cost", "There is no Cost setting, so the cheapest of the designs cannot be chosen.")
        )
    focus = safest if optimal is None else optimal
    cheapest_meeting = cheapest(meeting, pf, costs)
    if run.surrogate:
        findings += surrogate_limit(run, focus)
    elif scattered:
        findings += search_limit(run, [focus] if cheapest_meeting is None else [focus, cheapest_meeting], target)
    return Choice(feasible, doubtful, optimal, focus, tuple(findings), verdicts, cheapest_meeting)


def has_scatter(study: Study) -> bool:
    """Whether any input varies. If none does, a run is one calculation, and cannot show that a target is met."""
    return bool(joint_distribution(study).sds.any())


def cheapest(feasible: Flags, pf: Floats, costs: Floats | None) -> int | None:
    """The cheapest of the feasible designs, and among equal costs the safest. None without costs, or if none is."""
    if costs is None or not feasible.any():
        return None
    least = costs[feasible].min()
    equal = feasible & (costs <= least + EQUAL_COSTS * abs(least))
    return int(np.argmin(np.where(equal, pf, np.inf)))


def _sized(sizing: Sizing, feasible: Flags, meeting: Flags, pf: Floats, costs: Floats | None) -> int | None:
    """The optimal design of a run of `size`, whose neighbours are often undecided: one that meets goes before them."""
    if meeting.any():
        return cheapest(meeting, pf, costs)
    return sizing.chosen if feasible[sizing.chosen] else cheapest(feasible, pf, costs)


def _bearing_on(design: int, costs: Floats | None, count: int) -> Flags:
    """This design, and those that would be worth having in its place."""
    itself = np.arange(count) == design
    return itself if costs is None else itself | (costs < costs[design] - WORTHWHILE * abs(costs[design]))
