"""The report of a scenario update: the new probabilities beside the old."""

from collections.abc import Sequence

import numpy as np

from geordb_xl.analysis.choice import Choice
from geordb_xl.analysis.update.changes import Change
from geordb_xl.analysis.update.reweighting import Update
from geordb_xl.core.run import SYSTEM
from geordb_xl.core.study import design_label
from geordb_xl.reports.document import Column, Figure, Layer, Line, Panel, Points, Report, Table
from geordb_xl.reports.sections import designs, run_figures
from geordb_xl.reports.sections.estimates import ESTIMATE_COLUMNS, estimate_entries, estimate_json, probability_entry
from geordb_xl.reports.sections.failed_calculations import failed_columns, failed_entries
from geordb_xl.reports.sections.headline import headline
from geordb_xl.reports.sections.inputs import input_tables
from geordb_xl.reports.sections.run_facts import run_facts
from geordb_xl.reports.sections.run_warnings import run_warnings
from geordb_xl.reports.sections.sentences import in_words
from geordb_xl.reports.sections.surrogate import from_surrogate
from geordb_xl.simulation.estimates import FEW_FAILURES


def describe_update(update: Update, changes: Sequence[Change], old: Choice, new: Choice, *, figures: bool) -> Report:
    """The report of `update`. `old` and `new` are the choices of design before and after the changes."""
    before, after = update.before, update.after
    data = designs.designs_json(after, new)
    for number, design in enumerate(data["designs"]):
        design["effective_failures"] = update.effective_failures[number, SYSTEM]
        design["previous"] = estimate_json(before.estimates[number, SYSTEM])
    data["previous_optimal"] = None if old.optimal is None else before.study.designs[old.optimal]
    data["changes"] = [{"what": change.what, "before": change.before, "after": change.after} for change in changes]
    changed = Table(
        "What changed",
        [Column("Statistic"), Column("Stored run"), Column("Now")],
        [[change.what, change.before, change.after] for change in changes],
    )
    method = (
        "The stored run's samples were weighted anew for the present statistics, with no model evaluation. "
        "The stored run is as it was."
    )
    return Report(
        command="update",
        title="Updated scenario",
        summary=[
            *designs.verdict_paragraphs(after, new),
            _before(update, old, new),
            method,
            *from_surrogate(after, "The new figures"),
        ],
        data=data,
        tables=[
            _comparison(update, old, new),
            changed,
            designs.mode_table(after, new),
            *input_tables(after.study),
        ],
        figures=[_comparison_figure(update), *run_figures.probability_figures(after, new)] if figures else (),
        facts=[
            *run_facts(before),
            ("Effective samples", f"{update.effective_samples:,.0f} a design, after weighting"),
        ],
        findings=[*before.findings, *run_warnings(after, new)],
        verdict=new.verdicts[new.focus],
        headline=headline(after, new),
    )


def _before(update: Update, old: Choice, new: Choice) -> str:
    text = f"Before the change, its probability of failure was {in_words(update.before.estimates[new.focus, SYSTEM])}."
    if update.before.study.design_count == 1 or old.optimal is None:
        return text
    was = "the same" if old.optimal == new.optimal else design_label(update.before.study.designs[old.optimal])
    if update.before.sizing:
        return f"{text} The design that was chosen then was {was}."
    return f"{text} The cheapest design whose estimate was below the target was {was}."


def _comparison(update: Update, old: Choice, new: Choice) -> Table:
    before, after = update.before, update.after
    rows = [
        [
            *parameters.values(),
            *designs.cost_entries(after, design),
            probability_entry(before.estimates[design, SYSTEM]),
            *estimate_entries(after.estimates[design, SYSTEM]),
            *failed_entries(after, after.estimates[design, SYSTEM]),
            update.effective_failures[design, SYSTEM],
            designs.verdict(old, design),
            designs.verdict(new, design),
        ]
        for design, parameters in enumerate(after.study.designs)
    ]
    columns = [
        *designs.parameter_columns(after.study),
        *designs.cost_columns(after),
        Column("Pf before", "probability"),
        *ESTIMATE_COLUMNS,
        *failed_columns(after),
        Column("Failures", "integer"),
        Column("Verdict before", terminal=False),
        Column("Verdict"),
    ]
    note = f"Failures is the effective number of failure samples behind the new Pf. Below {FEW_FAILURES} it is rough."
    highlight = [] if new.optimal is None else [new.optimal]
    return Table("Designs, before and now", columns, rows, note=note, highlight=highlight)


def _comparison_figure(update: Update) -> Figure:
    before, after = (run_figures.shown_probability(run) for run in (update.before, update.after))
    bound = (update.before.estimates.bound | update.after.estimates.bound)[:, SYSTEM]
    ends = np.array([min(before.min(), after.min()) / 2, min(1, 2 * max(before.max(), after.max()))])
    layers: list[Layer] = [
        Points(before[~bound], after[~bound], "design"),
        Line(ends, ends, "no change", dashed=True),
        Points(before[bound], after[bound], "upper bound", kind="bound"),
        *run_figures.target_rule(update.after.study),
    ]
    panel = Panel(layers, "Pf in the stored run", "Pf in the new scenario", log_x=True, log_y=True)
    return Figure(
        "comparison",
        "The new scenario against the old",
        [panel],
        "A design under the diagonal has become safer.",
    )
