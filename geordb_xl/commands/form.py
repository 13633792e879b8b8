"""The command `form`: reliability indices and design points by the first-order reliability method."""

import math
from collections.abc import Mapping
from dataclasses import replace

from geordb_xl.analysis.choice import choose_design
from geordb_xl.analysis.designs import find_design
from geordb_xl.analysis.form.every_design import Form, analyse_form, expected_evaluations
from geordb_xl.commands.shared.arguments import named_design, with_named_design
from geordb_xl.commands.shared.calculating import calculate
from geordb_xl.commands.shared.earlier_run import Earlier, earlier_run, take_up
from geordb_xl.commands.shared.overrides import overridden
from geordb_xl.commands.shared.publishing import publish
from geordb_xl.commands.shared.result import DesignResult, Result
from geordb_xl.core.errors import InputError
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.model import Model
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.study import DesignValue, Study
from geordb_xl.core.study_checks import require_usable
from geordb_xl.engines.costs import design_costs, python_costs, without_unreachable_cost
from geordb_xl.engines.job import FilePath, Job, Source, open_job
from geordb_xl.engines.opening import Engine
from geordb_xl.engines.solver.command import SolverCommand
from geordb_xl.engines.solver.planning import require_budget
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.reports.form.description import Simulation, describe_form
from geordb_xl.simulation.problem import Problem
from geordb_xl.storage.folder import RUN_FILE


def form(
    book: Source | DesignResult,
    *,
    design: Mapping[str, DesignValue] | None = None,
    engine: str | None = None,
    model: Model | None = None,
    cost: Model | None = None,
    out: FilePath | None = None,
    report: bool = False,
    progress: Progress = no_progress,
    solver: SolverCommand | None = None,
    batch: int | None = None,
    budget: int | None = None,
) -> Result:
    """Find beta and the design point of every design and mode by FORM, with no simulation.

    Parameters
    ----------
    book
        The path of a workbook, a Study, or the result of `run`. If there is a run, its Pf is shown too.
    design
        The design whose partial factors, tornado and Taylor series are shown, as in `{"B": 2.0}`. By default it is the
        stored run's optimal design, or else the cheapest that meets the target by FORM, or else the safest.
    engine
        `auto`, `compiled` or `excel`, in place of the sheet's setting.
    model, cost
        Functions to take the place of the workbook's formulas and of its Cost. A Study needs a model.
    out, report, progress, solver, batch
        As for `run`.
    budget
        The most runs of the solver, in place of the sheet's Budget; by default 500.

    Returns
    -------
    Result
        Its `data["designs"]` gives `beta`, `values`, `alpha`, `characteristic` and `gamma` for each mode. `beta` is
        None where the search did not converge.

    Examples
    --------
    >>> result = gx.form(gx.new("wall.xlsx", example="retaining_wall"))
    >>> sliding = result.data["designs"][12]["modes"]["sliding"]
    >>> round(sliding["beta"], 2), round(sliding["values"]["c_a"], 1), round(sliding["gamma"]["c_a"], 2)
    (3.1, 60.9, 1.24)
    """
    progress("Reading", None)
    job, earlier, notes = _job_and_run(book, out, model, need_links=solver is None)
    study = overridden(with_named_design(job.study, design), engine=engine, budget=budget)
    if study.shortlist != job.study.shortlist:
        earlier = None  # The stored run lacks the design that was named.
    if not job.model:
        study = replace(study, instruments=())
    if solver is not None:
        job = job if cost else without_unreachable_cost(job)
        study = replace(study, outputs=())
    elif budget is not None:
        notes.append(finding("other-method", "--budget has no effect on `form` without --solver.", about="--budget"))
    require_usable(study)
    joint = joint_distribution(study)
    simulation = _simulation(earlier) if earlier else None
    if design:
        shown: int | None = named_design(study, design)
        why_shown = ""
    else:
        shown, why_shown = _optimal(earlier, simulation)

    def analysed(study: Study, chosen: Engine, progress: Progress) -> Form:
        costs = python_costs(study, cost) if cost else design_costs(job, study)
        return analyse_form(Problem(study, joint, chosen.model), costs, shown, progress)

    expected = expected_evaluations(study, joint.dimension)
    if solver is not None:
        require_budget(study, expected, "FORM", "List fewer designs, or give a larger --budget.")
    outcome, chosen = calculate(
        job, study, analysed, solver=solver, batch=batch, evaluations=expected, progress=progress
    )
    if shown is None:
        why_shown = _chosen_by_form(outcome)
    described = describe_form(outcome, simulation, chosen.name, why_shown, figures=report)
    if chosen.solver:
        described = replace(described, summary=[*described.summary, chosen.note])
    findings = [*chosen.findings, *outcome.findings, *notes]
    return Result(*publish(job, described, write=report, progress=progress, findings=findings, study=study))


def _job_and_run(
    book: Source | DesignResult, out: FilePath | None, model: Model | None, *, need_links: bool
) -> tuple[Job, Earlier | None, list[Finding]]:
    """The job, its stored run if that is still valid, and a warning if there is one that is not."""
    if isinstance(book, DesignResult):
        earlier = take_up(book, out, model)
        job = earlier.job
    else:
        job = open_job(book, out=out, model=model, need_links=need_links)
        if not job.folder or not (job.folder / RUN_FILE).is_file():
            return job, None, []
        try:
            earlier = earlier_run(job)
            job = earlier.job
        except InputError as error:
            return job, None, [finding("stored-run", f"The stored run's Pf is not shown. {error.faults[0].cause}")]
    if earlier.findings:
        return (
            job,
            None,
            [finding("stored-run", "The stored run's Pf is not shown. The statistics have changed since that run.")],
        )
    return job, earlier, []


def _simulation(earlier: Earlier) -> Simulation:
    """The run's estimates, matched to the sheet's designs and modes, which may have been reordered since the run."""
    stored = earlier.run.study
    designs = [find_design(stored, parameters) for parameters in earlier.job.study.designs]
    return Simulation(earlier.run.estimates, designs, {name: n for n, name in enumerate(stored.mode_names, 1)})


def _optimal(earlier: Earlier | None, simulation: Simulation | None) -> tuple[int | None, str]:
    optimal = choose_design(replace(earlier.run, study=earlier.now)).optimal if earlier else None
    if optimal is None or not simulation:
        return None, ""
    return simulation.designs.index(optimal), "the optimal design of the stored run"


def _chosen_by_form(outcome: Form) -> str:
    shown = outcome.designs[outcome.shown]
    target = outcome.factoring.study.settings.target
    if not shown.ranked:
        return ""
    if target and shown.pf < target and outcome.costs is not None:
        return "the cheapest design whose Pf by FORM is below the target"
    if any(math.isnan(design.pf) for design in outcome.designs):
        return "the safest design by FORM, as far as its searches converged"
    return "the safest design by FORM"
