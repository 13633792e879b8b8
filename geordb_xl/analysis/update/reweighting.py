"""A new scenario from the old samples, with no model evaluation.

Cao et al. (2019), "Values of Monte Carlo samples for geotechnical reliability-based design", Eq. (6): each
sample's weight is multiplied by the ratio of the new joint density to the old.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from geordb_xl.analysis.update.density_ratio import RatioTail, density_ratio, reweighted_events
from geordb_xl.analysis.update.limits import TOO_FEW_SAMPLES, simulate_instead, unreachable
from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import raise_faults, refusal
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.core.study import Study, design_label
from geordb_xl.probability.joint import Joint, joint_distribution
from geordb_xl.simulation.estimates import FEW_FAILURES, effective_count, from_average, stacked, widened, with_bounds
from geordb_xl.simulation.weighting import WeightedSamples, Weighting

TOO_FEW_FAILURES = 5  # With fewer effective failures the variance cannot be trusted, and only a bound is given.
LEAST_CAPTURED = 0.7  # A scenario is refused if the new weights, which should sum to 1, sum to less than this.
_SEARCHED_TO = 1.5  # Before importance sampling, regions are searched for out to this many times the system's beta.


@dataclass(frozen=True)
class Update:
    """A run before and after it is reweighted to a new scenario."""

    before: Run
    after: Run  # the new study and estimates, with the old samples: it is shown, never stored
    effective_samples: float  # of a design, on average
    effective_failures: Floats  # (designs, 1 + modes)


def reweight(run: Run, study: Study) -> Update:
    """Estimate the run's probabilities for `study`, which has the same rows in the same order, but other statistics."""
    old = joint_distribution(run.study)
    new = joint_distribution(study)
    raise_faults(unreachable(run, study, old, new))
    ratios = {id(samples): density_ratio(old, new, samples.values) for samples in run.samples}
    tail = RatioTail(old, new, run.seed)
    modes = len(study.mode_names)
    was, now = (old.to_normal(joint.to_physical(np.zeros((joint.dimension, 1)))) for joint in (old, new))
    shift = (now - was)[: len(old.marginals), 0]  # Only a discrete variable's median may map to a z other than 0.
    weighting = Weighting(run.samples, modes)
    estimates = []
    failures = []
    for design in range(study.design_count):
        samples = weighting.of(design)
        before = run.estimates.of_design(design)
        ratio = ratios[id(samples.source)][samples.index]
        failures.append(samples.effective_failures(ratio[samples.failing]))
        found = _estimates(samples, ratio, tail, before, failures[-1])
        estimates.append(_with_unsampled_mechanism(found, samples, before, _across_failure(shift, samples, old)))
    # Only the first set of samples is sure to cover the whole distribution, and not just the failure regions.
    first = run.samples[0]
    weighting = Weighting([first], modes)
    differs_by_design = bool(first.lineage) or first.drawn_design is not None
    distinct = map(weighting.of, range(study.design_count if differs_by_design else 1))
    old_count, new_count, captured = np.mean([_overlap(s, ratios[id(first)][s.index]) for s in distinct], axis=0)
    _require_near(run, old_count, new_count, captured)
    findings = _warnings(run, np.array(failures), new_count / max(old_count, 1), tail.index)
    after = replace(run, study=study, estimates=stacked(estimates), evaluations=0, reweighted=True, findings=findings)
    # A way to fail that the direct samples missed may lie just where the new statistics put more probability.
    after = replace(after, direct_samples=np.rint(3 / tail.worst_case(run.excluded_pf)).astype(np.int64))
    return Update(run, after, new_count, np.array(failures))


def _overlap(samples: WeightedSamples, ratio: Floats) -> tuple[float, float, float]:
    """The effective number of samples before and after, and the sum of the new weights, which should be 1.

    One freak weight does not condemn a scenario: for this count, weights are cut off as by Ionides (2008),
    "Truncated importance sampling".
    """
    weights = samples.weights * ratio
    cut = np.minimum(weights, weights.sum() / math.sqrt(max(samples.effective_count, 1)))
    return samples.effective_count, effective_count(cut), float(weights.sum())


