"""The report of FORM: every design's betas, and one design's partial factors, tornado and Taylor series."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geordb_xl.analysis.choice import has_scatter
from geordb_xl.analysis.design_points.of_events import DesignPoint, EventDesignPoints
from geordb_xl.analysis.design_points.search_doubts import search_doubts
from geordb_xl.analysis.form.every_design import DesignForm, Form, mode_group, mode_pf
from geordb_xl.core.estimate import Estimate, Estimates, reliability_index
from geordb_xl.core.findings import Finding, finding
from geordb_xl.core.run import SYSTEM
from geordb_xl.core.study import design_label
from geordb_xl.reports.check import reversal_warning
from geordb_xl.reports.document import Bars, Column, Entry, Figure, Panel, Report, Table
from geordb_xl.reports.form.taylor_series import MOST_BARS, MOST_PANELS, taylor_json, taylor_tables, tornado_figure
from geordb_xl.reports.sections.design_points import (
    beta_lost_to_few_tests,
    by_size_of_alpha,
    partial_factor_table,
    point_json,
)
from geordb_xl.reports.sections.designs import MODES_IN_DESIGN_TABLE, parameter_columns
from geordb_xl.reports.sections.estimates import estimate_json, probability_entry
from geordb_xl.reports.sections.inputs import input_tables
from geordb_xl.reports.sections.run_facts import ENGINE_NAMES, target_facts
from geordb_xl.reports.sections.run_figures import of_design
from geordb_xl.reports.sections.sentences import in_words, verdict_sentence
from geordb_xl.text.phrases import counted

_MOST_WARNINGS = 8  # Further warnings on the searches are only counted, so that they do not bury the result.
_FAR_OFF = 2  # FORM is far off if its Pf lies outside the simulation's interval by more than this factor.
_BY_INPUT = ("values", "alpha", "characteristic", "gamma", "gamma_on_tangent")
_NO_POINT: dict[str, object] = {"beta": None, **{key: {} for key in _BY_INPUT}}


@dataclass(frozen=True)
class Simulation:
    """The estimates of a stored run, for comparison with FORM.

    `designs` and `events` give the position in that run of each of the present study's designs and modes.
    """

    estimates: Estimates
    designs: Sequence[int]
    events: Mapping[str, int]

    def of(self, design: int, mode: str | None = None) -> Estimate:
        """The estimate for one mode of a design, or for its system if no mode is named."""
        return self.estimates[self.designs[design], SYSTEM if mode is None else self.events[mode]]


def describe_form(form: Form, simulation: Simulation | None, engine: str, why_shown: str, *, figures: bool) -> Report:
    """The report of `form`.

    `why_shown` says how the shown design was chosen, as in `the optimal design of the stored run`, or is empty.
    """
    study = form.factoring.study
    shown = form.designs[form.shown]
    points = [(name, point) for name in shown.leading if (point := shown.searches[name].point)]
    tables = [_mode_table(form, simulation), partial_factor_table(form.factoring, points), *taylor_tables(form)]
    if study.parameters:
        tables.insert(0, _design_table(form, simulation))
    return Report(
        command="form",
        title=f"FORM{of_design(study, form.shown)}",
        summary=_summary(form, simulation, why_shown),
        data={
            "evaluations": form.evaluations,
            "engine": engine,
            "target_pf": study.settings.target,
            "designs": [_design_json(form, simulation, design) for design in range(study.design_count)],
            "design": study.designs[form.shown],
            "taylor": {name: taylor_json(study, series) for name, series in form.taylor.items()},
            "beta_with_exact_tests": form.beta_with_exact_tests,
        },
        tables=[*tables, *input_tables(study)],
        figures=_figures(form, points) if figures else (),
        facts=[
            ("Method", "FORM, from several starts"),
            ("Evaluations", f"{form.evaluations:,}"),
            *target_facts(study.settings),
            ("Calculated by", ENGINE_NAMES[engine]),
        ],
        findings=[*_search_warnings(form), *_disagreements(form, simulation), *_reversed(form)],
    )


def _summary(form: Form, simulation: Simulation | None, why_shown: str) -> list[str]:
    study = form.factoring.study
    shown = form.designs[form.shown]
    subject = f" for {design_label(study.designs[form.shown])}" if study.parameters else ""
    if not has_scatter(study):
        return ["No input has a scatter, so there is no design point to find. Give one an SD, a COV or Tests."]
    point = shown.searches[shown.ranked[0]].point if shown.ranked else None
    if point is None:
        text = f"FORM found no design point{subject}."
    else:
        some_unknown = math.isnan(shown.pf)
        which = "the least beta that was found" if some_unknown else "the least beta"
        mode = f"'{shown.ranked[0]}' has {which}," if len(study.mode_names) > 1 else "beta is"
        text = f"By FORM{subject}, {mode} {point.beta:z.2f}{_leading_input(form, point)}."
        if not some_unknown:
            summed = ", summed over its modes," if len(shown.ranked) > 1 else ""
            text += f" The design's Pf{summed} is about {shown.pf:.1e}{_against_target(study.settings.target)}."
    if why_shown and study.design_count > 1:
        text += f" This is {why_shown}."
    caveat = "FORM is an approximation: it takes the limit state for a plane."
    if simulation:
        estimate = simulation.of(form.shown)
        target = study.settings.target
        caveat += f" The stored run's Pf for this design, by simulation, is {in_words(estimate)}."
        if target:
            caveat += f" {verdict_sentence(estimate, target)}"
    else:
        caveat += " Confirm the design by simulation, with `geordb run` or `geordb size`."
    return [text, *beta_lost_to_few_tests(point, form.beta_with_exact_tests), caveat]


def _leading_input(form: Form, point: DesignPoint) -> str:
    factor = by_size_of_alpha(form.factoring, point)[0][1]
    if len(form.factoring.study.uncertain) == 1 or math.isnan(factor.alpha):
        return ""
    return f", and {factor.name} has the largest alpha in size, {factor.alpha:.2f}"


def _against_target(target: float | None) -> str:
    return "" if target is None else f", against a target of {target:.1e} (beta {reliability_index(target):.2f})"


def _beta(search: EventDesignPoints | None) -> float | None:
    return search.point.beta if search and search.point else None


def _least_beta(found: DesignForm) -> float | None:
    """The least beta of the design's modes, or None if a search did not converge, since its beta may be lower."""
    return _beta(found.searches[found.ranked[0]]) if found.ranked and not math.isnan(found.pf) else None


