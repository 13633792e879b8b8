"""The calculation report: the sections of the other reports for one design, chosen and ordered for a checker."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.analysis.choice import Choice
from geordb_xl.analysis.explain.explanation import Explanation
from geordb_xl.analysis.system import analyse_system
from geordb_xl.core.arrays import Integers
from geordb_xl.core.errors import InputError
from geordb_xl.core.findings import Finding
from geordb_xl.core.methods import METHODS
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.core.study import Study, design_label, is_constant
from geordb_xl.probability.distributions import marginal
from geordb_xl.reports.calculation.audit_trail import MOST_CONSTANTS, with_short_addresses
from geordb_xl.reports.calculation.checks import direct_check, failure_check
from geordb_xl.reports.document import Below, Block, Column, Entry, Facts, Figure, Report, Section, Table
from geordb_xl.reports.explain.description import factors_table, matters_most_sentence, overview_table, shown_events
from geordb_xl.reports.explain.figures import design_point_figure, field_figure, importance_figure
from geordb_xl.reports.sections.design_points import ALPHA_COLUMN, SLIGHT_ALPHA, beta_lost_to_few_tests
from geordb_xl.reports.sections.designs import design_table, mode_table_of, verdict_paragraphs
from geordb_xl.reports.sections.estimates import estimate_json, probability_entry
from geordb_xl.reports.sections.headline import headline
from geordb_xl.reports.sections.inputs import input_figures, input_tables
from geordb_xl.reports.sections.responses import response_figure, response_table
from geordb_xl.reports.sections.run_facts import sampling_facts
from geordb_xl.reports.sections.run_figures import cost_figure, design_figure, mode_figure, shown_probability
from geordb_xl.reports.sections.run_warnings import run_warnings
from geordb_xl.reports.sections.sampling import level_table, sampling_figure
from geordb_xl.reports.sections.sentences import audit_rule, in_words
from geordb_xl.reports.sections.sizing import HOW_SIZED
from geordb_xl.reports.sections.surrogate import HOW_SIZED_BY_SURROGATE, audit_checks, from_surrogate
from geordb_xl.reports.system import representative_table, system_summary, system_warnings
from geordb_xl.text.phrases import counted, joined, with_unit

MOST_ROWS = 36  # A table of designs or partial factors with more rows would not fit on a page with its figure.
MOST_INPUTS = 60  # A table with a row for each input is cut to about a page.
_LISTED_MODES = 12  # Only the likeliest modes are listed, since a range of modes can have thousands.
MOST_LEVELS = 20  # With p0 = 0.1, this many levels of subset simulation reach far below any target Pf.
_PANELS = 3  # This many panels of modes or responses fit in one row of a figure.
_OUTCOMES = {
    "meets": " It meets the target.",
    "misses": " It misses the target.",
    "undecided": " The samples do not decide whether it meets the target.",
    None: "",
}


@dataclass(frozen=True)
class Audit:
    """What the workbook adds to the description of a run."""

    trail: Sequence[Block]
    check: str  # This says how the calculation of the responses was checked.
    constants: Sequence[Block] = ()
    inputs: Sequence[Block] = ()
    findings: Sequence[Finding] = ()


def describe_calculation(run: Run, choice: Choice, explanation: Explanation, audit: Audit) -> Report:
    """The calculation report of the design that `explanation` is about, which need not be the optimal one."""
    study, design = run.study, explanation.design
    shown = replace(choice, focus=design)
    events = sorted(shown_events(explanation), key=lambda event: (event.number != SYSTEM, -event.estimate.pf))
    drawn_events = events[:_PANELS]

    by_cost = cost_figure(run, shown)
    by_design = design_figure(run, shown)
    # The likeliest of very many modes are near copies of each other, so they get no figure.
    by_mode = mode_figure(run, shown) if len(study.mode_names) <= _LISTED_MODES else []
    histograms = response_figure(run, design)
    sampling = sampling_figure(run, design)
    on_page_one = by_cost or by_design or by_mode or histograms or sampling

    def unless_on_page_one(figures: list[Figure]) -> list[Figure]:
        return [] if figures is on_page_one else figures

    designs: list[Block] = []
    if study.parameters:
        designs = [*unless_on_page_one(by_design), _designs(run, shown)]
    if run.sizing:
        designs.insert(0, HOW_SIZED_BY_SURROGATE if run.surrogate else HOW_SIZED)
    points = [
        *_design_points(explanation),
        *importance_figure(explanation, drawn_events),
        *design_point_figure(explanation, drawn_events),
        *field_figure(explanation.factoring.study, drawn_events),
    ]
    modes = [*_modes(run, design), *unless_on_page_one(by_mode)]
    responses: list[Block] = []
    if len(study.modes) <= _PANELS:
        responses = [*unless_on_page_one(histograms), response_table(run, design)]
    method = [*_method(run, design), *unless_on_page_one(sampling), _first(level_table(run), MOST_LEVELS)]
    sections = [
        Section("Inputs", [*_inputs(run), *audit.inputs]),
        Section("Designs", designs),
        Section("Design points and partial factors", points),
        Section("Key failure modes" if modes else "The response", [*modes, *responses]),
        Section("Method and precision", method),
        Section("Constants", [_constants(run.study), *audit.constants], appendix=True),
        Section("Audit trail", audit.trail, appendix=True),
    ]
    why_text = [matters_most_sentence(explanation, event) for event in events[:1]]
    why_text += beta_lost_to_few_tests(explanation.system.polished, explanation.beta_with_exact_tests)
    why_text += from_surrogate(run, "The rankings, design points, partial factors and statistics of the responses")
    return Report(
        command="report",
        title="Calculation report",
        summary=[*_verdict(run, choice, design), " ".join(why_text)],
        data={
            "design": study.designs[design],
            "verdict": choice.verdicts[design],
            "target_pf": study.settings.target,
            "system": estimate_json(run.estimates[design, SYSTEM]),
        },
        figures=on_page_one,
        findings=[*audit.findings, *run_warnings(run, choice), *explanation.doubts],
        checks=[audit.check, *audit_checks(run, design), direct_check(run, design), failure_check(run, design)],
        verdict=choice.verdicts[design],
        headline=headline(run, shown),
        sections=[section for section in sections if any(map(_has_content, section.blocks))],
    )


def with_accepted_in_full(report: Report) -> Report:
    """The report with a first appendix that gives each accepted finding's own words, which page one leaves out."""
    rows = [[one.code, one.message, one.accepted] for one in report.findings if one.accepted is not None]
    if not rows:
        return report
    table = Table("Accepted findings", [Column("Code"), Column("Finding"), Column("Reason")], rows)
    appendix = Section("Accepted findings", [_first(table, MOST_INPUTS)], appendix=True)
    return replace(report, sections=sorted([appendix, *report.sections], key=lambda section: section.appendix))


