"""The table of designs (Zone 3), the verdict in words, and their JSON, for `run`, `update` and `import`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geordb_xl.analysis.choice import EQUAL_COSTS, Choice, has_scatter
from geordb_xl.core.arrays import Floats
from geordb_xl.core.estimate import reliability_index
from geordb_xl.core.run import SYSTEM, Run
from geordb_xl.core.study import Study, design_label
from geordb_xl.reports.document import Column, Entry, Table
from geordb_xl.reports.sections.estimates import ESTIMATE_COLUMNS, estimate_entries, estimate_json, probability_entry
from geordb_xl.reports.sections.failed_calculations import failed_columns, failed_entries, failed_sentences
from geordb_xl.reports.sections.sentences import audit_rule, in_words
from geordb_xl.reports.sections.sizing import ONLY_STORED, sizing_paragraphs
from geordb_xl.text.phrases import counted, joined, with_unit

MODES_IN_DESIGN_TABLE = 4  # Up to this many modes get a column each. More would make the table too wide.
_TOP_MODES = 10  # The terminal lists only this many of the likeliest modes. The results workbook has the rest.
_NO_SCATTER = (
    "No input has a scatter, so this is only the calculation at its typed values, and says nothing of reliability. "
    "Give at least one random variable a Distribution other than constant, with an SD, a COV or Tests."
)
# These are the verdict sentences for a study that has only one design.
_OF_ONE = {
    None: "",
    "meets": " This meets {}.",
    "misses": " This misses {}.",
    "undecided": " It is undecided whether this meets {}: see the warnings.",
}


def designs_json(run: Run, choice: Choice) -> dict[str, Any]:
    study = run.study
    designs = [
        {
            "parameters": parameters,
            "cost": None if run.costs is None else run.costs[design],
            "feasible": None if choice.feasible is None else choice.feasible[design],
            "doubtful": choice.doubtful[design],
            "verdict": choice.verdicts[design],
            "pf_failed_calculations": run.estimates.pf_failed_calculations[design, SYSTEM],
            "excluded_pf": run.excluded_pf[design],
            "system": estimate_json(run.estimates[design, SYSTEM]),
            "modes": {name: estimate_json(run.estimates[design, n]) for n, name in enumerate(study.mode_names, 1)},
        }
        for design, parameters in enumerate(study.designs)
    ]
    return {
        **{name: getattr(run, name) for name in ("method", "engine", "seed", "evaluations", "errors", "unknown")},
        "target_pf": study.settings.target,
        "designs": designs,
        "optimal": None if choice.optimal is None else study.designs[choice.optimal],
    }


def parameter_columns(study: Study) -> list[Column]:
    return [Column(with_unit(parameter.name, parameter.unit), "exact") for parameter in study.parameters]


def design_table(run: Run, choice: Choice) -> Table:
    study = run.study
    modes = study.mode_names if _modes_have_columns(study) else ()
    columns = [
        *parameter_columns(study),
        *cost_columns(run),
        *ESTIMATE_COLUMNS,
        *failed_columns(run),
        *(Column(name, "probability") for name in modes),
        Column("Verdict"),
    ]
    rows = [
        [
            *parameters.values(),
            *cost_entries(run, design),
            *estimate_entries(run.estimates[design, SYSTEM]),
            *failed_entries(run, run.estimates[design, SYSTEM]),
            *(probability_entry(run.estimates[design, 1 + mode]) for mode in range(len(modes))),
            verdict(choice, design),
        ]
        for design, parameters in enumerate(study.designs)
    ]
    note = (
        "Pf is the probability that any mode fails, and beta its reliability index. COV and the 95% interval give the "
        "sampling error only. A < marks an upper bound, and a ~ a rough estimate."
    )
    if study.settings.target is not None:
        note += " A design meets the target if its whole interval lies below it, and misses it if that lies above."
        note += audit_rule(run)
    if modes:
        note += " Under each mode's name stands its own Pf."
    title = "Designs (Zone 3)" if study.parameters else "System"
    if run.sizing:
        title = "The design that was found, and its neighbours"
    return Table(title, columns, rows, note=note, highlight=[] if choice.optimal is None else [choice.optimal])


def cost_columns(run: Run) -> list[Column]:
    """The Cost column, or no column if the study has no cost."""
    return [] if run.costs is None else [Column("Cost", "number")]


def cost_entries(run: Run, design: int) -> list[Entry]:
    """The design's entry in the Cost column, or no entry if the study has no cost."""
    return [] if run.costs is None else [float(run.costs[design])]


