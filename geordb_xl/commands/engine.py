"""Choosing what calculates the model: a Python function, the compiled workbook, or live Excel."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from geordb_xl.commands import live
from geordb_xl.commands.job import Job
from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import InputError, refusal
from geordb_xl.core.model import Model
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.study import Study, design_label
from geordb_xl.excel.model import live_model
from geordb_xl.formula import Area, CompiledModel, NeedsExcel, compile_model
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.report.text import counted
from geordb_xl.simulation.problem import Problem, parameter_values

CROSS_CHECKED = "Excel itself gave the same responses for some trial samples."


@dataclass(frozen=True)
class Engine:
    model: Model
    name: str  # "python", "compiled" or "excel"
    note: str = ""  # what calculated the model and how that was checked, in a sentence
    warnings: Sequence[str] = ()


@contextmanager
def open_engine(job: Job, study: Study, *, evaluations: int = 0, progress: Progress = no_progress) -> Iterator[Engine]:
    """The Model from `study.inputs` to `study.responses`, by the engine in `study.settings`.

    `study` is the job's, perhaps with other settings or fewer rows. `evaluations` is about how many the
    caller will ask for. `auto` takes the compiler unless it cannot read the model, or Excel contradicts it.
    """
    if job.model:
        yield Engine(job.model, "python")
        return
    if not job.book or not job.sheet:
        raise refusal("", "The study has no model.", "Pass the function that calculates it, as model=.")
    cells = job.sheet.areas(study.inputs), job.sheet.areas(study.responses)
    unavailable, why = _no_excel(study), "as asked"
    if study.settings.engine != "excel":
        progress("Compiling", None)
        try:
            compiled = compile_model(job.book, *cells, workers=1)
        except NeedsExcel as error:
            if study.settings.engine == "compiled":
                raise
            unavailable, why = error, f"because the compiler cannot ({_first_cause(error)})"
        else:
            checked, difference = _cross_check(job, study, compiled, cells, progress)
            if not difference:
                warnings = [*compiled.warnings, *_unused(study, compiled)]
                yield Engine(compiled, "compiled", f"{_compiled_note(compiled)} {checked}".strip(), warnings)
                return
            why = f"because the compiler disagrees with it: {difference}"
    with live.model_in_excel(job, *cells, unavailable=unavailable) as model:
        live.show_progress(model, 0, progress)
        warnings = live.unmoved_modes(study, model)
        live.forewarn(job, study, model, evaluations)
        live.show_progress(model, evaluations, progress)
        note = f"Excel itself calculated the model, {why}."
        yield Engine(model, "excel", note, warnings if study.settings.engine == "excel" else [note, *warnings])


def _no_excel(study: Study) -> InputError:
    cause = "The engine 'excel' needs a running Excel, on Windows or macOS, and there is none."
    return InputError(study.settings.fault("engine", cause, "Start Excel, or use the engine 'auto'."))


def _first_cause(error: InputError) -> str:
    return f"{error.faults[0].where}: {error.faults[0].cause}".strip(": .")


def _cross_check(
    job: Job, study: Study, compiled: Model, cells: tuple[list[Area], list[Area]], progress: Progress
) -> tuple[str, str]:
    """For `auto`, if the workbook is open in Excel: a sentence on the check, and any difference found."""
    if study.settings.engine != "auto" or not job.book:
        return "", ""
    try:
        with live.workbook_in_excel(job, may_open=False) as book:
            if book is None:
                return "", ""
            progress("Checking the compiler against Excel", None)
            slack = 10 * job.book.iteration_change if job.book.iterations else 0.0
            with live_model(book, *cells) as excel:
                return CROSS_CHECKED, live.disagreement(study, compiled, excel, cells[1], slack)
    except InputError as error:
        return f"It was not checked against Excel itself ({_first_cause(error)}).", ""


def _compiled_note(model: CompiledModel) -> str:
    note = f"The compiler calculated the {counted(model.formula_count, 'formula')} behind the responses"
    if model.compared:
        return f"{note}, and compared {model.compared:,} of its values with those saved in the workbook."
    return f"{note}. The workbook holds no saved values to compare its own with."


def _unused(study: Study, model: CompiledModel) -> list[str]:
    rows = [study.inputs[position] for position in model.unused_inputs]
    cure = "Check that the model's formulas refer to its cell."
    return [str(row.fault("cell", f"'{row.name}' reaches no response, so it has no effect.", cure)) for row in rows]


def design_costs(job: Job, study: Study) -> Floats | None:
    """The cost of each design by the sheet's Cost setting, with the random inputs at their means."""
    if not job.book or not job.sheet or not job.sheet.cost:
        return None
    problem = Problem(study, joint_distribution(study), lambda: ())
    arguments = problem.arguments(problem.joint.means[:, None], problem.all_designs)
    linked = {
        area: argument for row, argument in zip(study.inputs, arguments, strict=True) if (area := job.sheet.area(row))
    }
    try:
        (costs,) = compile_model(job.book, list(linked), [job.sheet.cost], workers=1)(*linked.values())
    except NeedsExcel as error:
        if study.settings.engine == "compiled":
            raise
        with live.model_in_excel(job, list(linked), [job.sheet.cost], unavailable=error) as model:
            (costs,) = model(*linked.values())
    return checked_costs(study, costs)


def python_costs(study: Study, cost: Model) -> Floats:
    """The cost of each design by a function of the design parameters."""
    return checked_costs(study, cost(*parameter_values(study, np.arange(study.design_count))))


def checked_costs(study: Study, costs: object) -> Floats:
    flat = np.broadcast_to(np.ravel(np.asarray(costs, float)), study.design_count).copy()
    if not np.isfinite(flat).all():
        label = design_label(study.designs[int(np.argmin(np.isfinite(flat)))]) or "the design"
        raise InputError(study.settings.fault("cost", f"The Cost of {label} is not a number.", "Correct its formula."))
    return flat
