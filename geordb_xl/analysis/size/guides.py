"""Cheap guesses at the beta of many designs. They lead the search, and never give a verdict.

A guide calculates every design at the same points, so that its guess changes steadily from one design to the next.
It is corrected to agree with the samples of the design that was judged last.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.analysis.size.trials import Trial
from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.core.estimate import beta_of
from geordb_xl.core.memory import items_per_block
from geordb_xl.core.run import SYSTEM
from geordb_xl.core.study import Study
from geordb_xl.simulation.evaluator import Evaluator
from geordb_xl.simulation.problem import mode_margins

# The wide samples have so much more scatter that a design on the target fails in about 5% of them.
_WIDE_SAMPLES, _WIDE_BETA = (32, 128), 1.6
_REACH = 3.5  # A ray ends this far beyond the target's beta, where a failure no longer matters.
_HALVINGS = 8  # These narrow a ray's first bracket to under 0.01 of beta.
_STRAIGHT = 0.005  # A bracket is not halved again once a straight line finds the crossing to within this much.
_SAME_RAY = 0.97  # A new ray replaces an older one of its mode if the cosine of their angle is above this.


def _pf_of(beta: Floats) -> Floats:
    return np.vectorize(math.erfc, otypes=[float])(beta / math.sqrt(2)) / 2


def _on(evaluator: Evaluator, listed: Study) -> Evaluator:
    return replace(evaluator, problem=replace(evaluator.problem, study=listed))


def _margins_at(evaluator: Evaluator, listed: Study, u: Floats) -> Iterator[Floats]:
    """The margins (modes, designs, points) of the listed designs at these points, for some designs at a time."""
    evaluator = _on(evaluator, listed)
    values = evaluator.to_physical(u)
    designs = evaluator.problem.all_designs
    size = items_per_block(u.shape[1] * evaluator.problem.response_cells)
    for some in np.split(designs, range(size, len(designs), size)):
        yield mode_margins(listed, evaluator.unreported(values, some))


def system_margins(evaluator: Evaluator, listed: Study, u: Floats) -> Floats:
    """(designs, points): the least margin of any mode, which is negative at failure."""
    return np.concatenate([margins.min(axis=0) for margins in _margins_at(evaluator, listed, u)])


@dataclass(frozen=True)
class WideSamples:
    """The first guide, which needs nothing to be known: a few samples with `spread` times the true scatter.

    If a share p of them lies beyond a plane, that plane's beta is `spread` times the beta of p.
    """

    u: Floats
    spread: float
    shift: float = 0.0

    @classmethod
    def around(cls, beta: float, evaluator: Evaluator, rng: np.random.Generator) -> "WideSamples":
        spread = max(beta / _WIDE_BETA, 1.0)
        count = int(np.clip(evaluator.account.left / 500, *_WIDE_SAMPLES))  # This leaves a short budget some designs.
        half = spread * rng.standard_normal((evaluator.dimension, count // 2))
        return cls(np.hstack([half, -half]), spread)

    @property
    def evaluations_per_design(self) -> int:
        return self.u.shape[1]

    def betas(self, evaluator: Evaluator, listed: Study) -> Floats:
        most = np.concatenate([(some < 0).sum(axis=2).max(axis=0) for some in _margins_at(evaluator, listed, self.u)])
        return self.spread * beta_of((most + 0.5) / (self.u.shape[1] + 1)) + self.shift

    def first_is_safest(self, evaluator: Evaluator, listed: Study) -> bool:
        """Whether the first design is safer than the last, and none between them is much safer still."""
        margins = system_margins(evaluator, listed, self.u)
        failures = (margins < 0).sum(axis=1)
        if failures[0] == failures[-1]:
            return failures[0] == 0 and bool(np.sum(margins[0] > margins[-1]) > np.sum(margins[0] < margins[-1]))
        return bool(failures[0] < failures[-1] and failures[0] <= 2 * failures.min())


@dataclass(frozen=True)
class ImportanceSamples:
    """One design's importance samples, on which the designs near it are calculated too.

    It assumes nothing about the response, and takes about a hundred times the evaluations of the rays.
    """

    u: Floats
    weights: Floats  # These are the probabilities that the samples stand for.
    shift: float = 0.0

    @classmethod
    def of(cls, trial: Trial, count: int, rng: np.random.Generator) -> "ImportanceSamples | None":
        """None if no way for the trial's design to fail was found."""
        if not (mixture := trial.mixture):
            return None
        u = mixture.sample(count, rng)
        return cls(u, mixture.weights(u) / count)

    @property
    def evaluations_per_design(self) -> int:
        return self.u.shape[1]

    def betas(self, evaluator: Evaluator, listed: Study) -> Floats:
        return beta_of((system_margins(evaluator, listed, self.u) < 0) @ self.weights) + self.shift


