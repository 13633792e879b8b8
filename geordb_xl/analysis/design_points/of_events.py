"""The design point of a failure mode: its nearest point to the origin of standard normal space, found on the model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy

from geordb_xl.core.arrays import Floats, Integers
from geordb_xl.core.memory import items_per_block
from geordb_xl.core.model import KeepsJournal, is_unknown
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.run import SYSTEM
from geordb_xl.core.study import NEGLIGIBLE
from geordb_xl.probability.distributions import with_exact_tests
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.probability.site.prediction import is_tested
from geordb_xl.simulation.problem import UNKNOWN_MARGIN, Problem, mode_components, mode_margins
from geordb_xl.simulation.regions.probes import ProbedSearch, search_from_origin, search_further
from geordb_xl.simulation.regions.region import FailureRegion, same_region

DETAILED_MODES = 24  # Of a design's modes, this many are searched from several starts, or explained.
_MOST_AXES = 100  # At most so many variables are probed one at a time. Each costs two evaluations a pass.
# A coordinate below this share of beta is about as small as the search's tolerance. Its variable is taken to play no
# part, and is put at its median.
_NEGLIGIBLE_ALPHA = 3e-4
_PROBE_NUMBERS = 20_000  # So many cases x dimensions are searched further at a time, which limits the memory.
# The forward difference, in SDs, of the gradients that rank the modes. A ranking needs only a rough gradient.
_GRADIENT_STEP = 0.01


@dataclass(frozen=True)
class DesignPoint:
    """A design point, in standard normal space (`u`) and in the inputs' own units (`values`).

    `found_by` is `sample` where the nearest sample past the limit state stands in for it.
    """

    beta: float  # negative if the median point fails
    u: Floats
    values: Floats
    found_by: Literal["gradient", "bisection", "sample"]

    @property
    def converged(self) -> bool:
        return self.found_by != "sample"


@dataclass(frozen=True)
class EventDesignPoints:
    """What the searches found for one event, which is a mode or the system, of one design."""

    points: tuple[DesignPoint, ...]  # the nearest first; empty if no search converged
    origin_fails: bool
    nearest_beyond: float  # the distance to the nearest point seen past the limit state; infinite if there was none
    enclosed: bool = False  # whether the limit state curves right around the origin

    @property
    def point(self) -> DesignPoint | None:
        return self.points[0] if self.points else None

    @property
    def out_of_reach(self) -> bool:
        """Whether no point that was tried lay past the limit state."""
        return not self.points and self.nearest_beyond == np.inf


@dataclass
class Searcher:
    """Finds the design points of a problem, and counts the evaluations. Constants are left out of the search."""

    problem: Problem
    progress: Progress = no_progress
    unknown_fails: bool = True  # whether a response that the compiler cannot calculate counts as a failure, or as safe
    evaluations: int = 0
    nearest_unknown: float = np.inf  # the distance to the nearest point with such a response

    def search(self, designs: Integers, events: Integers, hints: Sequence[Floats] = ()) -> list[EventDesignPoints]:
        """One Search for each pair of a design and an event.

        `hints` may give each pair some points (dimension, n) that are known to lie past its limit state.
        """

        def limit_state(u: Floats, case: Integers) -> Floats:
            return self.margins(u, designs[case], events[case])

        varying = self.problem.joint.varying
        is_solver = isinstance(self.problem.model, KeepsJournal)
        cases = search_from_origin(limit_state, len(varying), len(designs), is_rounded=is_solver)
        for case, points in enumerate(hints):
            cases[case] = cases[case].seeing(points[varying])
        axes = min(int(np.sum(varying < len(self.problem.study.variables))), _MOST_AXES)
        likeliest = _likeliest(cases, designs)
        size = 1 + _PROBE_NUMBERS // (len(varying) + 1)
        for start in range(0, len(likeliest), size):
            for searched in search_further(limit_state, likeliest[start : start + size], axes):
                cases[searched.event] = searched
        return [self._outcome(case) for case in cases]

    def origin_fails(self, design: int, events: Integers) -> list[bool]:
        """Whether each event occurs with every variable at its median."""
        origin = np.zeros((len(self.problem.joint.varying), len(events)))
        return (self.margins(origin, np.full(len(events), design), events).max(axis=0) < 0).tolist()

    def likeliest_modes(self, design: int, count: int) -> Integers:
        """The event numbers of the `count` modes with the least beta, when linearised at the origin."""
        dimension = len(self.problem.joint.varying)
        steps = _GRADIENT_STEP * np.eye(dimension, dimension + 1, 1)
        parts = [self._responses(steps[:, some], np.array([design])) for some in self._batches(steps.shape[1])]
        margins = np.hstack([mode_margins(self.problem.study, part)[:, 0] for part in parts])
        with np.errstate(all="ignore"):
            distances = margins[:, 0] / np.linalg.norm(margins[:, 1:] - margins[:, :1], axis=1)
        return 1 + np.argsort(np.where(margins[:, 0] == -np.inf, -np.inf, distances), kind="stable")[:count]

    def beta_with_exact_tests(self, design: int, event: int) -> float | None:
        """What beta would be if the mean and SD of every variable's tests were exact. None if there are no tests."""
        study = self.problem.study
        if not any(map(is_tested, study.variables)):
            return None
        variables = tuple(map(with_exact_tests, study.variables))
        fixed = {variable.name for variable in variables if variable.sd == 0}
        correlations = tuple(pair for pair in study.correlations if not fixed & {pair.first, pair.second})
        study = replace(study, variables=variables, correlations=correlations)
        exact = Searcher(
            Problem(study, joint_distribution(study), self.problem.model), self.progress, self.unknown_fails
        )
        point = exact.search(np.array([design]), np.array([event]))[0].point
        self.evaluations += exact.evaluations
        return point.beta if point else None

    def margins(self, u: Floats, designs: Integers, events: Integers) -> Floats:
        """(components, points): each point's margins for its own design and event, padded with -inf."""
        parts = [self._margins(u[:, some], designs[some], events[some]) for some in self._batches(len(events))]
        return np.hstack(parts)

    def _batches(self, count: int) -> list[slice]:
        size = items_per_block(self.problem.numbers_per_sample())
        return [slice(start, start + size) for start in range(0, count, size)]

    def _responses(self, u: Floats, designs: Integers) -> list[Floats]:
        self.progress("Searching for design points", None)
        self.evaluations += u.shape[1]
        joint = self.problem.joint
        with np.errstate(over="ignore"):
            responses = self.problem.responses(joint.to_physical(joint.with_constants(u)), designs[None])
        for response in responses[: len(self.problem.study.modes)]:
            if np.isnan(response.min(initial=0)):
                unknown = u[:, is_unknown(response).any(axis=(0, 1))]
                self.nearest_unknown = float(np.linalg.norm(unknown, axis=0).min(initial=self.nearest_unknown))
        return responses

    def _margins(self, u: Floats, designs: Integers, events: Integers) -> Floats:
        """A mode's components are kept apart, since the largest of their margins has corners."""
        responses = self._responses(u, designs)
        components = mode_components(self.problem.study, responses)[:, :, 0]
        if not self.unknown_fails:
            components[components == UNKNOWN_MARGIN] = np.inf
        margins = components[:, np.maximum(events - 1, 0), np.arange(len(events))]
        if (system := events == SYSTEM).any():
            margins[:, system] = -np.inf
            margins[0, system] = components[..., system].max(axis=0).min(axis=0)
        return margins

    def _outcome(self, case: ProbedSearch) -> EventDesignPoints:
        points = worth_naming([self._design_point(found, case.origin_fails) for found in case.design_points()])
        return EventDesignPoints(points, case.origin_fails, min(case.nearest_beyond, case.distance), case.enclosed)

    def _design_point(self, found: FailureRegion, origin_fails: bool) -> DesignPoint:
        joint = self.problem.joint
        u = joint.with_constants(found.u).copy()
        of_variables = u[: len(joint.marginals)]  # This is a view, so the next line changes u.
        of_variables[np.abs(of_variables) < _NEGLIGIBLE_ALPHA * found.beta] = 0
        beta = -found.beta if origin_fails else found.beta
        values = joint.to_physical(u[:, None])[:, 0]
        return DesignPoint(beta, u, values, "bisection" if found.found_by == "bisection" else "gradient")


def worth_naming(points: Sequence[DesignPoint]) -> tuple[DesignPoint, ...]:
    """The design points, the nearest first, without repeats or those whose Pf is negligible beside the first's."""
    kept: list[DesignPoint] = []
    for point in sorted(points, key=lambda point: round(abs(point.beta), 3)):
        log_pf = scipy.special.log_ndtr([-abs(one.beta) for one in (point, *kept[:1])])
        if log_pf[0] - log_pf[-1] >= np.log(NEGLIGIBLE) and not any(same_region(point.u, old.u) for old in kept):
            kept.append(point)
    return tuple(kept)


def _likeliest(cases: list[ProbedSearch], designs: Integers) -> list[ProbedSearch]:
    """The cases worth further searches.

    Of each design, these are the cases with the least betas, and as many in which the first search found nothing.
    """
    groups: dict[tuple[int, bool], list[ProbedSearch]] = {}
    for case in sorted(cases, key=lambda case: -case.distance if case.origin_fails else case.distance):
        groups.setdefault((designs[case.event], bool(case.regions)), []).append(case)
    return [case for group in groups.values() for case in group[: 1 + DETAILED_MODES]]
