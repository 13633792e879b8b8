"""The command `run`: simulate every design, and choose one."""

from concurrent.futures import Executor
from dataclasses import replace

from geordb_xl.commands.shared.calculating import calculate
from geordb_xl.commands.shared.finishing import finish_run, stamped
from geordb_xl.commands.shared.overrides import overridden
from geordb_xl.commands.shared.result import DesignResult
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.methods import METHODS
from geordb_xl.core.model import Model
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.run import Run
from geordb_xl.core.study import Study
from geordb_xl.core.study_checks import require_usable
from geordb_xl.engines.costs import design_costs, python_costs, without_unreachable_cost
from geordb_xl.engines.job import FilePath, Source, open_job
from geordb_xl.engines.opening import Engine
from geordb_xl.engines.pools import open_workers
from geordb_xl.engines.solver.command import SolverCommand
from geordb_xl.engines.solver.planning import planned
from geordb_xl.simulation import expected_evaluations, simulate
from geordb_xl.storage.folder import prepare_folder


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
    precision: float | None = None,
    budget: int | None = None,
    solver: SolverCommand | None = None,
    batch: int | None = None,
) -> DesignResult:
    """Simulate, choose the design, and store the run.

    Parameters
    ----------
    book : The path of a workbook, or a Study, which needs a `model`.
    method, p0, seed, smallest_pf, engine, precision, budget : These override the settings of the same names.
    samples : Counts per design for mcs, in total for expanded, and per level for ss and gss. auto chooses its own.
    workers : The number of threads. By default a compiled workbook gets one for each core, and a Python model one.
    scheduler, executor : The address of a Dask scheduler, or an executor of your own, to do the calculations.
    model : A function of arrays that takes the place of the workbook's formulas.
    cost : A function of the design parameters that takes the place of the Cost setting.
    out : The folder of results; by default `<book>.geordb` beside the workbook.
    report : Whether to write the results workbook and figures too.
    progress : Called with what is going on and the fraction done. It may raise Cancelled.
    solver : A program that calculates the model, as `"python fem.py {samples} {responses}"` or a list of arguments.
        Its runs are kept in the folder of results and never repeated. The default Budget is then 500.
    batch : The most samples to give the solver at once.

    Returns
    -------
    Every design with its probabilities and verdict, and the optimal one.

    Examples
    --------
    >>> result = gx.run(gx.new("wall.xlsx", example="retaining_wall"), method="auto", seed=1)
    >>> result.optimal.parameters, result.optimal.verdict
    ({'a': 0.2, 'b_h': 1.8}, 'meets')
    """
    progress("Reading", None)
    job = open_job(book, out=out, model=model, need_links=solver is None)
    job = job if cost or solver is None else without_unreachable_cost(job)
    flags = {"p0": p0, "smallest_pf": smallest_pf, "precision": precision, "budget": budget}
    study = overridden(job.study, method=method, seed=seed, engine=engine, **flags)
    if samples is not None and (setting := METHODS[study.settings.method].count_setting):
        samples = getattr(overridden(study, **{setting: samples}).settings, setting)
    study = study if job.model or solver is not None else replace(study, instruments=())
    require_usable(study)
    study, count, cut = (study, samples, []) if solver is None else planned(study, samples)
    if job.folder:
        prepare_folder(job.folder)

    def simulated(study: Study, chosen: Engine, progress: Progress) -> Run:
        with open_workers(chosen.name, workers, scheduler, executor, may_loop=chosen.may_loop) as pool:
            costs = python_costs(study, cost) if cost else design_costs(job, study)
            return simulate(
                study,
                chosen.model,
                samples=count,
                workers=pool,
                progress=progress,
                costs=costs,
                effort=chosen.effort,
                batch=chosen.batch,
            )

    expected = expected_evaluations(study, count)
    result, chosen = calculate(
        job, study, simulated, solver=solver, batch=batch, evaluations=expected, progress=progress
    )
    result = stamped(replace(result, findings=(*cut, *result.findings)), job, chosen, costs_from_python=bool(cost))
    budget = None if chosen.solver else budget  # It limits a solver's runs with any method.
    idle = _idle_flags(study.settings.method, samples=samples, precision=precision, budget=budget)
    if batch and not chosen.solver and not result.surrogate:
        idle.append(finding("other-method", "--batch has no effect without a solver or a surrogate.", about="--batch"))
    return finish_run(job, result, note=chosen.note, report=report, progress=progress, findings=idle)


def _idle_flags(method: str, **flags: object) -> list[Finding]:
    """A warning for each flag that was given but has no effect with this method."""
    idle = ("precision", "budget") if METHODS[method].count_setting else ("samples",)
    return [
        finding("other-method", f"--{name} has no effect with the method '{method}'.", about=f"--{name}")
        for name in idle
        if flags[name] is not None
    ]
