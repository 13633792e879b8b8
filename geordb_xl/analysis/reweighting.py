"""A new scenario from the old samples, with no model evaluation.

Cao et al. (2019), "Values of Monte Carlo samples for geotechnical reliability-based design", Eq. (6): each
sample's weight is multiplied by the ratio of the new joint density to the old. We divide by the sum of the
new weights, so that no probability exceeds 1.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import Fault, raise_faults, refusal
from geordb_xl.core.estimate import Estimates
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.core.study import Study, design_label
from geordb_xl.probability.joint import Joint, joint_distribution
from geordb_xl.simulation.estimates import stacked, unseen_bound
from geordb_xl.simulation.weighting import WeightedSamples, Weighting

FEW_FAILURES = 30  # Below this effective number, an estimate draws a warning.
TOO_FEW_FAILURES = 5  # Below this, its own variance cannot be trusted, and only a bound is given.
TOO_FEW_SAMPLES = 30
LEAST_CAPTURED = 0.7
_PROBES = 20_000
_RUN_AGAIN = "Simulate this scenario itself, with `geordb run`."


@dataclass(frozen=True)
class Update:
    before: Run
    after: Run  # the new study and estimates, with the old samples: it is shown, never stored
    effective_samples: float  # of the design that has fewest
    effective_failures: Floats  # (designs, 1 + modes)


def reweight(run: Run, study: Study) -> Update:
    """`study` has the run's rows in the run's order, with other statistics."""
    old, new = joint_distribution(run.study), joint_distribution(study)
    raise_faults(_support_faults(run.study, study, old, new))
    ratio, worst_case = density_ratio(old, new, run.samples.values), WorstCase(old, new, run.seed)
    weighting = Weighting(run.samples, len(study.mode_names))
    estimates, failures, counts, captured = [], [], [], []
    for design in range(study.design_count):
        before = weighting.of(design)
        after = before.given(ratio[before.index])
        counts.append((before.effective_count, after.effective_count))
        captured.append(before.weights @ ratio[before.index])
        failures.append(after.effective_failures())
        estimates.append(_estimates(after, before, failures[-1], run.estimates.high[design], worst_case))
    old_count, new_count = np.min(counts, axis=0)
    _require_near(old_count, new_count, float(np.mean(captured)))
    warnings = _warnings(study, np.array(failures), old_count, new_count)
    after_run = replace(run, study=study, estimates=stacked(estimates), evaluations=0, warnings=warnings)
    return Update(run, after_run, new_count, np.array(failures))


def density_ratio(old: Joint, new: Joint, values: Floats) -> Floats:
    """f_new / f_old, by logarithms."""
    with np.errstate(invalid="ignore"):
        difference = new.log_density(values) - old.log_density(values)
    return np.exp(np.minimum(np.nan_to_num(difference, nan=0.0, neginf=-np.inf), 300))


class WorstCase:
    """The most that an event can gain in the new scenario, given only its probability in the old.

    By the lemma of Neyman and Pearson, that event is the set where the density ratio is largest. We measure
    it on probes from a widened copy of the new distribution, which need no model.
    """

    def __init__(self, old: Joint, new: Joint, seed: int) -> None:
        old, new = replace(old, fields=()), replace(new, fields=())
        width = 1 + 2 / math.sqrt(max(new.dimension, 3))
        u = width * np.random.default_rng(seed).standard_normal((new.dimension, _PROBES))
        log_weights = -0.5 * np.sum(u**2, axis=0) * (1 - width**-2)
        weights = np.exp(log_weights - log_weights.max())
        ratio = np.maximum(density_ratio(old, new, new.to_physical(u)), 1e-200)
        order = np.argsort(-ratio)
        self._new = np.r_[0, np.cumsum(weights[order])] / weights.sum()
        self._old = np.r_[0, np.cumsum((weights / ratio)[order])] / weights.sum()

    def __call__(self, old_probability: Floats) -> Floats:
        return np.maximum(np.interp(old_probability, self._old, self._new), old_probability)


def _estimates(
    after: WeightedSamples, before: WeightedSamples, failures: Floats, old_high: Floats, worst_case: WorstCase
) -> Estimates:
    """With too few failures, allow for a part of the event that the old samples missed altogether."""
    missed = worst_case(np.minimum(old_high, unseen_bound(before.effective_count)))
    found = after.estimates(unseen=0)
    bound = failures < TOO_FEW_FAILURES
    high = np.where(bound, np.minimum(found.high + missed, worst_case(old_high)), found.high)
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
    if new_count < min(TOO_FEW_SAMPLES, old_count / 2) or not LEAST_CAPTURED < captured < 1 / LEAST_CAPTURED:
        cause = (
            f"The new scenario is too far from the stored one: of {old_count:,.0f} samples a design, "
            f"in effect only {new_count:,.0f} bear on it, and their weights add up to {captured:.2g} where "
            "they should to 1."
        )
        raise refusal("", cause, _RUN_AGAIN)


def _warnings(study: Study, failures: Floats, old_count: float, new_count: float) -> tuple[str, ...]:
    warnings = []
    if new_count < 0.05 * old_count:
        warnings.append(
            f"The new scenario is far from the stored one: only {new_count / old_count:.1%} of the samples "
            f"still count, and failures that they missed may now matter. {_RUN_AGAIN}"
        )
    if len(few := np.flatnonzero(failures[:, SYSTEM] < FEW_FAILURES)):
        first = design_label(study.designs[few[0]])
        which = f"{len(few)} of the designs (the first: {first})" if first else "the design"
        warnings.append(
            f"The effective number of failure samples is below {FEW_FAILURES} for {which}, so the updated "
            f"probability is rough; below {TOO_FEW_FAILURES} it is given as a bound. {_RUN_AGAIN}"
        )
    return tuple(warnings)
