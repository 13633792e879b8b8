"""The report of an explanation: what matters most, and the design points."""

import numpy as np

from geordb_xl.analysis.choice import Choice
from geordb_xl.analysis.design_points.of_events import DesignPoint
from geordb_xl.analysis.explain.explanation import Event, Explanation
from geordb_xl.analysis.explain.ranking import Influence
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.core.study import Study, spans
from geordb_xl.probability.marginals import true_moments
from geordb_xl.reports.document import Column, Entry, Report, Table
from geordb_xl.reports.explain.figures import explanation_figures
from geordb_xl.reports.formatting import number_text
from geordb_xl.reports.sections.design_points import (
    beta_lost_to_few_tests,
    by_name,
    over_mean,
    partial_factor_table,
    point_json,
)
from geordb_xl.reports.sections.estimates import ESTIMATE_COLUMNS, ROUGH, estimate_entries, estimate_json
from geordb_xl.reports.sections.inputs import input_tables
from geordb_xl.reports.sections.run_facts import run_facts
from geordb_xl.reports.sections.run_figures import of_design
from geordb_xl.reports.sections.run_warnings import run_warnings
from geordb_xl.reports.sections.sentences import in_words
from geordb_xl.reports.sections.surrogate import audit_checks, from_surrogate

_MOST_SENTENCES = 6  # The summary covers only this many events (the system and its modes), to stay short.
_PER_EVENT = 5  # This many inputs of each event lead the table of importance, and so appear in the terminal.
_NEXT = 0.05  # The second most important input is named only if it has at least this share of the importance.
_ABOUT_AS_MUCH = 0.85  # An input with this fraction of the first one's importance may be second only by sampling error.
_ROUNDING = 1e-9  # A mean of less than this many SDs is taken to be 0 with a rounding error.
_SIDES = {
    "low": "failure comes with low values of it",
    "high": "failure comes with high values of it",
    "either": "failure comes with values far from its median, either way",
    "middle": "failure comes with values near its median",
}
_FAILS_WITH = {"low": "low values", "high": "high values", "either": "either extreme", "middle": "middle values"}


def describe_explanation(
    run: Run, choice: Choice, explanation: Explanation, *, safest: bool = False, figures: bool
) -> Report:
    """The report of `explain`. `safest` says that the run has no optimal design, so the safest is explained."""
    study = explanation.factoring.study
    events = shown_events(explanation)
    summary = [
        f"{matters_most_sentence(explanation, event)} The probability of failure is {in_words(event.estimate)}."
        for event in events[:_MOST_SENTENCES]
    ]
    summary += beta_lost_to_few_tests(explanation.system.polished, explanation.beta_with_exact_tests)
    summary += from_surrogate(run, "The rankings, design points and partial factors")
    summary += audit_checks(run, explanation.design)
    if safest:
        summary.append(f"The run has no optimal design, so this is the safest{of_design(study, explanation.design)}.")
    return Report(
        command="explain",
        title=f"Why the design fails{of_design(study, explanation.design)}",
        summary=summary,
        data={
            "design": study.designs[explanation.design],
            "system": _event_json(explanation, explanation.system),
            "modes": {event.name: _event_json(explanation, event) for event in explanation.modes},
            "beta_with_exact_tests": explanation.beta_with_exact_tests,
        },
        tables=[
            overview_table(explanation),
            importance_table(explanation),
            factors_table(explanation),
            _curves(study, events),
            *input_tables(study),
        ],
        figures=explanation_figures(explanation, events) if figures else (),
        facts=run_facts(run),
        findings=[*run_warnings(run, choice), *explanation.doubts, *explanation.notes],
    )


def shown_events(explanation: Explanation) -> tuple[Event, ...]:
    """The system and the modes, or only the mode if the study has just one."""
    lone = len(explanation.factoring.study.mode_names) == 1
    return explanation.modes if lone else (explanation.system, *explanation.modes)


