"""The report of an explanation: what matters most, and the design points."""

import numpy as np

from geordb_xl.analysis.design_point import DesignPoint
from geordb_xl.analysis.explanation import Event, Explanation, Findings
from geordb_xl.core.arrays import Floats
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.core.study import Study, spans
from geordb_xl.report.description import Column, Entry, Report, Table
from geordb_xl.report.estimates import ESTIMATE_COLUMNS, estimate_entries, estimate_json
from geordb_xl.report.explain_figures import explanation_figures, ranked_inputs
from geordb_xl.report.inputs import input_tables, run_facts
from geordb_xl.report.run_figures import of_design
from geordb_xl.report.text import in_words

_SIGNIFICANT = 3  # A smaller |Z_H| may be chance.
_PER_EVENT = 10


def describe_explanation(run: Run, explanation: Explanation, *, figures: bool) -> Report:
    study, modes = run.study, explanation.modes
    events = modes if len(study.mode_names) == 1 else (explanation.system, *modes)
    return Report(
        command="explain",
        title=f"Why the design fails{of_design(study, explanation.design)}",
        summary=[_sentence(study, explanation, event) for event in events[:6]],
        data={
            "design": study.designs[explanation.design],
            "system": _event_json(study, explanation, explanation.system),
            "modes": {event.name: _event_json(study, explanation, event) for event in modes},
        },
        tables=[
            _overview(study, events),
            _variables(study, explanation, events),
            _curves(study, events),
            *input_tables(study),
        ],
        figures=explanation_figures(study, explanation, events) if figures else (),
        facts=run_facts(run),
        warnings=[*run.warnings, *explanation.warnings],
    )


def _sentence(study: Study, explanation: Explanation, event: Event) -> str:
    subject = "the design as a whole" if event.number == SYSTEM else f"'{event.name}'"
    ending = f"The probability of failure is {in_words(event.estimate)}."
    if event.findings is None:
        return f"For {subject}, no sample failed. {ending}"
    (name, z_h, row), *others = ranked_inputs(study, event.findings)
    if abs(z_h) < _SIGNIFICANT:
        return f"For {subject}, no variable stands out in these samples. {ending}"
    text = f"For {subject}, {name} matters most: failure comes with {'low' if z_h > 0 else 'high'} values of it"
    if row < len(study.variables) and (point := event.findings.design_point) and point.beta > 0:
        value = f"{point.values[row]:.4g} {study.variables[row].unit.strip('-')}".strip()
        text += f", most probably at {value} against a mean of {explanation.mean[row]:.4g}"
    runner_up = f" Next is {others[0][0]}." if others and abs(others[0][1]) >= _SIGNIFICANT else ""
    return f"{text}.{runner_up} {ending}"


def _factors(explanation: Explanation, point: DesignPoint) -> tuple[Floats, Floats]:
    """n = (x* - mu) / sigma, and the partial factors x* / mu."""
    mean, sd = explanation.mean, explanation.sd
    return (point.values - mean) / np.where(sd > 0, sd, np.nan), point.values / np.where(
        np.abs(mean) > 1e-9 * sd, mean, np.nan
    )


def _by_name(study: Study, values: Floats) -> dict[str, object]:
    """A field's entry lists its cells."""
    rows = zip(study.uncertain, spans(study.uncertain), strict=True)
    return {row.name: values[span.start] if row in study.variables else values[span] for row, span in rows}


def _event_json(study: Study, explanation: Explanation, event: Event) -> dict[str, object]:
    def point_json(point: DesignPoint | None) -> dict[str, object] | None:
        if point is None:
            return None
        n, factors = _factors(explanation, point)
        parts = {"values": point.values, "n": n, "partial_factors": factors}
        return {"beta": point.beta, **{name: _by_name(study, values) for name, values in parts.items()}}

    found = event.findings
    curves = found.curves if found else {}
    return {
        "estimate": estimate_json(event.estimate),
        "effective_failures": found.effective_failures if found else 0,
        "z_h": {name: z_h for name, z_h, _ in ranked_inputs(study, found)} if found else {},
        "design_point": point_json(found.design_point) if found else None,
        "polished": bool(found and found.polished),
        "nearest_sample": point_json(found.sampled) if found else None,
        "conditional": {
            study.variables[row].name: {
                "edges": c.edges,
                "pf": c.estimates.pf,
                "low": c.estimates.low,
                "high": c.estimates.high,
            }
            for row, c in curves.items()
        },
    }


def _overview(study: Study, events: tuple[Event, ...]) -> Table:
    def findings(found: Findings | None) -> list[Entry]:
        if found is None:
            return [0, None, None, None]
        betas = (point.beta if point else None for point in (found.sampled, found.polished))
        return [found.effective_failures, *betas, ranked_inputs(study, found)[0][0]]

    columns = [Column("Failures", "integer"), Column("Sample beta", "number"), Column("FORM beta", "number")]
    return Table(
        "Failure modes",
        [Column("Mode"), *ESTIMATE_COLUMNS, *columns, Column("Matters most")],
        [[event.name, *estimate_entries(event.estimate), *findings(event.findings)] for event in events],
        note="Failures is the effective number of failure samples. Sample beta is the distance to the nearest "
        "of them, in standard normal space, and FORM beta that to the nearest point of the limit state. "
        "With many variables, or a random field, no sample is near that point, and only FORM beta means anything.",
    )


def _variables(study: Study, explanation: Explanation, events: tuple[Event, ...]) -> Table:
    """The leading inputs of every event come first, so that the terminal has room for them all."""
    leading: list[list[Entry]] = []
    rest: list[list[Entry]] = []
    for event in events:
        if not (found := event.findings):
            continue
        point = found.design_point
        columns = [point.values, *_factors(explanation, point)] if point else []
        for rank, (name, z_h, row) in enumerate(ranked_inputs(study, found)):
            sampled = found.sampled.values[row] if found.sampled else None
            at_point = [column[row] for column in columns] or [None] * 3
            (leading if rank < _PER_EVENT else rest).append(
                [event.name, name, z_h, explanation.mean[row], sampled, *at_point]
            )
    headings = ("Mean", "Nearest sample", "Design point")
    return Table(
        "Variables and design points",
        [
            Column("Mode"),
            Column("Variable"),
            Column("Z_H", "fixed"),
            *(Column(h, "number") for h in headings),
            Column("n", "fixed"),
            Column("Partial factor", "number"),
        ],
        leading + rest,
        sheet="Design points",
        note="The larger |Z_H|, the more the variable matters; it is positive where low values fail. n counts SDs "
        "from the mean to the design point, and the partial factor is design point over mean. For a random field, "
        "the row is that of the cell that matters most.",
        terminal_rows=min(len(leading), 50),
    )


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
        for row, curve in (event.findings.curves if event.findings else {}).items()
        for at in range(len(curve.centres))
    ]
    columns = [
        Column("Mode"),
        Column("Variable"),
        Column("From", "number"),
        Column("To", "number"),
        *ESTIMATE_COLUMNS,
    ]
    note = "The probability of failure, if the variable were known to lie in each range."
    return Table("Pf given a variable", columns, rows, note=note, terminal_rows=0)
