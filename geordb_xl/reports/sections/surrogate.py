"""What a report says of a surrogate: which figures come from it, and how it fared in its audit."""

import numpy as np

from geordb_xl.core.run import Run
from geordb_xl.core.study import design_label
from geordb_xl.reports.document import Figure, Layer, Line, Panel, Points, Rule
from geordb_xl.reports.sections.run_figures import of_design
from geordb_xl.simulation.problem import UNKNOWN_MARGIN, is_measured
from geordb_xl.text.phrases import counted, first_few

HOW_SIZED_BY_SURROGATE = (
    "The design was found by a search on the surrogate, which does not try every combination of the parameters. The "
    "search aims a fifth below the target Pf, so that an audit on true runs can show that it is met."
)
_PANELS = 3  # The figure shows so many of the likeliest modes.


def surrogate_json(run: Run) -> dict[str, object]:
    """The key `surrogate`, or nothing for a run of another method."""
    if not run.surrogate:
        return {}
    audits = run.surrogate.audits
    listed = [
        {"design": run.study.designs[design], "runs": _audit_runs(run, design), "clean": bool(audits.clean[design])}
        for design in np.unique(audits.design).tolist()
    ]
    return {"surrogate": {"true_runs": run.surrogate.runs.count, "audits": listed}}


def audit_paragraphs(run: Run) -> list[str]:
    """Which designs were audited, and what follows for the others."""
    if not run.surrogate:
        return []
    audited = np.unique(run.surrogate.audits.design).tolist()
    if run.study.design_count == 1:
        return audit_checks(run, 0)
    labels = [design_label(run.study.designs[design]).join("()") for design in audited]
    text = f"True runs audited the surrogate for {first_few(labels)}." if audited else "No design was audited."
    if len(audited) < run.study.design_count and run.surrogate.audits.clean.any():
        text += " The other designs' figures come from the surrogate alone, so they are never said to meet a target."
    elif len(audited) < run.study.design_count:
        text += " With no clean audit, nothing is known of the designs that had none."
    return [text]


def audit_checks(run: Run, design: int) -> list[str]:
    """A sentence on one design's audit, in a list that is empty for a run of another method."""
    if not run.surrogate:
        return []
    audits = run.surrogate.audits
    if not audits.covers(design):
        return ["This design was not audited, so it is never said to meet a target."]
    own = audits.design == design
    wrong = np.count_nonzero((audits.predicted[:, own].min(axis=0) < 0) != (audits.calculated[:, own].min(axis=0) < 0))
    outcome = "was not clean"
    if audits.clean[design]:
        outcome = (
            "was clean: the surrogate erred only where it was unsure, and Pf is corrected for that"
            if wrong
            else "was clean"
        )
    return [
        f"In its last audit, of {counted(_audit_runs(run, design), 'true run')}, the surrogate misjudged "
        f"{wrong or 'none'}. The audit {outcome}."
    ]


def from_surrogate(run: Run, figures: str) -> list[str]:
    """A sentence which says that these figures are the surrogate's. There is none for a run of another method."""
    if not run.surrogate:
        return []
    return [
        f"{figures} come from the surrogate, which is fitted to {counted(run.surrogate.runs.count, 'true run')}. It is "
        "most accurate near the failures of the audited designs."
    ]


def audit_figure(run: Run, design: int) -> list[Figure]:
    """The surrogate's margins against the true ones, at the points of the design's last audit."""
    if not run.surrogate or not run.surrogate.audits.covers(design):
        return []
    audits = run.surrogate.audits
    panels = []
    for mode in np.argsort(-run.estimates.pf[design, 1:], kind="stable")[:_PANELS].tolist():
        both = np.array([audits.calculated[mode], audits.predicted[mode]])[:, audits.design == design]
        calculated, predicted = both[:, np.all(is_measured(both) & (both != UNKNOWN_MARGIN), axis=0)]
        wrong = (calculated < 0) != (predicted < 0)
        ends = [calculated.min(initial=0), calculated.max(initial=0)]
        layers: list[Layer] = [
            Line(ends, ends, "exact", dashed=True),
            Rule("x", 0),
            Rule("y", 0),
            Points(calculated[~wrong], predicted[~wrong], "judged rightly"),
        ]
        if wrong.any():
            layers.append(Points(calculated[wrong], predicted[wrong], "misjudged", kind="misses"))
        panels.append(Panel(layers, "True margin", "Surrogate's margin", title=run.study.mode_names[mode]))
    caption = (
        "Each point is a true run, which the surrogate had predicted beforehand. The margin is how far the response is "
        "from its limit, and is negative at failure. Only its sign matters to Pf. Runs with no number are left out."
    )
    return [Figure("audit", f"The surrogate against its audit{of_design(run.study, design)}", panels, caption)]


def _audit_runs(run: Run, design: int) -> int:
    return int(np.count_nonzero(run.surrogate.audits.design == design)) if run.surrogate else 0