def matters_most_sentence(explanation: Explanation, event: Event) -> str:
    """Say which input matters most to the event, which of its values lead to failure, and which input is next."""
    subject = "the design as a whole" if event.number == SYSTEM else f"'{event.name}'"
    if event.ranking is None:
        return f"For {subject}, no sample failed, and no design point was found."
    study = explanation.factoring.study
    first, *others = event.ranking.influences
    inputs = study.uncertain
    if first.side is None:
        return f"For {subject}, no variable stands out in these samples."
    basis = " by FORM," if event.ranking.basis == "design points" else ""
    text = f"For {subject},{basis} {inputs[first.position].name} matters most: {_SIDES[first.side]}."
    text += _at_design_point(explanation, event, first)
    if not others or not others[0].side or others[0].importance < _NEXT:
        return text
    leader, runner_up = (inputs[influence.position].name for influence in (first, others[0]))
    correlated = any(pair.value and {pair.first, pair.second} == {leader, runner_up} for pair in study.correlations)
    if correlated:
        return f"{text} Next is {runner_up}, perhaps only because it is correlated with {leader}."
    if others[0].importance >= _ABOUT_AS_MUCH * first.importance:
        return f"{text} Next is {runner_up}, which matters about as much."
    return f"{text} Next is {runner_up}."


def _at_design_point(explanation: Explanation, event: Event, influence: Influence) -> str:
    """A sentence with the variable's design value, if FORM found one and it lies on the side that has been named."""
    factoring = explanation.factoring
    row = influence.position
    point = event.polished
    is_field = row >= len(factoring.study.variables)
    one_sided = influence.side in ("low", "high")
    if not point or point.beta <= 0 or is_field or not one_sided:
        return ""
    value = point.values[row]

    def lies_beyond(centre: float) -> bool:
        return value < centre if influence.side == "low" else value > centre

    median = factoring.medians[row]
    if not lies_beyond(median):
        return ""
    mean, _ = true_moments(factoring.joint.marginals[row])
    against = (
        f"mean of {number_text(mean)}" if mean is not None and lies_beyond(mean) else f"median of {number_text(median)}"
    )
    unit = factoring.study.variables[row].unit.strip("-")
    amount = f"{number_text(value)} {unit}".strip()
    return f" At the design point it is {amount}, against a {against}."


def _matters_most(study: Study, event: Event) -> str | None:
    first = event.ranking.influences[0] if event.ranking else None
    return study.uncertain[first.position].name if first and first.side else None


def _z_h(study: Study, event: Event) -> list[float | None]:
    """Z_H for each uncertain input: the shift of the failure samples' mean, in standard errors.

    A random field is represented by the cell whose Z_H is largest in size.
    """
    found = event.from_samples
    return [float(max(found.z_h[span], key=abs)) if found else None for span in spans(study.uncertain)]


def _event_json(explanation: Explanation, event: Event) -> dict[str, object]:
    factoring = explanation.factoring
    study = explanation.factoring.study
    found = event.from_samples

    def with_ratios(point: DesignPoint | None) -> dict[str, object] | None:
        if point is None:
            return None
        n = (point.values - factoring.joint.means) / np.where(factoring.joint.sds > 0, factoring.joint.sds, np.nan)
        ratios = over_mean(factoring, point, _ROUNDING)
        return {**point_json(factoring, point), "n": by_name(study, n), "partial_factors": by_name(study, ratios)}

    names = [row.name for row in study.uncertain]
    influences = event.ranking.influences if event.ranking else ()
    z_h = sorted(zip(names, _z_h(study, event), strict=True), key=lambda pair: -abs(pair[1] or 0))
    return {
        "estimate": estimate_json(event.estimate),
        "effective_failures": found.effective_failures if found else 0,
        "importance": {names[influence.position]: influence.importance for influence in influences},
        "matters_most": _matters_most(study, event),
        "side": {names[influence.position]: influence.side for influence in influences},
        "ranked_by": event.ranking.basis if event.ranking else None,
        "z_h": dict(z_h) if found else {},
        "design_point": with_ratios(event.design_point),
        "polished": bool(event.polished),
        "other_points": [with_ratios(point) for point in event.search.points[1:]] if event.search else [],
        "nearest_sample": with_ratios(found.sampled) if found else None,
        "conditional": {
            names[row]: {"edges": c.edges, "pf": c.estimates.pf, "low": c.estimates.low, "high": c.estimates.high}
            for row, c in (found.curves if found else {}).items()
        },
    }


