"""Where to sample the ground, and what a sample would show about the response.

Lo and Leung (2018), "Reliability assessment of slopes considering sampling influence and spatial variability
by Sobol' sensitivity index".
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from geordb_xl.analysis.investigation.conditional import Functions, foretell, sensitivity_functions
from geordb_xl.analysis.investigation.points import best_points, index_map, sites_of
from geordb_xl.analysis.investigation.response import Target
from geordb_xl.analysis.investigation.survey import Survey, survey
from geordb_xl.core.arrays import Floats
from geordb_xl.core.estimate import Estimate
from geordb_xl.core.model import Model
from geordb_xl.core.progress import Progress
from geordb_xl.core.study import RandomField, Study
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.simulation.evaluator import Evaluator
from geordb_xl.simulation.miscalculations import Tally, calculation_warnings
from geordb_xl.simulation.problem import Problem
from geordb_xl.simulation.workers import Workers

GOOD_Q2 = 0.9


@dataclass(frozen=True)
class Request:
    study: Study  # with its seed, and with the new observations
    before: Study | None  # the same without them, if there are any
    target: Target
    design: int
    fields: tuple[int, ...]  # those that may be sampled
    samples: int
    points: int
    boreholes: int | None


@dataclass(frozen=True)
class Point:
    field: RandomField
    x: float
    y: float
    index: float  # of this point and those before it

    @property
    def sd_reduction(self) -> float:
        """The share by which the SD falls, on average over the values that may be found: Eq. (13)."""
        return 1 - math.sqrt(1 - self.index)


@dataclass(frozen=True)
class Forecast:
    """The response without the new observations, and what those simulations foretell with them."""

    mean_before: float
    sd_before: float
    failure_before: Estimate
    mean: float
    sd: float
    pf: float  # if the response were normal


@dataclass(frozen=True)
class Investigation:
    mean: float
    sd: float
    failure: Estimate
    q2: float
    terms: int
    maps: dict[int, Floats]  # by field: the index of each cell
    points: tuple[Point, ...]
    functions: Functions | None  # at the first point
    forecast: Forecast | None
    errors: int
    warnings: tuple[str, ...]


def coordinates(field: RandomField) -> Floats:
    """(2, cells). A coordinate that the field lacks is 0."""
    return np.array([along or (0.0,) * field.size for along in (field.x, field.y)], float)


def investigate_ground(request: Request, model: Model, workers: Workers, progress: Progress) -> Investigation:
    study, tally, rng = request.study, Tally(), np.random.default_rng([request.study.settings.seed or 0, 1])
    problem = Problem(study, joint_distribution(study), model)

    def simulate(problem: Problem) -> Survey:
        evaluator = Evaluator(problem, workers, tally=tally)
        return survey(evaluator, request.target, request.design, request.samples, progress)

    forecast = None
    if request.before:
        before = Problem(request.before, joint_distribution(request.before), model)
        forecast = _forecast(simulate(before), problem, request.target, rng)
    found = simulate(problem)
    progress("Choosing the points", None)
    places = {number: coordinates(study.fields[number]) for number in request.fields}
    sites = sites_of(found, {number: x for number, (x, _) in places.items()})
    indices, plan = index_map(sites), best_points(sites, request.points if found.variance else 0, request.boreholes)
    chosen = [(int(sites.field[site]), int(sites.cell[site])) for site in plan.sites]
    points = tuple(
        Point(study.fields[field], float(places[field][0, cell]), float(places[field][1, cell]), index)
        for (field, cell), index in zip(chosen, plan.indices, strict=True)
    )
    return Investigation(
        found.mean,
        found.sd,
        found.failure,
        found.q2,
        found.expansion.terms,
        {number: indices[sites.field == number] for number in request.fields},
        points,
        sensitivity_functions(found, *chosen[0], rng) if chosen else None,
        forecast,
        tally.errors,
        (*calculation_warnings(problem, tally), *_doubts(request, found, len(points))),
    )


def _forecast(before: Survey, after: Problem, target: Target, rng: np.random.Generator) -> Forecast:
    mean, sd = foretell(before, after.joint, rng)
    margin = target.sign * (mean - target.limit)
    pf = float(scipy.special.ndtr(-margin / sd)) if sd else float(margin < 0)
    return Forecast(before.mean, before.sd, before.failure, mean, sd, pf)


def _doubts(request: Request, found: Survey, points: int) -> list[str]:
    name, doubts = f"'{request.target.name}'", []
    if lost := request.samples - len(found.response):
        doubts.append(f"The mean, SD and indices leave out the {lost:,} samples in which {name} is not a number.")
    if not found.variance:
        return [*doubts, f"{name} is the same in every sample, so sampling the ground can tell nothing more about it."]
    if found.q2 < GOOD_Q2:
        doubts.append(
            f"Q² is {found.q2:.3f}, below {GOOD_Q2}: the polynomial chaos misses part of the response, so the "
            "results are rough, the indices probably too low, and the points perhaps not the best. More --samples "
            "help, unless the response is far from quadratic."
        )
    if points < request.points:
        where = "" if request.boreholes is None else " along the boreholes"
        doubts.append(f"Only {points} of the {request.points} points are given: they leave no cell{where} unknown.")
    return doubts
