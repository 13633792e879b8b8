"""What is known of one design, and the Run that takes it in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.run import Run, Samples
from geordb_xl.core.study import design_label
from geordb_xl.simulation.adaptive.density import by_event
from geordb_xl.simulation.evaluator import Evaluator
from geordb_xl.simulation.failed_calculations import calculation_warnings
from geordb_xl.simulation.regions.region import FailureRegion
from geordb_xl.simulation.regions.survey import failure_points, searched_events
from geordb_xl.simulation.weighting import WeightedSamples

_SMALL = 0.1  # A region is small if it has less than this share of its event's probability.
_NAMED = 3  # Only this many warnings about single designs are shown, and the rest are counted.


@dataclass(frozen=True)
class DesignSolution:
    """What is known of one design. The estimates are (1 + modes,)."""

    estimates: Estimates
    samples: Samples
    drawn: int  # This is 0 if the samples are those that the run has already.
    findings: tuple[Finding, ...] = ()  # Each follows the words "For this design,".


def overlooked(
    evaluator: Evaluator,
    chains: WeightedSamples,
    regions: Sequence[FailureRegion],
    probabilities: Sequence[float] | Floats,
) -> Floats:
    """(1 + modes,): the probability of those regions to which the chains give under a third of their probability.

    Chains visit many small regions unevenly, and are still right on the whole. So those are judged together.
    """
    points = dict(zip(searched_events(evaluator.problem.study), failure_points(evaluator, chains), strict=True))
    pf = chains.at_worst.probabilities()
    expected = np.array(probabilities, float)
    events = np.array([region.event for region in regions], int)
    shares = [region.covers(points[region.event]).sum() / max(points[region.event].shape[1], 1) for region in regions]
    seen = pf[events] * shares
    is_missed = seen < expected / 3
    for event in np.unique(events):
        small = (events == event) & (expected < _SMALL * pf[event])
        is_missed[small] = seen[small].sum() < expected[small].sum() / 3
    return by_event(regions, expected * is_missed, len(pf))


def allowing_for(solved: DesignSolution, missed: Floats) -> DesignSolution:
    """Widen the intervals for regions that were found, but could not be sampled well."""
    estimates = solved.estimates
    if not np.any(matters := missed > (estimates.high - estimates.pf) / 2):
        return solved
    high = np.where(matters, np.minimum(estimates.high + 2 * missed, 1), estimates.high)
    warning = finding(
        "missed-region",
        "there seems to be a way to fail that could not be sampled well, so the interval is widened by a rough "
        "allowance for it. Give each mechanism a failure mode of its own, or check with the method 'mcs'.",
    )
    return replace(solved, estimates=replace(estimates, high=high), findings=(*solved.findings, warning))


def with_solved(run: Run, solved: Mapping[int, DesignSolution], evaluator: Evaluator) -> Run:
    """The run with these designs' own samples, estimates and warnings, and all the evaluator's calculations."""
    account = evaluator.account
    estimates = Estimates(*(part.copy() for part in vars(run.estimates).values()))
    direct = run.direct_samples.copy()
    sets, findings = [], []
    for design, own in solved.items():
        if own.drawn:  # Its own direct samples may include those that the designs share, so the two are not added.
            own_direct = own.drawn if own.samples.kind == "direct" else own.samples.direct_counts[0]
            direct[design] = max(direct[design], own_direct)
            sets.append(replace(own.samples, designs=np.array([design])))
        for whole, row in zip(vars(estimates).values(), vars(own.estimates).values(), strict=True):
            whole[design] = row
        label = design_label(run.study.designs[design])
        findings += [
            finding(one.code, f"For {label or 'this design'}, {one.message}", about=label) for one in own.findings
        ]
    if len(findings) > _NAMED:
        findings[_NAMED:] = [finding("missed-region", f"There are {len(findings):,} such warnings in all.")]
    if any(own.samples.count < own.drawn for own in solved.values()):
        findings.append(
            finding(
                "samples-not-kept",
                "The probabilities use all the samples, but only the first were kept: update, explain and system will "
                "use those.",
            )
        )
    return replace(
        run,
        drawn=run.drawn + sum(own.drawn for own in solved.values()),
        direct_samples=direct,
        evaluations=account.spent,
        errors=account.tally.errors,
        unknown=account.tally.unknown,
        estimates=estimates,
        samples=(*run.samples, *sets),
        findings=(*calculation_warnings(evaluator.problem, account.tally), *findings),
    )