def _pf_entry(found: DesignForm) -> float | None:
    return None if _least_beta(found) is None else found.pf


def _design_json(form: Form, simulation: Simulation | None, design: int) -> dict[str, object]:
    def mode_json(name: str, search: EventDesignPoints) -> dict[str, object]:
        return {
            **(point_json(form.factoring, search.point) if search.point else _NO_POINT),
            "pf": mode_pf(search) if search.point else None,
            "converged": search.point is not None,
            "other_points": [point_json(form.factoring, point) for point in search.points[1:]],
            "simulated": estimate_json(simulation.of(design, name)) if simulation else None,
        }

    found = form.designs[design]
    return {
        "parameters": form.factoring.study.designs[design],
        "cost": None if form.costs is None else form.costs[design],
        "beta": _least_beta(found),
        "pf": _pf_entry(found),
        "simulated": estimate_json(simulation.of(design)) if simulation else None,
        "modes": {name: mode_json(name, search) for name, search in found.searches.items()},
    }


def _design_table(form: Form, simulation: Simulation | None) -> Table:
    study = form.factoring.study
    few_modes = 1 < len(study.mode_names) <= MODES_IN_DESIGN_TABLE
    many_modes = len(study.mode_names) > MODES_IN_DESIGN_TABLE
    columns = list(parameter_columns(study))
    rows: list[list[Entry]] = [list(parameters.values()) for parameters in study.designs]

    def add(column: Column, entries: Iterable[Entry]) -> None:
        columns.append(column)
        for row, entry in zip(rows, entries, strict=True):
            row.append(entry)

    if form.costs is not None:
        add(Column("Cost", "number"), form.costs)
    if few_modes:
        for mode in study.mode_names:
            add(Column(f"beta: {mode}", "fixed"), [_beta(found.searches.get(mode)) for found in form.designs])
    else:
        add(Column("beta", "fixed"), map(_least_beta, form.designs))
    if many_modes:
        add(Column("Governing mode"), [found.ranked[0] if found.ranked else None for found in form.designs])
    add(Column("Pf by FORM", "probability"), map(_pf_entry, form.designs))
    if simulation:
        simulated = [probability_entry(simulation.of(design)) for design in range(study.design_count)]
        add(Column("Pf simulated", "probability"), simulated)
    note = "Pf by FORM adds up Phi(-beta) over the design points of the modes. Alike modes of a range count once."
    return Table("Designs", columns, rows, note=note, highlight=[form.shown])


