"""The commands `run` and `check`."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from geordb_xl.analysis.choice import choose_design
from geordb_xl.commands.engine import design_costs, open_engine, python_costs
from geordb_xl.commands.job import FilePath, Job, Source, open_job
from geordb_xl.commands.pools import open_workers
from geordb_xl.commands.publishing import publish
from geordb_xl.commands.result import DesignResult, Result, Simulated
from geordb_xl.commands.stored import model_fingerprint
from geordb_xl.core.errors import raise_faults
from geordb_xl.core.model import Model
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.run import Run
from geordb_xl.core.study import Study
from geordb_xl.core.validation import require_usable, settings_faults
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.report.check_report import describe_check
from geordb_xl.report.run_report import describe_run
from geordb_xl.simulation import expected_evaluations, simulate
from geordb_xl.simulation.miscalculations import calculation_warnings, check_calculations, tally_of
from geordb_xl.simulation.problem import Problem
from geordb_xl.storage.folder import prepare_folder

_TRIAL_EVALUATIONS = 1000


def run(
    book: Source,
    *,
    method: str | None = None,
    samples: int | None = None,
    p0: float | None = None,
    seed: int | None = None,
    smallest_pf: float | None = None,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    model: Model | None = None,
    cost: Model | None = None,
    out: FilePath | None = None,
    report: bool = False,
    progress: Progress = no_progress,
) -> DesignResult:
    """Simulate, choose the design, and store the run.

    `book` is the path of a workbook, or a Study; a Study needs a `model`, and may have a `cost`, a function
    of the design parameters. The other keywords override the settings. `samples` counts per design for mcs,
    in total for expanded, and per level for ss and gss. With `report`, the results workbook and figures are
    written too.
    """
    progress("Reading", None)
    job = open_job(book, out=out, model=model)
    study = overridden(job.study, method=method, p0=p0, seed=seed, smallest_pf=smallest_pf, engine=engine)
    if samples is not None:
        setting = "samples" if study.settings.method in ("mcs", "expanded") else "samples_per_level"
        samples = getattr(overridden(study, **{setting: samples}).settings, setting)
    study = study if job.model else replace(study, instruments=())
    if job.folder:
        prepare_folder(job.folder)
    with (
        open_engine(job, study, evaluations=expected_evaluations(study, samples), progress=progress) as chosen,
        open_workers(chosen.name, workers, scheduler, executor) as pool,
    ):
        costs = python_costs(study, cost) if cost else design_costs(job, study)
        result = simulate(study, chosen.model, samples=samples, workers=pool, progress=progress)
    warnings = (*chosen.warnings, *result.warnings)
    result = replace(result, costs=costs, engine=chosen.name, fingerprint=model_fingerprint(job), warnings=warnings)
    return finish_run(job, result, note=chosen.note, report=report, progress=progress)


def finish_run(job: Job, result: Run, *, note: str = "", report: bool, progress: Progress) -> DesignResult:
    """Choose the design, then store and describe the run. `note` ends the summary."""
    choice = choose_design(result)
    described = describe_run(result, choice, note, figures=report)
    published = publish(job, described, write=report, progress=progress, run=result)
    return DesignResult(*published, result, choice, Simulated(result, job.book.path if job.book else None, job.model))


def overridden(study: Study, **settings: Any) -> Study:
    """The study with the settings that are not None. A fault in one of them names its flag."""
    given = {name: value for name, value in settings.items() if value is not None}
    for name in given.keys() & {"samples", "samples_per_level", "seed"}:
        given[name] = int(given[name]) if isinstance(given[name], float) and given[name].is_integer() else given[name]
    origin = {
        **study.settings.origin,
        **{name: f"--{name.removesuffix('_per_level').replace('_', '-')}" for name in given},
    }
    changed = replace(study.settings, **given, origin=origin)
    raise_faults(settings_faults(changed))
    return replace(study, settings=changed)


def check(
    book: Source,
    *,
    engine: str | None = None,
    model: Model | None = None,
    out: FilePath | None = None,
    report: bool = False,
    progress: Progress = no_progress,
) -> Result:
    """Validate the study, calculate every design at the means, and compare with the workbook's saved values."""
    job = open_job(book, out=out, model=model)
    study = overridden(job.study, engine=engine)
    require_usable(study)
    with open_engine(job, study, evaluations=study.design_count, progress=progress) as chosen:
        problem = Problem(study, joint_distribution(study), chosen.model)
        at_means = np.concatenate(problem.responses(problem.joint.means[:, None], problem.all_designs))[..., 0]
        warnings = [*chosen.warnings, *(_trial(problem) if np.isnan(at_means).any() else [])]
        described = describe_check(study, at_means, design_costs(job, study), chosen.note)
    return Result(*publish(job, described, write=report, progress=progress, warnings=warnings))


def _trial(problem: Problem) -> list[str]:
    """Something failed at the means. A few samples tell whether it always does."""
    u = np.random.default_rng(0).standard_normal(
        (problem.joint.dimension, 1 + _TRIAL_EVALUATIONS // problem.study.design_count)
    )
    values = np.column_stack([problem.joint.means, problem.joint.to_physical(u)])
    tally = tally_of(problem, values, problem.all_designs, problem.responses(values, problem.all_designs))
    check_calculations(problem, tally, finished=True)
    return calculation_warnings(problem, tally)
