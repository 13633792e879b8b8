"""The report of an investigation: where to sample the ground, and what a sample would show."""

import math

from geordb_xl.analysis.investigation import Investigation, Point, Request, coordinates
from geordb_xl.report.description import Column, Entry, Report, Table
from geordb_xl.report.estimates import estimate_json, probability_entry
from geordb_xl.report.inputs import ENGINE_NAMES, input_tables
from geordb_xl.report.investigation_figures import investigation_figures, place_of, response_name
from geordb_xl.report.run_figures import of_design
from geordb_xl.report.text import counted, in_words, with_unit

_NEXT_TO_NOTHING = 1e-3  # an index


def describe_investigation(request: Request, found: Investigation, engine: str) -> Report:
    study = request.study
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
            ("Samples", f"{request.samples:,}{', with and without the observations' if request.before else ''}"),
            ("Failure mode", request.target.name),
            ("Terms of the polynomial chaos", found.terms),
            ("Failed calculations", f"{found.errors:,} (On error: {study.settings.on_error})"),
            ("Calculated by", ENGINE_NAMES[engine]),
        ],
        warnings=found.warnings,
    )


def _data(request: Request, found: Investigation) -> dict[str, object]:
    study, functions, forecast = request.study, found.functions, found.forecast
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
        "mode": request.target.name,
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


def _response_table(request: Request, found: Investigation) -> Table:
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
            ["With them, foretold", forecast.mean, forecast.sd, forecast.pf],
            ["With them, simulated", *simulated],
        ]
        note = "The second row comes from the first row's simulations, and takes the response to be normal. The third "
        note += "comes from new ones, of fields that pass through the observations, and is the one to rely on."
    columns = [Column("Case"), Column("Mean", "number"), Column("SD", "number"), Column("Pf", "probability")]
    return Table(f"Response: {response_name(request)}", columns, rows, sheet="Sampling", note=note)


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
        sheet="Sampling",
        note="Each row counts its point and those above it. The index is the share of the response's variance that "
        "the samples remove, on average over the values that they may show.",
    )


def _functions_table(request: Request, found: Investigation) -> list[Table]:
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
            sheet="Sampling",
        )
    ]


def _map_table(request: Request, found: Investigation) -> Table:
    fields = request.study.fields
    rows: list[list[Entry]] = [
        [fields[number].name, x, y, index]
        for number, indices in found.maps.items()
        for x, y, index in zip(*coordinates(fields[number]).tolist(), indices.tolist(), strict=True)
    ]
    columns = [Column("Field"), Column("X"), Column("Y"), Column("Index", "number")]
    return Table("Index of each cell", columns, rows, terminal_rows=0)


def _summary(request: Request, found: Investigation) -> list[str]:
    known = sum(len(field.observations) for field in request.study.fields)
    opening = f"Given {counted(known, 'observation')}, the" if known else "The"
    state = (
        f"{opening} response, {response_name(request)}, has a mean of {found.mean:.4g} and an SD of {found.sd:.3g}. "
        f"Its probability of failure is {in_words(found.failure)}."
    )
    fit = (
        f"From {request.samples:,} simulations (seed {request.study.settings.seed}), a polynomial chaos of "
        f"{counted(found.terms, 'term')} predicts the response with Q² = {found.q2:.3f}."
    )
    return [*_advice(found.points), state, *([] if math.isnan(found.q2) else [fit])]


def _advice(points: tuple[Point, ...]) -> list[str]:
    if not points or points[-1].index < _NEXT_TO_NOTHING:
        return ["No sample of the ground would narrow the response noticeably."]
    first, last = points[0], points[-1]
    advice = (
        f"The best place to sample '{first.field.name}' is {place_of(first)}. A sample there lowers the SD of the "
        f"response by {first.sd_reduction:.0%} on average (Sobol' index {first.index:.2f})."
    )
    if len(points) > 1:
        advice += f" The {len(points)} points together lower it by {last.sd_reduction:.0%} (index {last.index:.2f})."
    return [advice]
