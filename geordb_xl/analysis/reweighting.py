"""A new scenario from the old samples, with no model evaluation.

Cao et al. (2019), "Values of Monte Carlo samples for geotechnical reliability-based design", Eq. (6): each
sample's weight is multiplied by the ratio of the new joint density to the old.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.analysis.importance import RatioTail, density_ratio, reweighted_events
from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import Fault, raise_faults, refusal
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.core.study import Study, design_label
from geordb_xl.probability.joint import Joint, joint_distribution
from geordb_xl.simulation.estimates import Average, from_average, stacked, unseen_bound
from geordb_xl.simulation.weighting import WeightedSamples, Weighting, effective_count

FEW_FAILURES = 30  # Below this effective number, an estimate draws a warning.
TOO_FEW_FAILURES = 5  # Below this, its own variance cannot be trusted, and only a bound is given.
TOO_FEW_SAMPLES = 30
LEAST_CAPTURED = 0.7
_RUN_AGAIN = "Simulate this scenario itself, with `geordb run`."


@dataclass(frozen=True)
class Update:
    before: Run
    after: Run  # the new study and estimates, with the old samples: it is shown, never stored
    effective_samples: float  # of a design, on average
    effective_failures: Floats  # (designs, 1 + modes)


def reweight(run: Run, study: Study) -> Update:
    """`study` has the run's rows in the run's order, with other statistics."""
    old, new = joint_distribution(run.study), joint_distribution(study)
    raise_faults(_support_faults(run.study, study, old, new))
    ratio, tail = density_ratio(old, new, run.samples.values), RatioTail(old, new, run.seed)
    weighting = Weighting(run.samples, len(study.mode_names))
    estimates, failures = [], []
    overlaps: list[tuple[float, float, float]] = []
    for design in range(study.design_count):
        samples = weighting.of(design)
        average, counts = reweighted_events(samples, ratio[samples.index], tail)
        estimates.append(_estimates(average, counts, samples.effective_count, run.estimates.high[design], tail))
        failures.append(counts)
        if samples.error or run.samples.design is not None or not overlaps:  # Or else all designs are alike.
            overlaps.append(_overlap(samples, ratio[samples.index]))
    old_count, new_count, captured = np.mean(overlaps, axis=0)
    _require_near(old_count, new_count, captured)
    warnings = _warnings(study, np.array(failures), new_count / old_count, tail.index)
    after = replace(run, study=study, estimates=stacked(estimates), evaluations=0, warnings=warnings)
    return Update(run, after, new_count, np.array(failures))


def _overlap(samples: WeightedSamples, ratio: Floats) -> tuple[float, float, float]:
    """The effective number of samples before and after, and the sum of the new weights, which should be 1.

    One freak weight does not condemn a scenario: for this count, weights are cut off as by Ionides (2008),
    "Truncated importance sampling".
    """
    weights = samples.weights * ratio
    cut = np.minimum(weights, weights.sum() / math.sqrt(max(samples.effective_count, 1)))
    return samples.effective_count, effective_count(cut), float(weights.sum())


def _estimates(average: Average, failures: Floats, samples: float, old_high: Floats, tail: RatioTail) -> Estimates:
    """With too few failures, allow for a part of the event that the old samples missed altogether."""
    found, bound = from_average(average, unseen=0, samples=samples), failures < TOO_FEW_FAILURES
    missed = tail.worst_case(np.minimum(old_high, unseen_bound(samples)))
    high = np.where(bound, np.minimum(found.high + missed, tail.worst_case(old_high)), found.high)
    return replace(found, low=np.where(bound, 0, found.low), high=np.maximum(high, found.pf), bound=bound)


def _support_faults(before: Study, after: Study, old: Joint, new: Joint) -> list[Fault]:
    faults = [
        field.fault("name", f"The random field '{field.name}' has changed; fields cannot be updated.", _RUN_AGAIN)
        for was, field in zip(before.fields, after.fields, strict=True)
        if replace(was, unit="") != replace(field, unit="")
    ]
    for variable, was, now in zip(after.variables, old.marginals, new.marginals, strict=True):
        (old_low, old_high), (low, high), slack = was.support, now.support, 1e-12 * was.sd
        if low < old_low - slack or high > old_high + slack:
            cause = (
                f"'{variable.name}' now ranges from {low:g} to {high:g}, but the stored samples could only lie "
                f"from {old_low:g} to {old_high:g}, and say nothing of the rest."
            )
            faults.append(variable.fault("distribution", cause, _RUN_AGAIN))
        elif was.sd and not now.sd:
            cause = f"'{variable.name}' is now a constant, and no stored sample has exactly that value."
            faults.append(variable.fault("distribution", cause, _RUN_AGAIN))
    return faults


def _require_near(old_count: float, new_count: float, captured: float) -> None:
    """`captured` is the mean density ratio, which is 1 if the samples cover the new distribution."""
    if new_count < min(TOO_FEW_SAMPLES, old_count / 2) or captured < LEAST_CAPTURED:
        cause = (
            f"The new scenario is too far from the stored one: of {old_count:,.0f} samples a design, "
            f"in effect only {new_count:,.0f} bear on it, and they cover about {min(captured, 1):.0%} of it."
        )
        raise refusal("", cause, _RUN_AGAIN)


def _warnings(study: Study, failures: Floats, share: float, tail_index: float) -> tuple[str, ...]:
    warnings = []
    if share < 0.05:
        warnings.append(
            f"The new scenario is far from the stored one: only {share:.1%} of the samples "
            f"still count, and failures that they missed may now matter. {_RUN_AGAIN}"
        )
    elif tail_index > 0.5:
        warnings.append(
            "The new scenario is wider than the stored one in some direction, so small probabilities tend to come "
            "out low; their intervals are widened for that. Confirm the final design with `geordb run`."
        )
    if len(few := np.flatnonzero(failures[:, SYSTEM] < FEW_FAILURES)):
        first = design_label(study.designs[few[0]])
        which = f"{len(few)} of the designs (the first: {first})" if first else "the design"
        warnings.append(
            f"The effective number of failure samples is below {FEW_FAILURES} for {which}, so the updated "
            f"probability is rough; below {TOO_FEW_FAILURES} it is given as a bound. {_RUN_AGAIN}"
        )
    return tuple(warnings)