def overview_table(explanation: Explanation) -> Table:
    """A row for each event, with its simulated Pf, the betas of its design points, and its leading input."""

    def row(event: Event) -> list[Entry]:
        found = event.from_samples
        failures = found.effective_failures if found else 0
        sample_beta = found.sampled.beta if found and found.sampled else None
        form_beta = event.polished.beta if event.polished else None
        most = _matters_most(explanation.factoring.study, event)
        return [event.name, *estimate_entries(event.estimate), failures, sample_beta, form_beta, most]

    columns = [Column("Failures", "integer"), Column("Sample beta", "number"), Column("FORM beta", "number")]
    return Table(
        "Failure modes",
        [Column("Mode"), *ESTIMATE_COLUMNS, *columns, Column("Matters most")],
        [row(event) for event in shown_events(explanation)],
        note="Failures is the effective number of failure samples. Sample beta is the distance to the nearest "
        "of them, in standard normal space, and FORM beta that to the nearest point of the limit state. "
        "With many variables, or a random field, no sample is near that point, and only FORM beta means anything.",
    )


def importance_table(explanation: Explanation) -> Table:
    """Each input's importance to each event. The leading inputs of all events come first, for the terminal."""
    study = explanation.factoring.study
    leading: list[list[Entry]] = []
    rest: list[list[Entry]] = []
    for event in shown_events(explanation):
        z_h = _z_h(study, event)
        for rank, influence in enumerate(explanation.influences(event)):
            name = study.uncertain[influence.position].name
            side = _FAILS_WITH[influence.side] if influence.side else None
            row: list[Entry] = [event.name, name, influence.importance, side, z_h[influence.position]]
            if rank < _PER_EVENT:
                leading.append(row)
            else:
                rest.append(row)
    return Table(
        "Importance",
        [
            Column("Mode"),
            Column("Variable"),
            Column("Importance", "percent"),
            Column("Fails with"),
            Column("Z_H", "fixed"),
        ],
        leading + rest,
        note="Importance is a variable's share of how unlike the failure samples are to all samples; with few "
        "failures, its share of alpha squared. A variable also scores by being correlated with one that matters. Z_H "
        "is the shift of the failure samples' mean, positive where low values fail; it misses failures on both sides.",
        terminal_rows=min(len(leading), 30),
    )


def factors_table(explanation: Explanation) -> Table:
    """The partial factors at the design points that FORM found. Those at a sample would be mostly chance."""
    points = [(event.name, event.polished) for event in explanation.modes if event.polished]
    return partial_factor_table(explanation.factoring, points)


def _curves(study: Study, events: tuple[Event, ...]) -> Table:
    rows = [
        [
            event.name,
            study.variables[row].name,
            curve.edges[at],
            curve.edges[at + 1],
            *estimate_entries(curve.estimates[at]),
        ]
        for event in events
        for row, curve in (event.from_samples.curves if event.from_samples else {}).items()
        for at in np.flatnonzero(curve.estimates.cov <= ROUGH).tolist()
    ]
    columns = [
        Column("Mode"),
        Column("Variable"),
        Column("From", "number"),
        Column("To", "number"),
        *ESTIMATE_COLUMNS,
    ]
    note = "Pf if the variable were known to lie in each range. Ranges with few failures are left out."
    return Table("Pf given a variable", columns, rows, note=note, terminal_rows=0)
