"""The findings that a verdict leaves open, each with what would settle it."""

import math
from dataclasses import replace

import numpy as np

from geordb_xl.core.arrays import Flags
from geordb_xl.core.estimate import Estimate
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.methods import METHODS
from geordb_xl.core.run import SYSTEM, Run, direct_samples_needed
from geordb_xl.core.study import design_label
from geordb_xl.core.study_checks import FINEST_PRECISION
from geordb_xl.simulation import expected_evaluations
from geordb_xl.text.phrases import counted

_NAMED = 3  # So many undecided designs get a warning each. The rest are only counted.
_IMPRACTICAL = 1e4  # Nobody will draw more than this many times the present samples.
_MANY_SAMPLES = 1e6  # If it takes more to decide, the method 'auto' is suggested.


def only_sketched(run: Run) -> Flags:
    """(designs,): whether the Budget left the upper limit so far above Pf that most of Pf may not have been seen."""
    return run.budget_spent & (run.estimates.high[:, SYSTEM] > 10 * run.estimates.cautious_pf[:, SYSTEM])


def search_limit(run: Run, designs: list[int], target: float) -> list[Finding]:
    """The question for the first of these designs that may meet the target only because a way to fail was not seen."""
    for design in designs:
        verdict = run.estimates[design, SYSTEM].verdict(target)
        # The interval of direct samples allows for what they did not hit, so `undecided` already says it all.
        steered = run.samples_of(design).kind != "direct"
        if run.excluded_pf[design] > target and (verdict == "meets" or (verdict == "undecided" and steered)):
            label = design_label(run.study.designs[design])
            samples = counted(int(run.direct_samples[design]), "direct sample")
            basis = (
                f"After the update its samples are worth {samples}" if run.reweighted else f"It has {samples} on record"
            )
            again = _how_to_check(run, target)
            text = (
                f"Could {label or 'the design'} fail in a way that the search did not find, such as a thin weak layer "
                f"or a branch of an IF? {basis}, so a way to fail with a Pf of up to {run.excluded_pf[design]:.2g} "
                f"could have stayed hidden, and the target is {target:.2g}. To rule that out, {again}. Or, if you "
                "know that the calculation has no such jump, type search-limit and your reason in the Accepted table."
            )
            return [finding("search-limit", text, about=label)]
    return []


def surrogate_limit(run: Run, design: int) -> tuple[Finding, ...]:
    """The question that every run of a surrogate asks, since so few runs can never rule out a hidden way to fail."""
    if not run.surrogate:
        return ()
    label = design_label(run.study.designs[design])
    text = (
        f"Could {label or 'the design'} fail in a way that the surrogate has not seen, such as a thin weak layer or "
        f"another slip surface? It rests on {counted(run.surrogate.runs.count, 'true run')}, and a small region of "
        "failure can lie between them. If you know that the response has no such jump, type search-limit and your "
        "reason in the Accepted table. Otherwise give that way to fail a mode of its own."
    )
    return (finding("search-limit", text, about=label),)


def _how_to_check(run: Run, target: float) -> str:
    """What to do for enough direct samples, as a clause."""
    if run.reweighted:  # It is the new weights that thinned the samples, so the Budget may well be enough.
        method = "" if run.sizing or run.method == "auto" else " and the method 'auto'"
        return f"simulate this scenario itself, with `geordb {run.command}`{method}"
    budget = _budget_to_check(run, target)
    return f"run `geordb size --budget {budget}`" if run.sizing else f"run with `--method auto --budget {budget}`"


def _budget_to_check(run: Run, target: float) -> int:
    """A Budget with which `auto` can usually search every design and check one, rounded up to two figures."""
    unlimited = replace(run.study, settings=replace(run.study.settings, method="auto", budget=None))
    search = max(2 * expected_evaluations(unlimited, None), run.evaluations if run.method == "auto" else 0)
    budget = search + direct_samples_needed(target)
    step = 10 ** (len(str(budget)) - 2)
    return math.ceil(budget / step) * step