def _has_content(block: Block) -> bool:
    return not isinstance(block, Table) or bool(block.rows)


def _verdict(run: Run, choice: Choice, design: int) -> list[str]:
    """The opening paragraphs. If the user named another design than the run's choice, that design comes first."""
    paragraphs = verdict_paragraphs(run, choice)
    if design == choice.focus:
        return [" ".join(paragraphs)]
    outcome = _OUTCOMES[choice.verdicts[design]]
    return [
        f"This report is for the design that was asked for, {design_label(run.study.designs[design])}. Its "
        f"probability of failure is {in_words(run.estimates[design, SYSTEM])}.{outcome}",
        f"For comparison: {paragraphs[0][0].lower()}{paragraphs[0][1:]}",
    ]


def _inputs(run: Run) -> list[Block]:
    """The tables and figures of the inputs, without the constants, which would bury the random variables."""
    study = replace(run.study, variables=tuple(row for row in run.study.variables if not is_constant(row)))
    variables, *others = (_first(table, MOST_INPUTS) for table in input_tables(study))
    if constants := len(run.study.variables) - len(study.variables):
        listed = f"The sheet also lists {counted(constants, 'constant')}: see the appendix."
        variables = replace(variables, note=f"{variables.note} {listed}")
    return [variables, *input_figures(study), *others]


def _constants(study: Study) -> Table:
    rows: list[list[Entry]] = [
        [row.origin.get("link", ""), with_unit(row.name, row.unit), marginal(row).mean]
        for row in study.variables
        if is_constant(row)
    ]
    rows.sort(key=lambda row: _sheet_and_row(str(row[0])))
    columns = [Column("Cell", "code"), Column("Name"), Column("Value", "exact")]
    return with_short_addresses(_first(Table("Listed constants", columns, rows), MOST_CONSTANTS))


def _sheet_and_row(address: str) -> tuple[str, int, str]:
    """A key that sorts addresses such as `Wall!B12` as they are read."""
    sheet, _, cell = address.rpartition("!")
    number = re.search(r"\d+", cell)
    return sheet, int(number[0]) if number else 0, cell


def _designs(run: Run, choice: Choice) -> Table:
    """The table of designs. A long one keeps only the rows that bear most on the choice."""
    table = replace(design_table(run, choice), title="The designs", highlight=[choice.focus])
    if run.study.design_count <= MOST_ROWS:
        return table
    rankings = _rankings(run, choice)
    rows_each = (MOST_ROWS - 1) // len(rankings)
    rows = {choice.focus}
    for ranking in rankings.values():
        rows.update(ranking[:rows_each].tolist())
    return _only(table, sorted(rows), f"the design of this report, and {joined(rankings)}")


def _rankings(run: Run, choice: Choice) -> dict[str, Integers]:
    """The designs in each order that bears on the choice, under the words for those that come first."""
    target = run.study.settings.target
    pf = shown_probability(run)
    if target is None:
        return {"the safest": np.argsort(pf)}
    rankings: dict[str, Integers] = {"the nearest the target": np.argsort(np.abs(np.log(pf / target)))}
    if run.costs is not None:
        by_cost = np.argsort(run.costs, kind="stable")
        not_missing = by_cost[[choice.verdicts[design] != "misses" for design in by_cost]]
        if len(not_missing):
            rankings["the cheapest that do not miss it"] = not_missing
    return rankings


