"""The report of a check: the study as understood, and each design at the means."""

import itertools

import numpy as np

from geordb_xl.core.arrays import Floats
from geordb_xl.core.findings import Finding
from geordb_xl.core.study import FailureMode, Response, Study, Variable, element_names, is_constant, size_of, spans
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.probability.marginals import Marginal, quantile, true_moments
from geordb_xl.probability.site.doubts import doubts_on_few_tests
from geordb_xl.reports.document import Column, Entry, Report, Table
from geordb_xl.reports.sections.designs import parameter_columns
from geordb_xl.reports.sections.inputs import input_figures, input_tables, missing_moments, on_periods
from geordb_xl.reports.sections.responses import response_name, response_series
from geordb_xl.reports.sections.site_tests import json_of_tests, sentences_on_tests
from geordb_xl.simulation.problem import mode_failures
from geordb_xl.text.phrases import counted, joined

_MOST_COLUMNS = 8  # More columns of numbers would be too wide for a terminal. The results workbook has them all.
_NO_CELLS = (
    "No response was calculated, because no variable or response has a Cell. If another program is the model, give "
    "`run` its command with --solver. If this workbook is the model, fill in each Cell, and check it again."
)


def describe_check(study: Study, at_means: Floats | None, costs: Floats | None, engine_note: str) -> Report:
    """The report of `check`. `at_means` holds the responses at the means, with shape (response cells, designs).

    It is None for an external solver's sheet.
    """
    series = [] if at_means is None else response_series(study, at_means)
    cost_column = [] if costs is None else [("Cost", list(costs))]
    named = [*cost_column, *((name, _entries(row, values)) for name, row, values in series)]
    if study.parameters:
        numbers = [Column(name, "number", terminal=at < _MOST_COLUMNS) for at, (name, _) in enumerate(named)]
        rows = [[*design.values(), *(values[at] for _, values in named)] for at, design in enumerate(study.designs)]
        title = "Designs" if at_means is None else "Designs at the means (Zone 3)"
        table = Table(title, [*parameter_columns(study), *numbers], rows)
    else:
        columns = [Column("Response"), Column("Value", "number")]
        table = Table("Responses at the means", columns, [[name, values[0]] for name, values in named])
    constants = sum(map(is_constant, study.variables))
    kinds = {
        "random variable": len(study.variables) - constants,
        "constant": constants,
        "random field": len(study.fields),
    }
    parts = [counted(count, kind) for kind, count in kinds.items() if count]
    parts.append(counted(len(study.mode_names), "failure mode"))
    if study.shortlist:
        summary = [
            f"The study has {joined([*parts, counted(len(study.parameters), 'design parameter')])}. It allows too many "
            f"designs for `geordb run`, so use `geordb size`. The {study.design_count} designs here span their ranges."
        ]
    else:
        ready = "ready for a solver" if at_means is None else "ready to run"
        summary = [f"The study is {ready}: {joined([*parts, counted(study.design_count, 'design')])}."]
    if at_means is None:
        summary.append(_NO_CELLS)
    if engine_note:
        summary.append(engine_note)
    designs = [
        {
            "parameters": parameters,
            "cost": None if costs is None else costs[design],
            "responses": {} if at_means is None else _responses(study, at_means[:, design]),
        }
        for design, parameters in enumerate(study.designs)
    ]
    sampled = zip(study.variables, joint_distribution(study).marginals, strict=True)
    return Report(
        command="check",
        title="Check",
        summary=[*summary, *_on_tests(study), *on_periods(study), *missing_moments(study)],
        data={"designs": designs, "variables": {v.name: _variable_json(v, one) for v, one in sampled}},
        tables=[*input_tables(study, terminal_rows=25), table],
        figures=input_figures(study),
        findings=[] if at_means is None else _always_failing(study, at_means),
    )


def _on_tests(study: Study) -> list[str]:
    """Sentences on the statistical uncertainty that comes from having few tests, unless a warning has them already."""
    warned = " ".join(one.message for one in doubts_on_few_tests(study))
    return [sentence for sentence in sentences_on_tests(study) if sentence not in warned]


def _entries(row: Response, values: Floats) -> list[Entry]:
    """A response's values for a table. A Model gives a Safe text as infinity."""
    has_safe_text = isinstance(row, FailureMode) and row.safe_texts
    return ["safe text" if has_safe_text and np.isinf(value) else value for value in values]


def _always_failing(study: Study, at_means: Floats) -> list[Finding]:
    """Warn of each mode by which every design fails at the means, since its comparison may be reversed."""
    responses = [at_means[span, :, None] for span in spans(study.modes)]
    failed = map(np.all, mode_failures(study, responses))
    findings = []
    for name, rows in study.mode_groups.items():
        cells = max(study.modes[row].size or 1 for row in rows)
        every_cell_fails = min(itertools.islice(failed, cells))  # Unlike `all`, `min` takes up all the mode's cells.
        calculated = not any(np.isnan(responses[row]).any() for row in rows)
        if every_cell_fails and calculated:
            findings.append(reversal_warning(study, name, "means"))
    return findings


def reversal_warning(study: Study, name: str, centre: str) -> Finding:
    """The warning for a mode by which every design fails with the inputs at `centre`: "means" or "medians"."""
    mode = study.modes[study.mode_groups[name][0]]
    which = "The design fails"
    if study.design_count > 1:
        which = "Every design shown fails" if study.shortlist else "Every design fails"
    cause = f"{which} by '{name}' at the {centre}, where 'Fails when' is '{mode.fails_when}'."
    cure = "The comparison may be reversed: it must say when the design fails, not when it is safe."
    return mode.finding("reversed-criterion", "fails_when", cause, cure)


def _variable_json(variable: Variable, distribution: Marginal) -> dict[str, float | None]:
    """A mean or an SD that the distribution does not have is None."""
    mean, sd = true_moments(distribution)
    median, p05, p95 = (quantile(distribution, probability) for probability in (0.5, 0.05, 0.95))
    return {"mean": mean, "sd": sd, "median": median, "p05": p05, "p95": p95, **json_of_tests(variable)}


def _responses(study: Study, cells: Floats) -> dict[str, float]:
    values = {}
    for row, span in zip(study.responses, spans(study.responses), strict=True):
        for name, value in zip(element_names(row.name, size_of(row)), np.asarray(cells[span]), strict=True):
            values[response_name(row, name)] = value
    return values
