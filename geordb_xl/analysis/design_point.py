"""The design point: the most probable way to fail.

Cao et al. (2019), "Values of Monte Carlo samples for geotechnical reliability-based design", Eqs. (9) to
(11), take the failure sample nearest the origin of standard normal space. With a model at hand, we then
polish it by the first-order reliability method (FORM).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geordb_xl.core.arrays import Flags, Floats, Integers
from geordb_xl.core.run import SYSTEM
from geordb_xl.probability.joint import Joint
from geordb_xl.simulation.problem import Problem, component_margins, mode_margins
from geordb_xl.simulation.weighting import WeightedSamples

MOST_DIMENSIONS = 1000  # Beyond this the minimiser is too slow.
_STEP = 1e-5
_ON_THE_LIMIT = 1e-4  # a distance in standard normal space
_CHUNK_NUMBERS = 2_000_000

Constraints = Callable[[Floats], Floats]
"""(dimension, points) -> (constraints, points): all are negative in the region whose nearest point we seek."""


@dataclass(frozen=True)
class DesignPoint:
    beta: float  # negative if the median point fails
    u: Floats
    values: Floats


def median_fails(problem: Problem, design: int) -> Flags:
    """(1 + modes,): whether each event occurs with every variable at its median."""
    origin = problem.joint.to_physical(np.zeros((problem.joint.dimension, 1)))
    failed = mode_margins(problem.study, problem.responses(origin, np.array([[design]])))[:, 0, 0] < 0
    return np.r_[failed.any(), failed]


def nearest_sample(joint: Joint, values: Floats, among: Integers) -> int:
    """Which of these samples lies nearest the origin."""
    chunks = np.array_split(among, 1 + len(among) * len(values) // _CHUNK_NUMBERS)
    distances = np.concatenate([np.sum(joint.to_normal(values[:, chunk]) ** 2, axis=0) for chunk in chunks])
    return int(among[np.argmin(distances)])


def sampled_point(joint: Joint, samples: WeightedSamples, failures: Integers, origin_fails: bool) -> DesignPoint | None:
    """The nearest sample on the far side of the limit state from the origin, if there is one."""
    among = np.setdiff1d(np.arange(len(samples.weights)), failures, assume_unique=True) if origin_fails else failures
    if not len(among):
        return None
    values = samples.values[:, nearest_sample(joint, samples.values, among)]
    u = joint.to_normal(values[:, None])[:, 0]
    return DesignPoint(float(np.linalg.norm(u)) * (-1 if origin_fails else 1), u, values)


def polished_point(problem: Problem, design: int, event: int, start: DesignPoint) -> DesignPoint | None:
    """The nearest point of the limit state, or None unless one is found that is nearer than `start`."""
    if problem.joint.dimension > MOST_DIMENSIONS:
        return None
    u = nearest_point(_constraints(problem, design, event, start.beta < 0), start.u)
    if u is None or np.linalg.norm(u) > abs(start.beta) + _ON_THE_LIMIT:
        return None
    return DesignPoint(
        float(np.copysign(np.linalg.norm(u), start.beta)), u, problem.joint.to_physical(u[:, None])[:, 0]
    )


def nearest_point(constraints: Constraints, start: Floats) -> Floats | None:
    """Minimise |u| where no constraint is positive, by SLSQP. None unless it ends on the boundary."""
    from scipy.optimize import minimize

    def gradient(u: Floats) -> Floats:
        steps = _STEP * np.eye(len(u))
        ahead, behind = np.split(constraints(u[:, None] + np.hstack([steps, -steps])), 2, axis=1)
        return (ahead - behind) / (2 * _STEP)

    def slopes(u: Floats) -> Floats:
        return np.maximum(np.linalg.norm(gradient(u), axis=1), 1e-300)

    with np.errstate(all="ignore"):
        scale = slopes(start)
        scale = np.where(scale > 1e-300, scale, np.abs(constraints(start[:, None])[:, 0]))
        if not np.all(np.isfinite(scale) & (scale > 0)):
            return None
        inside = {
            "type": "ineq",
            "fun": lambda u: -constraints(u[:, None])[:, 0] / scale,
            "jac": lambda u: -gradient(u) / scale[:, None],
        }
        options = {"maxiter": 100, "ftol": 1e-10}
        u = minimize(lambda u: u @ u / 2, start, jac=np.copy, constraints=inside, method="SLSQP", options=options).x
        return u if abs(np.max(constraints(u[:, None])[:, 0] / slopes(u))) < _ON_THE_LIMIT else None


def _constraints(problem: Problem, design: int, event: int, origin_fails: bool) -> Constraints:
    """A mode's components are kept apart, since their largest margin has corners."""
    study = problem.study
    cells = [
        (rows, cell)
        for rows in study.mode_groups.values()
        for cell in range(max(study.modes[row].size or 1 for row in rows))
    ]

    def constraints(u: Floats) -> Floats:
        responses = problem.responses(problem.joint.to_physical(np.clip(u, -30, 30)), np.array([[design]]))
        if event == SYSTEM:
            margins = mode_margins(study, responses).min(axis=0)
        else:
            (rows, cell), components = cells[event - 1], component_margins(study, responses)
            margins = np.array([components[row][cell % len(components[row]), 0] for row in rows])
        return -margins.max(axis=0, keepdims=True) if origin_fails else margins

    return constraints
