"""Choosing what calculates the model: a Python function, the compiled workbook, or live Excel."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.core.errors import InputError, refusal
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.model import Model
from geordb_xl.core.progress import Progress, no_progress
from geordb_xl.core.study import DesignValue, Study, is_constant
from geordb_xl.engines import live_excel
from geordb_xl.engines.job import Job
from geordb_xl.engines.wiring import FEW_TRIALS, Wiring
from geordb_xl.formula import CompiledModel, Dependence, NeedsExcel
from geordb_xl.formula.adapters import SheetModel
from geordb_xl.formula.compiler import compile_parts
from geordb_xl.inspection.workbook_warnings import habit_warnings
from geordb_xl.simulation.task import Task
from geordb_xl.text.phrases import counted
from geordb_xl.workbook import Area

CROSS_CHECKED = "Excel itself gave the same responses for some trial samples."


@dataclass(frozen=True)
class Engine:
    """A Model that is ready to be called, and what the report should say about how it is calculated."""

    model: Model
    name: str  # "python", "compiled", "excel" or "external"
    note: str = ""  # what calculated the model and how that was checked, in a sentence
    findings: Sequence[Finding] = ()
    compiled: CompiledModel | None = None  # the compiled responses, if the compiler is the engine
    calculations: int = 1  # about how many times one evaluation calculates the workbook; above 1 with Goal Seek
    solver: str = ""  # the external solver's command
    batch: int | None = None  # the most samples to calculate at once, if the user has said
    may_loop: bool = False  # whether it runs the user's VBA, in which a loop may never end

    @property
    def effort(self) -> float:
        """How many compiled formulas take as long as one evaluation: see `Task.effort`.

        The figure for Excel assumes some hundreds of evaluations a second. It has not been measured in Excel.
        """
        if self.compiled:
            return max(self.compiled.formula_count, 10) * self.calculations
        return 1e6 if self.name in ("excel", "external") else Task.effort


@contextmanager
def open_engine(job: Job, study: Study, *, evaluations: int = 0, progress: Progress = no_progress) -> Iterator[Engine]:
    """Open the Model from `study.inputs` to `study.responses`, on the engine that `study.settings` names.

    `study` is the job's, perhaps with other settings or fewer rows. `evaluations` is about how many the caller will ask
    for. The engine `auto` takes the compiler, unless that cannot read the model or Excel gives other values.
    """
    if job.model:
        yield Engine(job.model, "python")
        return
    if not job.book or not job.sheet:
        raise refusal("", "The study has no model.", "Pass the function that calculates it, as model=.")
    wiring = Wiring(job.book, job.sheet, study)
    unavailable = _no_excel(study)
    why = "as asked"
    difference = ""
    if study.settings.engine != "excel":
        progress("Compiling", None)
        try:
            parts = _compiled(wiring)
        except NeedsExcel as error:
            if study.settings.engine == "compiled":
                raise
            unavailable = error
            why = f"because the compiler cannot ({_first_cause(error)})"
        else:
            checked, difference = _cross_check(job, wiring, parts, progress)
            if not difference:
                findings = [*parts[0].findings, *_unused(wiring, parts[0]), *habit_warnings(job.book, job.sheet, study)]
                model, on_goals = wiring.model_and_note(parts)
                note = f"{_compiled_note(parts[0])} {checked}".strip() + on_goals
                may_loop = any(part.may_loop for part in parts)
                yield Engine(model, "compiled", note, findings, parts[0], wiring.calculations, may_loop=may_loop)
                return
            why = f"because the compiler disagrees with it: {difference}"
    with live_excel.model_in_excel(job, wiring, unavailable=unavailable) as excel:
        live_excel.show_progress(excel, 0, progress)
        model, on_goals = wiring.model_and_note(live_excel.split(excel, wiring), FEW_TRIALS)
        findings = [*live_excel.unmoved_modes(study, model), *habit_warnings(job.book, job.sheet, study)]
        live_excel.forewarn(job, wiring, excel, model, evaluations)
        live_excel.show_progress(excel, wiring.calculations * evaluations, progress)
        note = f"Excel itself calculated the model, {why}."
        if study.settings.engine != "excel":
            findings.insert(0, finding("differs-from-excel" if difference else "slow-calculation", note))
        yield Engine(model, "excel", note + on_goals, findings, calculations=wiring.calculations)


@contextmanager
def open_parts(job: Job, wiring: Wiring) -> Iterator[Sequence[SheetModel]]:
    """A Model for each of `wiring.parts`, without a cross-check: compiled, or else on Excel if that is allowed."""
    try:
        parts = _compiled(wiring)
    except NeedsExcel as error:
        if wiring.study.settings.engine == "compiled":
            raise
        with live_excel.model_in_excel(job, wiring, unavailable=error) as excel:
            yield live_excel.split(excel, wiring)
    else:
        yield parts


def _compiled(wiring: Wiring) -> list[CompiledModel]:
    return compile_parts(wiring.book, wiring.inputs, wiring.parts, wiring.words, workers=1)


def _no_excel(study: Study) -> InputError:
    cause = "The engine 'excel' needs a running Excel, on Windows or macOS, and there is none."
    return InputError(
        study.settings.fault("engine", cause, "Start Excel and open a workbook in it, or use the engine 'auto'.")
    )


def _first_cause(error: InputError) -> str:
    return f"{error.faults[0].where}: {error.faults[0].cause}".strip(": .")


def _cross_check(job: Job, wiring: Wiring, compiled: Sequence[SheetModel], progress: Progress) -> tuple[str, str]:
    """Compare the compiler with Excel, if the engine is `auto` and the workbook is open there.

    Returns a sentence about the check, and a description of the first difference. Either may be empty.
    """
    if wiring.study.settings.engine != "auto":
        return "", ""
    try:
        with live_excel.workbook_in_excel(job, may_open=False) as book:
            if book is None:
                return "", ""
            progress("Checking the compiler against Excel", None)
            with live_excel.wired(book, wiring) as excel:
                return CROSS_CHECKED, live_excel.compare(wiring, compiled, excel)
    except InputError as error:
        return f"It was not checked against Excel itself ({_first_cause(error)}).", ""


def _compiled_note(model: CompiledModel) -> str:
    note = f"The compiler calculated the {counted(model.formula_count, 'formula')} behind the responses"
    if model.compared:
        return f"{note}, and compared {model.compared:,} of its values with those saved in the workbook."
    return f"{note}. The workbook holds no saved values to compare its own with."


def _unused(wiring: Wiring, model: CompiledModel) -> Iterator[Finding]:
    """A warning for each input that reaches no response.

    A command may leave some responses out, such as the instruments. An input that only those read is not reported.
    """
    unused = {wiring.inputs[position] for position in model.unused_inputs}
    sheet = wiring.sheet
    left_out = [area for area in map(sheet.area, sheet.study.responses) if area and area not in wiring.outputs]
    if unused and left_out:
        left_out += [goal.set_cell for goal in sheet.goals if goal not in wiring.goals]
        unused -= set(Dependence(wiring.book, wiring.inputs).path(left_out).inputs)
    for row, cells in zip(wiring.rows, wiring.groups, strict=False):
        if unused.issuperset(cells) and not is_constant(row):
            cure = "Check that the model's formulas refer to its cell."
            yield row.finding(
                "unused-input", "cell", f"'{row.name}' reaches no response, so it has no effect on Pf.", cure
            )


def given_cells(job: Job, study: Study, values: Floats, design: int) -> dict[Area, DesignValue]:
    """What each input cell gets for one sample of one design. Goal Seek's cells hold NaN if there is no solution."""
    if not job.book or not job.sheet:
        return {}
    outputs = [*filter(None, map(job.sheet.area, study.responses)), *filter(None, [job.sheet.cost])]
    wiring = Wiring(job.book, job.sheet, study, tuple(outputs))
    arguments = wiring.arguments(values[:, None], np.array([[design]]))
    if wiring.goals:
        with open_parts(job, wiring) as parts:
            arguments += wiring.solver(parts, FEW_TRIALS)(*arguments)
    groups = [*map(job.sheet.cells, wiring.rows), *(goal.cells for goal in wiring.goals)]
    return {
        cell: value
        for group, argument in zip(groups, arguments, strict=True)
        for area in group
        for cell, value in zip(area.cells(), argument.ravel().tolist(), strict=True)
    }