def _design_points(explanation: Explanation) -> list[Block]:
    """Where FORM has found no design point, the nearest sample is shown, without partial factors."""
    variables, means = explanation.factoring.study.variables, explanation.factoring.joint.means
    rows: list[list[Entry]] = [
        [event.name, with_unit(variable.name, variable.unit), mean, value]
        for event in explanation.modes
        if event.design_point and not event.polished
        for variable, mean, value in zip(variables, means, event.design_point.values, strict=False)
        if not is_constant(variable)
    ]
    columns = [Column("Mode"), Column("Variable"), Column("Mean", "number"), Column("Nearest sample", "number")]
    note = "The sample beyond the limit that lies nearest the medians. It is too rough to give partial factors."
    blocks: list[Block] = [
        "The design point of a mode is the most probable combination of the inputs at its limit. It is sought by the "
        "first-order reliability method (FORM), whose beta is a check on that of the simulation.",
        _first(_beside_form(explanation), 1 + _LISTED_MODES),
    ]
    if explanation.doubts:
        blocks.append("The findings of section 1 cast doubt on some of these design points.")
    blocks.append(_factors(explanation))
    blocks.append(_first(Table("Samples in place of design points", columns, rows, note=note), MOST_INPUTS))
    blocks += [f"Note. {note.message}" for note in explanation.notes[:_LISTED_MODES]]
    if unlisted := explanation.notes[_LISTED_MODES:]:
        blocks.append(f"There are {len(unlisted)} more notes, which `geordb explain` gives.")
    return blocks


def _beside_form(explanation: Explanation) -> Table:
    """The overview of the modes with only the terminal's columns, which leaves room for long names."""
    table = overview_table(explanation)
    kept = [at for at, column in enumerate(table.columns) if column.terminal]
    rows = [[row[at] for at in kept] for row in table.rows]
    return replace(table, title="Simulation beside FORM", columns=[table.columns[at] for at in kept], rows=rows)


def _factors(explanation: Explanation) -> Table:
    """The partial factors, with the likeliest modes first."""
    by_likelihood = sorted(explanation.modes, key=lambda event: (event.estimate.bound, -event.estimate.pf))
    table = factors_table(replace(explanation, modes=tuple(by_likelihood)))
    if len(table.rows) <= MOST_ROWS:
        return table
    at = table.columns.index(ALPHA_COLUMN)
    alphas = np.array([row[at] for row in table.rows], float)
    rows = np.flatnonzero(np.abs(alphas) >= SLIGHT_ALPHA)[:MOST_INPUTS].tolist()
    return _only(table, rows, f"the first whose alpha is {SLIGHT_ALPHA} or more in size")


def _modes(run: Run, design: int) -> list[Block]:
    """The key failure modes, or only the likeliest modes if the system analysis cannot be made."""
    if len(run.study.mode_names) == 1:
        return []
    try:
        analysis = analyse_system(run, design)
    except InputError as error:  # The run holds too few direct samples.
        return [error.faults[0].cause, _first(mode_table_of(run, [design]), _LISTED_MODES)]
    paragraph = " ".join([*system_summary(run, analysis), *(one.message for one in system_warnings(analysis))])
    table = replace(representative_table(run, analysis), highlight=())
    return [paragraph, _first(table, _LISTED_MODES)]


def _method(run: Run, design: int) -> list[Block]:
    estimate = run.estimates[design, SYSTEM]
    low, high = estimate.interval
    precision = f"This design's Pf has a COV of {estimate.cov:.1%}, and a 95% interval of {low:.2e} to {high:.2e}."
    if isinstance(probability_entry(estimate), Below):
        precision = f"The samples do not resolve this design's Pf: they show only that it is below {high:.1e}."
    covered = "sampling, and that of the surrogate as far as its audit shows it" if run.surrogate else "sampling alone"
    return [
        f"The probabilities were found by {METHODS[run.method].title}. {METHODS[run.method].description}",
        Facts(sampling_facts(run)),
        f"{precision} A design meets the target if its whole interval lies below it, and misses if it lies above."
        f"{audit_rule(run)} The interval covers the error of {covered}. It says nothing of errors in the model or in "
        "the statistics of its inputs, nor of ways to fail that are not listed: those are for the engineer and the "
        "checker to judge.",
    ]


def _first(table: Table, count: int) -> Table:
    return _only(table, range(count), "the first") if len(table.rows) > count else table


def _only(table: Table, rows: Sequence[int], which: str) -> Table:
    """Some of a table's rows, with a note that says so."""
    note = f"Of {len(table.rows):,} rows, {len(rows)} are shown: {which}. {table.note}".strip()
    highlight = [at for at, row in enumerate(rows) if row in table.highlight]
    return replace(table, rows=[table.rows[row] for row in rows], highlight=highlight, note=note)