def _estimates(samples: WeightedSamples, ratio: Floats, tail: RatioTail, old: Estimates, failures: Floats) -> Estimates:
    """One design's new estimates. With too few failures, the upper limit allows for the worst that was missed."""
    found = from_average(reweighted_events(samples, ratio, tail), rule_of_three=0, samples=samples.effective_count)
    if samples.possible:
        possible = reweighted_events(samples.at_worst, ratio, tail)
        found = widened(found, from_average(possible, rule_of_three=0, samples=samples.effective_count))
    bound = old.bound | (failures < TOO_FEW_FAILURES)
    # The old interval may have allowed for more than its samples show, such as a region that could not be sampled.
    beyond = 0.0 if samples.equal else np.maximum(old.high - samples.estimates(rule_of_three=0).high * (1 + 1e-9), 0)
    missed = tail.worst_case(np.maximum(beyond, np.where(bound, old.rule_of_three, 0)))
    most = np.where(bound, tail.worst_case(old.high), 1)
    allowance = np.maximum(np.minimum(found.high + missed, most) - found.high, 0)
    allowance[SYSTEM] = allowance.max()  # What a mode may have missed, the system may have missed too.
    high = np.minimum(found.high + allowance, most)
    high = np.maximum(np.minimum(high, high[SYSTEM]), found.pf)  # No mode is likelier than the system.
    shares = samples.given(ratio).failed_calculation_shares()
    failed = np.where(np.isnan(old.pf_failed_calculations), np.nan, shares * found.pf)
    return with_bounds(replace(found, high=high, pf_failed_calculations=failed), bound, 0)


def _across_failure(shift: Floats, samples: WeightedSamples, old: Joint) -> float:
    """How far the median has moved in normal space, leaving out its move towards or away from the failures seen."""
    if not (shift.any() and len(samples.failing)):
        return float(np.linalg.norm(shift))
    # About a thousand failure samples are enough to give their mean direction.
    some = samples.failing[:: 1 + len(samples.failing) // 1000]
    direction = old.to_normal(samples.values[:, some])[: len(shift)] @ samples.weights[some]
    direction /= np.linalg.norm(direction) or 1
    return float(np.linalg.norm(shift - (shift @ direction) * direction))


def _with_unsampled_mechanism(found: Estimates, samples: WeightedSamples, old: Estimates, shift: float) -> Estimates:
    """Allow for a mechanism, as inside a MIN, that was too rare to be sampled.

    The change may favour it. And beside the old Pf it did not matter, but it does in so far as the change lowers Pf.
    """
    beta = -scipy.special.ndtri(np.clip(old.rule_of_three, 1e-100, 0.5))
    if samples.source.kind == "importance":
        beta = np.maximum(beta, -_SEARCHED_TO * scipy.special.ndtri(old.high[SYSTEM]))
    unsampled = scipy.special.ndtr(-beta)
    gain = scipy.special.ndtr(shift - beta) - unsampled
    if found.pf[SYSTEM] < old.low[SYSTEM]:
        gain[SYSTEM] += unsampled[SYSTEM] * (1 - found.pf[SYSTEM] / old.low[SYSTEM])
    return replace(found, high=np.minimum(found.high + np.where(found.bound, 0, gain), 1))


def _require_near(run: Run, old_count: float, new_count: float, captured: float) -> None:
    """Refuse a scenario that the samples do not cover. `captured` is the mean density ratio, which is 1 if they do."""
    if new_count < min(TOO_FEW_SAMPLES, old_count / 2) or captured < LEAST_CAPTURED:
        cause = (
            f"The new scenario is too far from the stored one: of {old_count:,.0f} samples a design, "
            f"in effect only {new_count:,.0f} bear on it, and they cover about {min(captured, 1):.0%} of it."
        )
        raise refusal("", cause, simulate_instead(run))


def _warnings(run: Run, failures: Floats, share: float, tail_index: float) -> tuple[Finding, ...]:
    findings = []
    if share < 0.05:
        findings.append(
            finding(
                "far-scenario",
                f"The new scenario is far from the stored one: only {share:.1%} of the samples "
                f"still count, and failures that they missed may now matter. {simulate_instead(run)}",
            )
        )
    # Above this index the density ratio has no finite variance.
    elif tail_index > 0.5:
        findings.append(
            finding(
                "far-scenario",
                "The new scenario is wider than the stored one in some direction, so small probabilities tend to come "
                "out low; their intervals are widened for that. "
                f"Confirm the final design with `geordb {run.command}`.",
            )
        )
    few = np.flatnonzero(failures[:, SYSTEM] < FEW_FAILURES)
    if len(few):
        first = design_label(run.study.designs[few[0]])
        which = f"{len(few)} of the designs (the first: {first})" if first else "the design"
        findings.append(
            finding(
                "few-samples",
                f"The effective number of failure samples is below {FEW_FAILURES} for {which}, so the updated "
                f"probability is rough; below {TOO_FEW_FAILURES} it is given as a bound. {simulate_instead(run)}",
            )
        )
    return tuple(findings)
