"""The report of an investigation: where to sample the ground, and what a sample would show."""

import math

from geordb_xl.analysis.investigation.where_to_sample import GOOD_Q2, Investigation, InvestigationRequest
from geordb_xl.probability.fields.point_marginals import coordinates
from geordb_xl.reports.document import Column, Entry, Report, Table
from geordb_xl.reports.formatting import number_text
from geordb_xl.reports.investigate.figures import investigation_figures, place_of, response_name
from geordb_xl.reports.sections.estimates import estimate_json, probability_entry
from geordb_xl.reports.sections.inputs import input_tables
from geordb_xl.reports.sections.run_facts import ENGINE_NAMES
from geordb_xl.reports.sections.run_figures import of_design
from geordb_xl.reports.sections.sentences import in_words
from geordb_xl.text.phrases import counted, with_unit

_NEXT_TO_NOTHING = 1e-3  # A smaller Sobol' index lowers the SD by under 0.05%, which would be printed as 0.0%.
_USELESS_Q2 = 0.05  # A polynomial chaos with a lower Q² has fitted only noise, so its Sobol' indices mean nothing.


def describe_investigation(request: InvestigationRequest, found: Investigation, engine: str) -> Report:
    study = request.study
    samples = f"{request.samples:,}"
    if request.before:
        samples += ", with and without the observations"
    return Report(
        command="investigate",
        title=f"Where to sample the ground{of_design(study, request.design)}",
        summary=_summary(request, found),
        data=_data(request, found),
        tables=[
            _response_table(request, found),
            _points_table(found),
            *_functions_table(request, found),
            _map_table(request, found),
            *input_tables(study),
        ],
        figures=investigation_figures(request, found),
        facts=[
            ("Method", "Latin hypercube simulation and a sparse second-order polynomial chaos"),
            ("Seed", str(study.settings.seed)),
            ("Samples", samples),
            ("Failure mode", request.studied.name),
            ("Terms of the polynomial chaos", found.terms),
            ("Failed calculations", f"{found.errors:,} (On error: {study.settings.on_error})"),
            ("Calculated by", ENGINE_NAMES[engine]),
        ],
        findings=found.findings,
    )


def _data(request: InvestigationRequest, found: Investigation) -> dict[str, object]:
    study = request.study
    functions = found.functions
    forecast = found.forecast
    data: dict[str, object] = {
        "mean": found.mean,
        "sd": found.sd,
        "q2": found.q2,
        "points": [
            {"x": p.x, "y": p.y, "index": p.index, "sd_reduction": p.sd_reduction, "field": p.field.name}
            for p in found.points
        ],
        "pf": found.failure.pf,
        "estimate": estimate_json(found.failure),
        "mode": request.studied.name,
        "modes": {name: estimate_json(pf) for name, pf in request.modes.items()} if request.modes else None,
        "error_sd": request.error[0],
        "error_cov": request.error[1],
        "design": study.designs[request.design],
        "seed": study.settings.seed,
        "samples": request.samples,
        "errors": found.errors,
    }
    if forecast:
        data["before"] = {"mean": forecast.mean_before, "sd": forecast.sd_before, "pf": forecast.failure_before.pf}
        data["forecast"] = {"mean": forecast.mean, "sd": forecast.sd, "pf": forecast.pf}
    data["functions"] = vars(functions) if functions else None
    data["maps"] = {
        study.fields[number].name: dict(
            zip(("x", "y", "index"), (*coordinates(study.fields[number]), indices), strict=True)
        )
        for number, indices in found.maps.items()
    }
    return data


def _response_table(request: InvestigationRequest, found: Investigation) -> Table:
    simulated: list[Entry] = [found.mean, found.sd, probability_entry(found.failure)]
    rows: list[list[Entry]] = [["Simulated", *simulated]]
    note = ""
    if forecast := found.forecast:
        rows = [
            [
                "Without the observations",
                forecast.mean_before,
                forecast.sd_before,
                probability_entry(forecast.failure_before),
            ],
            ["With them, predicted", forecast.mean, forecast.sd, forecast.pf],
            ["With them, simulated", *simulated],
        ]
        note = "The second row comes from the first row's simulations, and takes the response to be normal. The third "
        note += "comes from new ones, of fields that are conditioned on the observations, and is the one to rely on."
    columns = [Column("Case"), Column("Mean", "number"), Column("SD", "number"), Column("Pf", "probability")]
    return Table(f"Response: {response_name(request)}", columns, rows, note=note)