def undecided(run: Run, doubtful: Flags, optimal: int | None, target: float) -> list[Finding]:
    """One warning for each design in doubt, those that bear on the choice first."""
    costs = np.zeros(len(doubtful)) if run.costs is None else run.costs
    designs = sorted(np.flatnonzero(doubtful).tolist(), key=lambda design: (design != optimal, costs[design]))
    findings = []
    for design in designs[:_NAMED]:
        low, high = run.estimates[design, SYSTEM].interval
        label = design_label(run.study.designs[design]) or "the design"
        why = f"its 95% interval, {low:.2e} to {high:.2e}, includes it"
        if high < target:
            why = "the surrogate puts it below, but no clean audit bears that out"
        findings.append(
            finding(
                "undecided",
                f"It is undecided whether {label} meets the target of {target:.2g}: {why}. "
                f"{_deciding(run, design, target)}",
                about=design_label(run.study.designs[design]),
            )
        )
    if len(designs) > _NAMED:
        findings.append(finding("undecided", f"In all, {len(designs):,} designs are undecided."))
    return findings


def _deciding(run: Run, design: int, target: float) -> str:
    """A sentence of advice on how to settle whether an undecided design meets the target."""
    estimate, unit = run.estimates[design, SYSTEM], METHODS[run.method].count_unit
    samples = run.samples_of(design)
    if samples.possible_failures:
        return "The interval allows for calculations that only Excel can do, so the engine 'excel' may decide it."
    if run.reweighted:
        return f"A run of this scenario itself, with `geordb {run.command}`, may decide it."
    if run.surrogate and not run.surrogate.audits.covers(design):
        return "It had no audit. A run of this design alone would give it one."
    if not run.may_meet[design]:
        return "Its audit was not clean, so a larger Budget or another method is needed to decide it."
    if only_sketched(run)[design] or (run.budget_spent and not estimate.cov <= (run.study.settings.precision or 0)):
        return "A larger Budget may decide it."
    if estimate.bound and run.levels:
        return "A lower Smallest Pf, or the method 'auto', may decide it."
    seen = "Too few samples failed." if estimate.pf else "No way to fail was found."
    if estimate.bound and run.sizing:
        return f"{seen} A Budget of {_budget_to_check(run, target):,} should decide it."
    if estimate.bound and not unit:
        # With no failure, n samples bound Pf by 3 / n, so 6 / target of them bound it by half the target.
        return f"{seen} About {_rounded(6 / target):,.0f} samples of 'mcs' should decide it."
    label = design_label(run.study.designs[design])
    if samples.kind != "direct" and any(one.code == "missed-region" and one.where == label for one in run.findings):
        return "A way to fail was missed at first, or was not sampled well. The method 'mcs' may decide it."
    return _more_samples(run, estimate, target)


def _more_samples(run: Run, estimate: Estimate, target: float) -> str:
    """Advice on the number of samples, or the Precision, that would narrow the interval enough."""
    unit = METHODS[run.method].count_unit
    factor = _factor_to_decide(estimate, target)
    if estimate.bound and factor > _IMPRACTICAL:
        return "It would take a great many more samples to decide it. The method 'auto' needs far fewer."
    precision = estimate.cov / math.sqrt(factor)
    if precision < FINEST_PRECISION:
        return "It is so near the target that no practical number of samples would decide it."
    count = factor * (run.levels[0].samples if run.levels else run.drawn)
    what = f"About {_rounded(count):,.0f} {unit}" if unit else f"A Precision of {_rounded(100 * precision):g}%"
    advice = f"{what} should decide it."
    if not estimate.bound and abs(target - estimate.pf) < _least_gap(estimate):
        within = _rounded(100 * _least_gap(estimate) / target)
        advice = f"More samples would decide it. {what} should do, unless Pf is within {within:g}% of the target."
    if unit and count > _MANY_SAMPLES and run.engine != "external":
        advice += " The method 'auto' would need far fewer."
    return advice


def _rounded(number: float) -> float:
    return float(f"{number:.2g}")


def _factor_to_decide(estimate: Estimate, target: float) -> float:
    """The factor on the number of samples that would bring the interval clear of the target, with some to spare."""
    low, high = estimate.interval
    if estimate.bound:
        return 2 * high / target
    gap = abs(target - estimate.pf)
    half_width = high - estimate.pf if estimate.pf < target else estimate.pf - low
    if gap < _least_gap(estimate):  # The true Pf may lie on either side, so the interval is taken as symmetric.
        gap = _least_gap(estimate)
        half_width = 1.96 * estimate.pf * estimate.cov
    # Three times the bare minimum decides in nine runs of ten, if the true Pf is so far from the target.
    return 3 * (half_width / gap) ** 2 if gap else math.inf


def _least_gap(estimate: Estimate) -> float:
    """Half the standard error. An estimate that is nearer to the target than this is so by chance."""
    return estimate.pf * estimate.cov / 2
