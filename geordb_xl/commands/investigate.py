"""The command `investigate`: where in the ground a test would tell most about a failure mode."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from geordb_xl.analysis.investigation.response import MOST_EVALUATIONS, find_response, modes_by_pf
from geordb_xl.analysis.investigation.where_to_sample import InvestigationRequest, investigate_ground
from geordb_xl.commands.shared.arguments import named_design, with_named_design
from geordb_xl.commands.shared.overrides import overridden
from geordb_xl.commands.shared.publishing import publish
from geordb_xl.commands.shared.result import Result
from geordb_xl.core.errors import FaultList, placed, raise_faults, refusal
from geordb_xl.core.model import Model
from geordb_xl.core.names import canonical, suggestion
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.study import DesignValue, Observation, RandomField, Study, value_label
from geordb_xl.core.study_checks import study_faults
from geordb_xl.engines.job import FilePath, Source, open_job
from geordb_xl.engines.opening import open_engine
from geordb_xl.engines.pools import open_workers
from geordb_xl.probability.fields.checks import ERROR_CURE, error_trouble, lies_within
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.reports.investigate.description import describe_investigation
from geordb_xl.simulation import with_seed
from geordb_xl.simulation.problem import Problem

# The default number of samples trades time against the noise of the Sobol' indices. The limits below refuse a request
# that is too small to estimate them, or that would take too much time or memory.
DEFAULT_SAMPLES = 2000
FEWEST_SAMPLES = 50
MOST_SAMPLES = 100_000
MOST_NUMBERS = 50_000_000  # This caps samples x standard normal numbers in each, at 400 MB.
MOST_POINTS = 100  # This caps both the sampling points and the boreholes.

Place = float | tuple[float, ...]
Observations = Mapping[Place, float] | Iterable[Observation]


def investigate(
    book: Source,
    *,
    samples: int | None = None,
    seed: int | None = None,
    points: int | None = None,
    boreholes: int | None = None,
    observed: Observations | None = None,
    mode: str | None = None,
    design: Mapping[str, DesignValue] | None = None,
    field: str | None = None,
    error_sd: float | None = None,
    error_cov: float | None = None,
    engine: str | None = None,
    workers: int | None = None,
    model: Model | None = None,
    out: FilePath | None = None,
    report: bool = False,
    progress: Progress = no_progress,
) -> Result:
    """Find where a sample of the random fields would tell most about a failure mode. No run is read or stored.

    Parameters
    ----------
    book : A workbook, or a Study.
    samples : How many fields to simulate; 2,000 by default.
    seed : Repeats an earlier result.
    points : How many sampling points to choose; by default 1, or one for each borehole.
    boreholes : The points lie along at most this many verticals.
    observed : Values already found, as `{(x, y): value}` or as Observations. Every result is conditional on them.
    mode : The failure mode whose response counts; by default the one that is most likely to fail.
    design : The value of each design parameter, if there are several designs.
    field : The field that is sampled; by default any.
    error_sd, error_cov : The error of the tests to come, and of the `observed` values that state none.
    engine, workers, model, out, report, progress : As for `run`.

    Returns
    -------
    A Result. Its `data` has the `points`, the Sobol' index of every cell in `maps`, and the response's `mean` and `sd`.

    Examples
    --------
    >>> su = gx.RandomField("su", "normal", mean=60, sd=10, y=range(-8, 1), length_y=4)
    >>> study = gx.Study(fields=[su], modes=[gx.FailureMode("shaft", "< 40")])
    >>> gx.investigate(study, model=lambda su: su.mean(axis=-1), samples=200, seed=1).data["points"][0]["y"]
    -4.0
    """
    progress("Reading", None)
    job = open_job(book, out=out, model=model)
    study = with_seed(overridden(job.study, seed=seed, engine=engine))
    if not job.model:
        study = replace(study, instruments=())
    request = _request(
        study, samples, points, boreholes, observed, mode, design, field, (error_sd or 0.0, error_cov or 0.0)
    )
    choosing = mode is None and len(study.mode_groups) > 1
    evaluations = request.samples * (2 if request.before else 1)
    if choosing:
        evaluations += MOST_EVALUATIONS
    with (
        open_engine(job, request.study, evaluations=evaluations, progress=progress) as chosen,
        open_workers(chosen.name, workers, may_loop=chosen.may_loop) as pool,
    ):
        if choosing:
            problem = Problem(request.study, joint_distribution(request.study), chosen.model)
            modes = modes_by_pf(problem.of_design(request.design), pool, progress)
            request = replace(request, studied=find_response(study, next(iter(modes))), modes=modes)
        found = investigate_ground(request, chosen.model, pool, progress)
    described = describe_investigation(request, found, chosen.name)
    return Result(
        *publish(job, described, write=report, progress=progress, findings=chosen.findings, study=request.study)
    )


def _request(
    study: Study,
    samples: int | None,
    points: int | None,
    boreholes: int | None,
    observed: Observations | None,
    mode: str | None,
    design: Mapping[str, DesignValue] | None,
    field: str | None,
    error: tuple[float, float],
) -> InvestigationRequest:
    """Check all that was asked for, before any simulation."""
    raise_faults(study_faults(study))
    study = with_named_design(study, design)
    if not study.fields or not study.modes:
        title = "Failure modes" if study.fields else "Random fields"
        raise refusal("", f"The study has no {title.lower()} to investigate.", f"Add a row to the {title} table.")
    if trouble := error_trouble(*error):
        raise refusal("--error-sd" if error[0] else "--error-cov", f"A test cannot have {trouble}.", ERROR_CURE)
    faults = FaultList()
    with faults.collecting():
        most = min(MOST_SAMPLES, MOST_NUMBERS // max(joint_distribution(study).dimension, 1))
        count = _count("--samples", samples, FEWEST_SAMPLES, most) or min(DEFAULT_SAMPLES, most)
    with faults.collecting():
        points = _count("--points", points, 1, MOST_POINTS)
    with faults.collecting():
        boreholes = _count("--boreholes", boreholes, 1, MOST_POINTS)
    with faults.collecting(), placed("--mode"):
        studied = find_response(study, mode)
    with faults.collecting():
        number = _design_number(study, design)
    with faults.collecting():
        fields = _fields(study, field)
        after = _with_observed(study, fields, observed or {}, error)
        joint_distribution(after)
    faults.raise_any()
    before = None if after == study else study
    return InvestigationRequest(
        after, before, studied, number, fields, count, points or boreholes or 1, boreholes, error
    )


def _count(flag: str, value: float | None, least: int, most: int) -> int | None:
    if value is None:
        return None
    if not (isinstance(value, Real) and least <= value <= most and value == int(value)):
        cause = f"There cannot be {value} {flag.removeprefix('--')}."
        raise refusal(flag, cause, f"Give a whole number from {least} to {most:,}.")
    return int(value)


def _design_number(study: Study, design: Mapping[str, DesignValue] | None) -> int:
    if not design and study.design_count > 1:
        cause = f"There are {study.design_count:,} designs, and the best place to sample depends on which is built."
        example = ",".join(f"{row.name}={value_label(row.values[0])}" for row in study.parameters)
        raise refusal("--design", cause, f"Name one, as in --design {example}.")
    return named_design(study, design)


def _fields(study: Study, name: str | None) -> tuple[int, ...]:
    names = [field.name for field in study.fields]
    if name is None:
        return tuple(range(len(names)))
    found = name if name in names else canonical(name, dict.fromkeys(names, ()))
    if found:
        return (names.index(found),)
    cure = f"{suggestion(name, names)}The random fields are: {', '.join(names)}."
    raise refusal("--field", f"'{name}' is not a random field.", cure)


def _with_observed(study: Study, numbers: tuple[int, ...], observed: Observations, error: tuple[float, float]) -> Study:
    """The study with each observed value added to the one field that covers its place.

    A value that states no measurement error of its own gets `error`, which is an SD and a COV.
    """
    if isinstance(observed, Mapping):
        entries = [(place, Observation(0, 0, float(value))) for place, value in observed.items()]
    else:
        entries = [((given.x, given.y), given) for given in observed]
    fields = list(study.fields)
    for place, given in entries:
        if given.error_sd is None and given.error_cov is None:
            given = replace(given, error_sd=error[0] or None, error_cov=error[1] or None)
        found = {number: _at_place(given, fields[number], place) for number in numbers}
        covering = [number for number in numbers if lies_within(fields[number], found[number])]
        if len(covering) > 1:
            names = " and ".join(f"'{fields[number].name}'" for number in covering)
            raise refusal("--observed", f"The value {given.value:g} could be of {names}.", "Say which with --field.")
        number = (covering or numbers)[0]  # If no field covers it, the first one's validation will report that.
        field = fields[number]
        origin = {**field.origin, f"observation {len(field.observations)}": "--observed"}
        fields[number] = replace(field, observations=(*field.observations, found[number]), origin=origin)
    return replace(study, fields=tuple(fields))


def _at_place(found: Observation, field: RandomField, place: Place) -> Observation:
    """The observation, moved to `place`. One coordinate is enough if the field's cells lie along one axis."""
    given = np.ravel(np.asarray(place, float)).tolist()
    if len(given) == 1 and len(set(field.y)) <= 1 and field.x:
        given = [given[0], field.y[0] if field.y else 0.0]
    elif len(given) == 1 and len(set(field.x)) <= 1:
        given = [field.x[0] if field.x else 0.0, given[0]]
    if len(given) != 2 or not all(map(math.isfinite, given)):
        cause = f"({', '.join(f'{at:g}' for at in given)}) is not a place in '{field.name}'."
        raise refusal("--observed", cause, "Give its X and Y, as in 4.3,-2.5=22.7.")
    return replace(found, x=given[0], y=given[1])