def _points_table(found: Investigation) -> Table:
    columns = [Column("Point", "integer"), Column("Field"), Column("X"), Column("Y"), Column("Index", "fixed")]
    rows: list[list[Entry]] = [
        [number, p.field.name, p.x, p.y, p.index, found.sd * (1 - p.sd_reduction), p.sd_reduction]
        for number, p in enumerate(found.points, 1)
    ]
    return Table(
        "Best sampling points",
        [*columns, Column("SD left", "number"), Column("Reduction in SD", "percent")],
        rows,
        note="Each row counts its point and those above it. The index is the share of the response's variance that "
        "the samples remove, on average over the values that they may show.",
    )


def _functions_table(request: InvestigationRequest, found: Investigation) -> list[Table]:
    """The response's conditional mean and SD, against the value found at the best sampling point."""
    if not (functions := found.functions):
        return []
    field = found.points[0].field
    headings = (with_unit(f"{field.name} found", field.unit), "SDs from its mean", "Mean", "SD")
    return [
        Table(
            f"Given the value found at point 1: {response_name(request)}",
            [Column(heading, "number") for heading in headings],
            [
                list(map(float, row))
                for row in zip(functions.values, functions.residuals, functions.mean, functions.sd, strict=True)
            ],
        )
    ]


def _map_table(request: InvestigationRequest, found: Investigation) -> Table:
    fields = request.study.fields
    rows: list[list[Entry]] = [
        [fields[number].name, x, y, index]
        for number, indices in found.maps.items()
        for x, y, index in zip(*coordinates(fields[number]).tolist(), indices.tolist(), strict=True)
    ]
    columns = [Column("Field"), Column("X"), Column("Y"), Column("Index", "number")]
    return Table("Index of each cell", columns, rows, terminal_rows=0)


def _summary(request: InvestigationRequest, found: Investigation) -> list[str]:
    known = sum(len(field.observations) for field in request.study.fields)
    opening = f"Given {counted(known, 'observation')}, the" if known else "The"
    several = len(request.study.mode_names) > request.studied.modes.stop - request.studied.modes.start
    alone = " in this mode alone" if several else ""
    state = (
        f"{opening} response, {response_name(request)}, has a mean of {number_text(found.mean)} and an SD of "
        f"{found.sd:.3g}. The probability of failure{alone} is {in_words(found.failure)}."
    )
    paragraphs = [_advice(request, found), *_governing(request), state]
    if not math.isnan(found.q2):
        paragraphs.append(
            f"From {request.samples:,} simulations (seed {request.study.settings.seed}), a polynomial chaos of "
            f"{counted(found.terms, 'term')} predicts the response with Q² = {found.q2:.3f}."
        )
    return paragraphs


def _advice(request: InvestigationRequest, found: Investigation) -> str:
    if not found.points or found.points[-1].index < _NEXT_TO_NOTHING or found.q2 < _USELESS_Q2:
        if math.isnan(found.q2) or found.q2 < GOOD_Q2:
            return "These simulations show no place where a sample would narrow the response."
        names = " or ".join(f"'{request.study.fields[number].name}'" for number in request.fields)
        return f"No sample of the ground for {names} would narrow the response noticeably."
    first = found.points[0]
    last = found.points[-1]
    error_sd, error_cov = request.error
    if error_sd:
        error = f"an error SD of {error_sd:g}"
    elif error_cov:
        error = f"an error COV of {error_cov:g}"
    else:
        error = "no error"
    advice = (
        f"The best place to sample '{first.field.name}' is {place_of(first)}. A test there with {error} lowers the SD "
        f"of the response by {first.sd_reduction:.1%} on average (Sobol' index {first.index:.3f})."
    )
    if (count := len(found.points)) > 1:
        advice += f" The {count} points together lower it by {last.sd_reduction:.1%} (index {last.index:.3f})."
    return advice


def _governing(request: InvestigationRequest) -> list[str]:
    """A sentence on why this failure mode is studied, if it was chosen from among several."""
    if not request.modes:
        return []
    (name, first), (other, second), *_ = request.modes.items()
    if first.bound:
        return [
            f"No mode failed in any sample. '{name}' is studied, since its mean lies the fewest SDs from its limit."
        ]
    words = f"'{name}' is the governing failure mode, with a Pf of about {first.pf:.1e}."
    if second.interval[1] >= first.interval[0]:
        words += f" The samples cannot tell it from '{other}', for which other places may be best: try --mode {other}."
    return [words]