@dataclass(frozen=True)
class Rays:
    """FORM's beta without its search: the distance to failure along the ray through each known design point.

    A design point is the nearest point of its region, so a small turn of its ray changes that distance very little.
    The distance is found by halving, which needs no slopes, and so works on a pass/fail response too.
    """

    directions: Floats  # (dimension, rays), of unit length
    events: Integers  # (rays,): the mode that each ray looks for, or the system
    newest: Flags  # (rays,): those of the last design. An older ray may lead to the same region as one of these.
    mode_shifts: Floats  # (1 + modes,): the corrections to each mode's beta
    target_beta: float
    shift: float = 0.0

    @classmethod
    def of(cls, trial: Trial, target_beta: float, earlier: "Rays | None") -> "Rays":
        """The rays through the trial's design points, and those earlier rays that point elsewhere."""
        directions = np.array([region.u / np.linalg.norm(region.u) for region in trial.regions]).T
        events = np.array([region.event for region in trial.regions])
        if earlier is None:
            return cls(directions, events, np.ones(len(events), bool), np.zeros(len(trial.estimates.pf)), target_beta)
        replaced = (earlier.events[:, None] == events) & (earlier.directions.T @ directions > _SAME_RAY)
        kept = ~replaced.any(axis=1)
        return cls(
            np.hstack([directions, earlier.directions[:, kept]]),
            np.r_[events, earlier.events[kept]],
            np.arange(len(events) + kept.sum()) < len(events),
            earlier.mode_shifts,
            target_beta,
        )

    @property
    def evaluations_per_design(self) -> int:
        return len(self.events) * (len(self._radii) + _HALVINGS)

    @property
    def _radii(self) -> Floats:
        beta = max(self.target_beta, 1.0)
        return np.array([0, beta / 2, beta, beta + _REACH / 3, beta + _REACH])

    def betas(self, evaluator: Evaluator, listed: Study) -> Floats:
        by_event = self._event_betas(evaluator, listed)
        pf = sum(_pf_of(beta + self.mode_shifts[event]) for event, beta in by_event.items())
        return beta_of(np.asarray(pf)) + self.shift

    def with_modes_corrected(self, evaluator: Evaluator, trial: Trial) -> "Rays":
        """The rays that give each mode the beta that the trial's samples gave it."""
        shifts = self.mode_shifts.copy()
        for event, (beta,) in self._event_betas(evaluator, trial.study).items():
            if not trial.estimates.bound[event] and 0 < beta < self.target_beta + _REACH / 2:
                shifts[event] = beta_of(trial.estimates.pf[event]) - beta
        return replace(self, mode_shifts=shifts)

    def _event_betas(self, evaluator: Evaluator, listed: Study) -> dict[int, Floats]:
        """Each event's beta in each design: from the sum over its newest rays, unless one older ray gives more."""
        pf = _pf_of(self._distances(_on(evaluator, listed)))
        betas = {}
        for event in np.unique(self.events).tolist():
            own = self.events == event
            betas[event] = beta_of(np.maximum(pf[own & self.newest].sum(axis=0), pf[own].max(axis=0)))
        return betas

    def _distances(self, evaluator: Evaluator) -> Floats:
        """(rays, designs): how far each ray runs before it first fails."""
        radii = self._radii
        shape = (len(self.events), evaluator.problem.study.design_count)
        ray, design = (index.ravel() for index in np.indices(shape))
        count = len(radii)
        margins = self._margins(evaluator, ray.repeat(count), design.repeat(count), np.tile(radii, len(ray)))
        margins = margins.reshape(-1, count)
        failing = margins < 0
        distances = np.where(failing[:, 0], 0.0, radii[-1])

        # Row 0 of `ends` and of `at_ends` is the safe end of each bracket, and row 1 the end that fails.
        open_ = np.flatnonzero(failing.any(axis=1) & ~failing[:, 0])
        places = failing[open_].argmax(axis=1) - np.array([[1], [0]])
        ends, at_ends = radii[places], margins[open_, places]
        for _ in range(_HALVINGS):
            if not len(open_):
                break
            middle = ends.mean(axis=0)
            margin = self._margins(evaluator, ray[open_], design[open_], middle)
            unsettled = ~(_bend(ends, at_ends, margin) < _STRAIGHT)
            moved_end = (margin < 0).astype(int), np.arange(len(open_))
            ends[moved_end], at_ends[moved_end] = middle, margin
            distances[open_] = _crossing(ends, at_ends)
            open_ = open_[unsettled]
            ends = ends[:, unsettled]
            at_ends = at_ends[:, unsettled]
        return distances.reshape(shape)

    def _margins(self, evaluator: Evaluator, ray: Integers, design: Integers, radius: Floats) -> Floats:
        """The margin of each ray's own event. At the origin it is the system's, since a mode may have no ray."""
        size = items_per_block(evaluator.problem.numbers_per_sample())
        parts = []
        for some in np.split(np.arange(len(ray)), range(size, len(ray), size)):
            values = evaluator.to_physical(self.directions[:, ray[some]] * radius[some])
            modes = mode_margins(evaluator.problem.study, evaluator.unreported(values, design[None, some]))[:, 0]
            system = modes.min(axis=0)
            event = self.events[ray[some]]
            own = modes[event - 1, np.arange(len(some))]
            parts.append(np.where((event == SYSTEM) | ((radius[some] == 0) & (system < 0)), system, own))
        return np.concatenate(parts)


def _crossing(ends: Floats, margins: Floats) -> Floats:
    """Where a straight line between the ends of each bracket crosses 0, or the middle if a margin is not finite."""
    with np.errstate(invalid="ignore"):
        share = np.where(np.isfinite(margins).all(axis=0), margins[0] / (margins[0] - margins[1]), 0.5)
    return ends[0] + share * (ends[1] - ends[0])


def _bend(ends: Floats, margins: Floats, at_middle: Floats) -> Floats:
    """How far along the ray that straight line is wrong at the middle of each bracket. NaN if it cannot be drawn."""
    with np.errstate(invalid="ignore"):
        return np.abs(at_middle - margins.mean(axis=0)) / (margins[0] - margins[1]) * (ends[1] - ends[0])


Guide = WideSamples | ImportanceSamples | Rays


def corrected(guide: Guide, evaluator: Evaluator, trial: Trial) -> Guide:
    """The guide that gives the trial's design the beta that its samples gave it."""
    if trial.system.bound:
        return guide
    if isinstance(guide, Rays):
        guide = guide.with_modes_corrected(evaluator, trial)
    return replace(guide, shift=guide.shift + trial.beta - float(guide.betas(evaluator, trial.study)[0]))