def _mode_table(form: Form, simulation: Simulation | None) -> Table:
    shown = form.designs[form.shown]

    def row(name: str) -> list[Entry]:
        search = shown.searches[name]
        series = form.taylor.get(name)
        simulated = probability_entry(simulation.of(form.shown, name)) if simulation else None
        pf = mode_pf(search) if search.point else None
        return [name, _beta(search), pf, simulated, series.beta if series else None, len(search.points)]

    columns = [
        Column("Mode"),
        Column("beta", "fixed"),
        Column("Pf by FORM", "probability"),
        Column("Pf simulated", "probability"),
        Column("Taylor beta", "fixed"),
        Column("Design points", "integer"),
    ]
    return Table("Failure modes", columns, [row(name) for name in shown.leading], terminal_rows=MOST_BARS)


def _figures(form: Form, points: Sequence[tuple[str, DesignPoint]]) -> list[Figure]:
    def alphas(name: str, point: DesignPoint) -> Panel:
        factors = [factor for _, factor in by_size_of_alpha(form.factoring, point)[:MOST_BARS]]
        bars = Bars([factor.name for factor in factors], np.nan_to_num([factor.alpha for factor in factors]).round(2))
        return Panel([bars], "alpha", title=f"{name}: beta {point.beta:z.2f}")

    caption = (
        "alpha is positive where low values are unfavourable. A variable also scores by being correlated with one that "
        "matters."
    )
    panels = [alphas(*pair) for pair in points[:MOST_PANELS]]
    figures = [tornado_figure(form), Figure("alpha", "Which variables matter at the design point", panels, caption)]
    return [figure for figure in figures if figure.panels]


def _reversed(form: Form) -> list[Finding]:
    """Warn of each mode by which every design fails at the medians, since its comparison may be reversed."""
    study = form.factoring.study
    return [
        reversal_warning(study, name, "medians")
        for name, span in study.mode_spans.items()
        if all(
            mode in found.searches and found.searches[mode].origin_fails
            for found in form.designs
            for mode in study.mode_names[span]
        )
    ]


def _search_warnings(form: Form) -> list[Finding]:
    """The warnings on the searches for design points.

    Each kind is given once for a mode or a range of modes. It names the shown design if it applies to that one.
    """
    study = form.factoring.study
    cases: dict[tuple[str, str], list[Finding]] = {}
    for design in sorted(range(study.design_count), key=lambda design: design != form.shown):
        for name, search in form.designs[design].searches.items():
            for kind, text in search_doubts(form.factoring, search, f"'{name}'{of_design(study, design)}").items():
                cases.setdefault((kind, mode_group(study, name)), []).append(text)
    findings = []
    for warning, *others in cases.values():
        if others:
            same = f"The same goes for {counted(len(others), 'other case')} of this mode."
            warning = replace(warning, message=f"{warning.message} {same}")
        findings.append(warning)
    if len(findings) > _MOST_WARNINGS:
        findings[_MOST_WARNINGS:] = [
            finding("design-point", f"There are {len(findings) - _MOST_WARNINGS} more such warnings, on other modes.")
        ]
    searched = len(form.designs[form.shown].searches)
    if searched < len(study.mode_names):
        findings.append(
            finding(
                "modes-left-out",
                f"Of each design's {len(study.mode_names):,} modes, the {searched:,} that their gradients at the "
                "medians show to be likeliest were searched.",
            )
        )
    if any(mode.size for mode in study.modes):
        findings.append(
            finding(
                "design-point",
                "FORM's Pf for a range of modes counts alike modes once, so it may be too low. Simulate to be sure.",
            )
        )
    return findings


def _disagreements(form: Form, simulation: Simulation | None) -> list[Finding]:
    """A warning if FORM's Pf for some design is far from that of the stored run."""
    if not simulation:
        return []
    study = form.factoring.study

    def far_off(design: int) -> bool:
        low, high = simulation.of(design).interval
        pf = _pf_entry(form.designs[design])
        return pf is not None and not low / _FAR_OFF <= pf <= high * _FAR_OFF

    off = [design for design in range(study.design_count) if far_off(design)]
    if not off:
        return []
    first = form.shown if form.shown in off else off[0]
    others = f" It is as far off for {counted(len(off) - 1, 'other design')}." if len(off) > 1 else ""
    return [
        finding(
            "design-point",
            f"FORM's Pf for the design{of_design(study, first)}, {form.designs[first].pf:.1e}, is far from the stored "
            f"run's, {in_words(simulation.of(first))}.{others} Trust the simulation.",
        )
    ]
