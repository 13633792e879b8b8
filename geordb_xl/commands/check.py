"""The command `check`: the study as it was understood, and each design at the means."""

import numpy as np

from geordb_xl.commands.shared.overrides import overridden
from geordb_xl.commands.shared.publishing import publish
from geordb_xl.commands.shared.result import Result
from geordb_xl.core.findings import Finding
from geordb_xl.core.model import Model
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.study_checks import require_usable, with_some_designs
from geordb_xl.engines.costs import design_costs, without_unreachable_cost
from geordb_xl.engines.job import FilePath, Source, open_job
from geordb_xl.engines.opening import open_engine
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.reports.check import describe_check
from geordb_xl.sheets.read.sheet_study import is_a_solvers
from geordb_xl.simulation.failed_calculations import calculation_warnings, check_calculations, tally_of
from geordb_xl.simulation.problem import Problem

_TRIAL_EVALUATIONS = 1000  # `check` takes a response that is no number this many times to be never a number.


def check(
    book: Source,
    *,
    engine: str | None = None,
    model: Model | None = None,
    out: FilePath | None = None,
    report: bool = False,
    progress: Progress = no_progress,
) -> Result:
    """Validate the study, calculate every design at the means, and compare with the workbook's saved values.

    If only `size` can take the designs, a few that span them are calculated. A sheet that has no Cells is taken for
    that of an external solver, which is not run.
    The parameters are those of `run`. Raises InputError with every fault that was found.

    Returns
    -------
    A result whose `data` has the variables as they were understood, and each design's responses at the means.

    Examples
    --------
    >>> gx.check(gx.new("wall.xlsx", example="retaining_wall")).data["variables"]["phi"]["sd"]
    3.5
    """
    job = open_job(book, out=out, model=model, may_be_a_solvers=True)
    study = with_some_designs(overridden(job.study, engine=engine))
    require_usable(study)
    if job.sheet and not job.model and is_a_solvers(job.sheet):
        job = without_unreachable_cost(job)
        described = describe_check(study, None, design_costs(job, study), "")
        return Result(*publish(job, described, write=report, progress=progress, study=study))
    with open_engine(job, study, evaluations=study.design_count, progress=progress) as chosen:
        problem = Problem(study, joint_distribution(study), chosen.model)
        at_means = np.concatenate(problem.responses(problem.joint.means[:, None], problem.all_designs))[..., 0]
        findings = [*chosen.findings, *(_trial(problem) if np.isnan(at_means).any() else [])]
        described = describe_check(study, at_means, design_costs(job, study), chosen.note)
    return Result(*publish(job, described, write=report, progress=progress, findings=findings, study=study))


def _trial(problem: Problem) -> list[Finding]:
    """After a calculation failed at the means, try some samples. Raises InputError if it fails on all of them."""
    u = np.random.default_rng(0).standard_normal(
        (problem.joint.dimension, 1 + _TRIAL_EVALUATIONS // problem.study.design_count)
    )
    values = np.column_stack([problem.joint.means, problem.joint.to_physical(u)])
    tally = tally_of(problem, values, problem.all_designs, problem.responses(values, problem.all_designs))
    check_calculations(problem, tally, finished=True)
    return calculation_warnings(problem, tally)