def verdict(choice: Choice, design: int) -> str:
    """The design's entry in the Verdict column, such as `meets, optimal`."""
    if is_chosen(choice, design):
        return "meets, optimal"
    return choice.verdicts[design] or "no target"


def is_chosen(choice: Choice, design: int) -> bool:
    """Whether the design is the optimal one of several, and is shown to meet the target."""
    return design == choice.optimal and len(choice.verdicts) > 1 and choice.verdicts[design] == "meets"


def mode_table(run: Run, choice: Choice) -> Table:
    """Every mode of every design, with the design in focus first."""
    others = [design for design in range(run.study.design_count) if design != choice.focus]
    return mode_table_of(run, [choice.focus, *others])


def mode_table_of(run: Run, designs: Sequence[int]) -> Table:
    """Every mode of these designs, with each design's likeliest modes first."""
    study = run.study
    rows = []
    for design in designs:
        for mode in ranked_modes(run, design):
            estimate = run.estimates[design, 1 + mode]
            entries = [*estimate_entries(estimate), *failed_entries(run, estimate)]
            rows.append([*study.designs[design].values(), study.mode_names[mode], *entries])
    shown_already = len(study.mode_names) == 1 or _modes_have_columns(study)
    columns = [*parameter_columns(study), Column("Mode"), *ESTIMATE_COLUMNS, *failed_columns(run)]
    terminal_rows = 0 if shown_already else min(_TOP_MODES, len(study.mode_names))
    return Table("Failure modes", columns, rows, terminal_rows=terminal_rows)


def _modes_have_columns(study: Study) -> bool:
    """Whether the table of designs has a column for each mode."""
    return bool(study.parameters) and 1 < len(study.mode_names) <= MODES_IN_DESIGN_TABLE


def ranked_modes(run: Run, design: int) -> list[int]:
    """The positions of the modes, the likeliest first. Those that have only an upper bound come last."""
    return np.lexsort((-run.estimates.pf[design, 1:], run.estimates.bound[design, 1:])).tolist()


def verdict_paragraphs(run: Run, choice: Choice) -> list[str]:
    """The opening of the summary: which design to choose, its Pf, and its likeliest failure mode."""
    study, design = run.study, choice.focus
    if not has_scatter(study):
        return [_NO_SCATTER]
    target = study.settings.target
    goal = f"the target Pf of {target:.2e} (beta {reliability_index(target):.2f})" if target else ""
    if run.current_sizing:
        verdict_text, *governing = sizing_paragraphs(run, choice, goal)
        return [verdict_text, *failed_sentences(run, choice), *governing]
    if study.design_count == 1:
        outcome = _OF_ONE[choice.verdicts[design]].format(goal)
        text = f"The probability of failure is {in_words(run.estimates[design, SYSTEM])}.{outcome}"
    elif not target:
        text = f"No target is set, so no design is chosen. {_safest(run, design)}"
    elif choice.optimal is None:
        text = f"{_tally(choice, goal)} {_safest(run, design)}"
    elif run.costs is None:
        text = f"{_tally(choice, goal)} {_leanest(run, choice)}"
    else:
        text = f"{_cheapest(run, choice, run.costs, goal)} {_tally(choice, 'the target')}"
    if run.sizing:
        text = f"{ONLY_STORED} {text}"
    return [text, *failed_sentences(run, choice), *_likeliest_mode(run, design)]


