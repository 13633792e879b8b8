"""The command `size`: find the cheapest design that meets the target, without trying them all."""

from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

from geordb_xl.analysis.choice import has_scatter
from geordb_xl.analysis.size.by_surrogate import size_by_surrogate
from geordb_xl.analysis.size.search import USUAL_EVALUATIONS, size_designs
from geordb_xl.commands.shared.calculating import calculate
from geordb_xl.commands.shared.finishing import finish_run, stamped
from geordb_xl.commands.shared.overrides import overridden
from geordb_xl.commands.shared.result import DesignResult
from geordb_xl.core.errors import refusal
from geordb_xl.core.findings import finding
from geordb_xl.core.methods import SURROGATE, SURROGATE_BUDGET
from geordb_xl.core.model import Model
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.run import Run
from geordb_xl.core.study import Study
from geordb_xl.core.study_checks import require_sizable, with_some_designs
from geordb_xl.engines.costs import open_costs, python_costs, without_unreachable_cost
from geordb_xl.engines.job import FilePath, Source, open_job
from geordb_xl.engines.opening import Engine
from geordb_xl.engines.pools import open_workers
from geordb_xl.engines.solver.command import SolverCommand
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.simulation import with_seed
from geordb_xl.simulation.adaptive.solver import USUAL_SEARCH
from geordb_xl.simulation.methods.auto import default_budget
from geordb_xl.simulation.methods.surrogate import suits_small_budget
from geordb_xl.simulation.problem import Problem
from geordb_xl.simulation.task import Task
from geordb_xl.storage.folder import prepare_folder


def size(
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
    """Find the cheapest design that meets the target, however many the design parameters allow, and store its run.

    The parameters are those of `run`. It simulates by `auto` unless the method is `surrogate`, so `samples` and `p0`
    have no effect.
    With one design parameter and no cost, it finds the value at which the design begins to meet the target.

    Returns
    -------
    The chosen design, as `optimal`, and its neighbours. If nothing meets the target, the safest design that was found
    is among the `designs`.

    Examples
    --------
    Beta is (B - 100) / 10, so it is 3.09 at B = 130.9.

    >>> study = gx.Study(
    ...     variables=[gx.Variable("load", mean=100, sd=10)],
    ...     parameters=[gx.DesignParameter("B", lower=100, upper=200)],
    ...     modes=[gx.FailureMode("bearing", "< 0")],
    ...     settings=gx.Settings(target_pf=0.001),
    ... )
    >>> result = gx.size(study, model=lambda load, B: B - load, seed=1)
    >>> round(result.optimal.parameters["B"], -1), result.optimal.verdict
    (130.0, 'meets')
    """
    progress("Reading", None)
    job = open_job(book, out=out, model=model, need_links=solver is None)
    job = job if cost or solver is None else without_unreachable_cost(job)
    flags = {"smallest_pf": smallest_pf, "precision": precision, "budget": budget}
    asked = overridden(job.study, method=method).settings.method
    study = overridden(job.study, method=SURROGATE if asked == SURROGATE else "auto", seed=seed, engine=engine, **flags)
    study = replace(study, instruments=study.instruments if job.model else (), shortlist=())
    require_sizable(study, has_costs=bool(cost or (job.sheet and job.sheet.cost)))
    if not has_scatter(study):
        cause = "No input has a scatter, so no design has a probability of failure to hold against the target."
        raise refusal("", cause, "Give at least one random variable an SD, a COV or Tests.")
    if job.folder:
        prepare_folder(job.folder)
    some = with_some_designs(study)
    usual = SURROGATE_BUDGET if asked == SURROGATE else USUAL_EVALUATIONS
    expected = min(usual, study.settings.budget or usual)

    def sized(opened: Study, chosen: Engine, progress: Progress) -> Run:
        whole = with_seed(replace(opened, parameters=study.parameters, shortlist=()))
        problem = Problem(whole, joint_distribution(whole), chosen.model)
        with (
            open_workers(chosen.name, workers, scheduler, executor, may_loop=chosen.may_loop) as pool,
            nullcontext(partial(python_costs, cost=cost)) if cost else open_costs(job, some) as costs,
        ):
            task = Task(problem, None, pool, progress, None, batch=chosen.batch)
            if asked == SURROGATE or suits_small_budget(problem, USUAL_SEARCH):
                return size_by_surrogate(task, costs)
            return size_designs(problem, costs, whole.settings.budget or default_budget(chosen.effort), pool, progress)

    result, chosen = calculate(job, some, sized, solver=solver, batch=batch, evaluations=expected, progress=progress)
    unused = {"method": None if asked in ("auto", SURROGATE) else method, "samples": samples, "p0": p0}
    idle = [
        finding("other-method", f"{name}= has no effect, since `size` simulates by 'auto' or 'surrogate'.")
        for name, value in unused.items()
        if value is not None
    ]
    result = stamped(result, job, chosen, costs_from_python=bool(cost))
    return finish_run(job, result, note=chosen.note, report=report, progress=progress, findings=idle)
