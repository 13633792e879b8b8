"""Why one design fails: sensitivities and design points, for its system and its modes."""

from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.analysis.design_point import (
    DesignPoint,
    median_fails,
    nearest_sample,
    polished_point,
    sampled_point,
)
from geordb_xl.analysis.sensitivity import ConditionalCurve, conditional_curve, hypothesis_statistics
from geordb_xl.analysis.system import analyse_system
from geordb_xl.core.arrays import Flags, Floats
from geordb_xl.core.estimate import Estimate
from geordb_xl.core.model import Model
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.probability.joint import Joint, joint_distribution
from geordb_xl.simulation.problem import Problem
from geordb_xl.simulation.weighting import WeightedSamples, Weighting, effective_count

MOST_MODES = 24  # Of more modes than this, only the representative ones are explained.
MOST_CURVES = 6
FEW_FAILURES = 30
_CLOUD = 1500


@dataclass(frozen=True)
class Findings:
    """What the failure samples of one event show. Arrays have a row for each uncertain cell."""

    effective_failures: float
    z_h: Floats
    curves: dict[int, ConditionalCurve]  # by variable, the most influential first
    cloud: Floats  # (cells, some failure samples), drawn by weight
    sampled: DesignPoint | None  # None if every sample fails
    polished: DesignPoint | None

    @property
    def design_point(self) -> DesignPoint | None:
        return self.polished or self.sampled


@dataclass(frozen=True)
class Event:
    number: int  # SYSTEM, or 1 + the mode's position
    name: str
    estimate: Estimate
    findings: Findings | None  # None if no sample failed


@dataclass(frozen=True)
class Explanation:
    design: int
    mean: Floats
    sd: Floats
    system: Event
    modes: tuple[Event, ...]
    warnings: tuple[str, ...]


def explain_design(run: Run, design: int, model: Model | None) -> Explanation:
    """Without a model, the design points are not polished."""
    study, joint = run.study, joint_distribution(run.study)
    samples = Weighting(run.samples, len(study.mode_names)).of(design)
    problem = Problem(study, joint, model) if model else None
    at_origin = median_fails(problem, design) if problem else _nearest_fails(joint, samples)
    names, numbers = ("system", *study.mode_names), _modes_to_explain(run, design)
    system, *modes = (
        Event(n, names[n], run.estimates[design, n], _findings(samples, n, joint, problem, bool(at_origin[n])))
        for n in (SYSTEM, *numbers)
    )
    warnings = [text for event in (system, *modes)[len(modes) == 1 :] for text in _doubts(event, problem)]
    if len(modes) < len(study.mode_names):
        warnings.append(f"Of the {len(study.mode_names):,} modes, {len(modes)} representative ones are explained.")
    system = _with_nearest_mode(system, modes)
    return Explanation(design, joint.means, joint.sds, system, tuple(modes), tuple(warnings))


def _modes_to_explain(run: Run, design: int) -> list[int]:
    if len(run.study.mode_names) <= MOST_MODES:
        return list(range(1, 1 + len(run.study.mode_names)))
    return [1 + mode.mode for mode in analyse_system(run, design).representatives[:MOST_MODES]]


def _nearest_fails(joint: Joint, samples: WeightedSamples) -> Flags:
    """With no model to ask, the sample nearest the origin stands in for it."""
    events = np.arange(1 + samples.mode_count)
    if not len(samples.failing):
        return np.zeros(len(events), bool)
    nearest = nearest_sample(joint, samples.values, np.arange(len(samples.weights)))
    return np.any(samples.failed(events) & (samples.failing == nearest), axis=1)


def _findings(
    samples: WeightedSamples, event: int, joint: Joint, problem: Problem | None, origin_fails: bool
) -> Findings | None:
    failures = samples.failures(event)
    if not len(failures):
        return None
    weights = samples.weights[failures]
    z_h = hypothesis_statistics(samples, failures, joint.means, joint.sds)
    varying = [row for row, marginal in enumerate(joint.marginals) if marginal.sd]
    ranked = sorted(varying, key=lambda row: -abs(z_h[row]))[:MOST_CURVES]
    curves = {row: conditional_curve(samples, failures, row, joint.marginals[row]) for row in ranked}
    evenly = np.searchsorted(np.cumsum(weights), (np.arange(_CLOUD) + 0.5) / _CLOUD * weights.sum())
    cloud = samples.values[:, failures[np.unique(evenly)]]
    sampled = sampled_point(joint, samples, failures, origin_fails)
    polished = polished_point(problem, samples.design, event, sampled) if problem and sampled else None
    return Findings(effective_count(weights), z_h, curves, cloud, sampled, polished)


def _with_nearest_mode(system: Event, modes: list[Event]) -> Event:
    """A mode's design point is a failure of the system too, and may be nearer than the one found for it."""
    found = system.findings
    if not found or not found.design_point or found.design_point.beta < 0:
        return system
    points = [event.findings.polished for event in (system, *modes) if event.findings and event.findings.polished]
    nearest = min(points, key=lambda point: point.beta, default=None)
    if nearest is None or nearest.beta > found.design_point.beta:
        return system
    return replace(system, findings=replace(found, polished=nearest))


def _doubts(event: Event, problem: Problem | None) -> list[str]:
    name, found = "the system" if event.number == SYSTEM else f"'{event.name}'", event.findings
    if found is None:
        return [
            f"There are no failure samples of {name}, so it cannot be explained: its Pf is below "
            f"{event.estimate.interval[1]:.1e}. To reach it, run 'gss' with a lower Smallest Pf."
        ]
    doubts = []
    if found.effective_failures < FEW_FAILURES:
        doubts.append(
            f"There are in effect only {found.effective_failures:.0f} failure samples of {name}, so its ranking "
            "is rough. Run with more samples, or with 'gss'."
        )
    if found.sampled is None:
        doubts.append(f"Every sample fails by {name}, so there is no design point.")
    elif not found.polished and event.number != SYSTEM:
        why = "FORM found no nearer point on the limit state" if problem else "there is no model to polish it on"
        doubts.append(
            f"The design point of {name} is just the nearest sample, as {why}. Its beta is too large in size."
        )
    return doubts