def _safest(run: Run, design: int) -> str:
    lows_of_others = np.delete(run.estimates.low[:, SYSTEM], design)
    clearly = np.all(run.estimates.high[design, SYSTEM] < lows_of_others)
    subject = "The safest" if clearly else "The safest, as far as these samples can tell,"
    probability = in_words(run.estimates[design, SYSTEM])
    return f"{subject} is {design_label(run.study.designs[design])}. Its probability of failure is {probability}."


def _leanest(run: Run, choice: Choice) -> str:
    """Sentences on the optimal design of a run of `size` that has one parameter and no Cost."""
    design = choice.focus
    label = design_label(run.study.designs[design])
    probability = f"Its probability of failure is {in_words(run.estimates[design, SYSTEM])}."
    if choice.verdicts[design] == "meets":
        return f"The leanest that is shown to meet it is {label}. {probability}"
    return f"The estimate for {label} is below the target, but its verdict is undecided. {probability}"


def _cheapest(run: Run, choice: Choice, costs: Floats, goal: str) -> str:
    """Sentences on the optimal design, and on any undecided designs that bear on the choice."""

    def named(design: int) -> str:
        return f"{design_label(run.study.designs[design])}, at a cost of {costs[design]:.6g}"

    design = choice.focus
    probability = f"Its probability of failure is {in_words(run.estimates[design, SYSTEM])}."
    if choice.verdicts[design] == "meets":
        cheaper = int(np.sum(choice.doubtful & (costs < costs[design] - EQUAL_COSTS * abs(costs[design]))))
        if not cheaper:
            return f"The cheapest design that meets {goal} is {named(design)}. {probability}"
        others = f"{counted(cheaper, 'cheaper design is', 'cheaper designs are')} undecided: see the warnings."
        return f"The cheapest design that is shown to meet {goal} is {named(design)}. {probability} {others}"
    text = (
        f"The cheapest design whose estimate is below {goal} is {named(design)}, but it is undecided whether it "
        f"meets the target: see the warnings. {probability}"
    )
    if choice.cheapest_meeting is None:
        return text
    return f"{text} The cheapest that is shown to meet it is {named(choice.cheapest_meeting)}."


def _tally(choice: Choice, goal: str) -> str:
    """A count of the verdicts: `Of the 25 designs, 11 meet the target, 13 miss it and 1 is undecided.`"""
    meet, miss, undecided = (choice.verdicts.count(word) for word in ("meets", "misses", "undecided"))
    parts = [f"{counted(meet, 'meets', 'meet')} {goal}" if meet else f"none is shown to meet {goal}"]
    if miss:
        parts.append(f"{counted(miss, 'misses', 'miss')} it")
    if undecided:
        parts.append(f"{counted(undecided, 'is', 'are')} undecided")
    return f"Of the {counted(len(choice.verdicts), 'design')}, {joined(parts)}."


def _likeliest_mode(run: Run, design: int) -> list[str]:
    """A sentence that names the likeliest mode, and also the second if the samples cannot tell them apart.

    Nothing is said if the likeliest mode's estimate is so rough that its interval reaches below half of it.
    """
    names = run.study.mode_names
    ranked = ranked_modes(run, design)
    first, system = run.estimates[design, 1 + ranked[0]], run.estimates[design, SYSTEM]
    too_rough = first.bound or system.bound or first.interval[0] < first.pf / 2
    if len(names) == 1 or too_rough:
        return []
    share = min(first.pf / system.pf, 1)
    text = f"'{names[ranked[0]]}', which occurs in {share:.0%} of its failures"
    if run.estimates.high[design, 1 + ranked[1]] < first.pf:
        return [f"Its likeliest way to fail is {text}."]
    return [f"Its likeliest way to fail seems to be {text}, though '{names[ranked[1]]}' may be as likely."]
