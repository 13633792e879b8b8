"""Turning a row of each table into its entry in the Study, together with the cells that it links to."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from geordb_xl.core.names import canonical, suggestion
from geordb_xl.core.study import (
    DesignParameter,
    FailureMode,
    Instrument,
    Observation,
    Output,
    RandomField,
    Variable,
)
from geordb_xl.probability.families import SPELLINGS
from geordb_xl.sheets.read import further_columns, value_lists
from geordb_xl.sheets.read.correlations import spelt_as
from geordb_xl.sheets.read.criteria import read_criterion
from geordb_xl.sheets.read.links import input_link, response_link
from geordb_xl.sheets.read.sheet_row import SheetRow
from geordb_xl.sheets.read.site_tests import read_tests
from geordb_xl.sheets.vocabulary import CHOICES, field_name
from geordb_xl.text import typed_numbers
from geordb_xl.workbook import Area

_SUSPECT_COV = 3  # A COV of 300% or more is more likely a percentage typed without its % sign.
_DISTRIBUTION = re.compile(r"(?i)(truncated )?(.*?)(?:(?:ly)?[ -]distributed| distribution| distr?\.?)?(?: \((.*)\))?")


def variable(row: SheetRow) -> tuple[Variable, Area | None]:
    row = further_columns.without_remarks(row)
    name = _name(row)
    mean = row.number("Mean")
    tests = read_tests(row)
    characteristic = row.number("Characteristic")
    size = _size_of([mean, *tests.results] if mean is not None or tests.results else [characteristic])
    statistics = _statistics(row, name, size)
    values, probabilities = further_columns.values_and_probabilities(row, statistics["distribution"])
    entry = Variable(
        name,
        **statistics,
        mean=mean,
        lower=_beside_mean(row, "Lower", size),
        upper=_beside_mean(row, "Upper", size),
        mode=_beside_mean(row, "Mode", size),
        shift=_beside_mean(row, "Shift", size),
        shape=row.number("Shape"),
        values=values,
        probabilities=probabilities,
        period=further_columns.period(row),
        tests=tests.results,
        test_count=further_columns.number_of_tests(row),
        depths=tests.depths,
        boreholes=tests.boreholes,
        at_depth=row.number("At depth"),
        variance_reduction=row.ratio("Variance reduction"),
        averaging_length=row.number("Averaging length"),
        scale_of_fluctuation=row.number("Scale of fluctuation"),
        characteristic=_beside_mean(row, "Characteristic", size),
        fractile=row.ratio("Fractile"),
        property="" if typed_numbers.is_placeholder(row.label("Property")) else row.label("Property"),
        origin={**_origin(row, test_count="Number of tests"), **tests.origin},
    )
    cell = _single(row, input_link(row, name), "For a range of cells, use the Random fields table.")
    if cell and entry.distribution == "constant" and mean is not None and cell != row.cells.get("Cell"):
        _warn_if_stale(row, mean, cell)
    return entry, cell


def field(row: SheetRow) -> tuple[RandomField, Area | None]:
    name = _name(row)
    cells = input_link(row, name)
    mean = _coordinates(row, "Mean", cells) if row.pointed_to("Mean") else row.number("Mean")
    entry = RandomField(
        name,
        **_statistics(row, name, _size_of(mean if isinstance(mean, tuple) else [mean])),
        mean=mean,
        x=_coordinates(row, "X", cells),
        y=_coordinates(row, "Y", cells),
        length_x=row.number("Length X"),
        length_y=row.number("Length Y"),
        model=row.text("Model") or RandomField.model,
        origin=_origin(row),
    )
    return entry, cells


def with_observations(fields: Sequence[RandomField], rows: Sequence[SheetRow]) -> list[RandomField]:
    """The fields, each with its observations from the rows of the Field observations table."""
    by_name = {entry.name: entry for entry in fields}
    for row in rows:
        name = spelt_as(row.text("Field"), list(by_name))
        if not name and len(fields) == 1:
            name = fields[0].name
        entry = by_name.get(name)
        x = row.number("X")
        y = row.number("Y")
        value = row.number("Value")
        if entry is None:
            cure = f"{suggestion(name, by_name)}Use a name from the Random fields table."
            row.refuse("Field", f"'{name}' is not a random field.", cure)
        elif value is None or (entry.x and x is None) or (entry.y and y is None):
            row.refuse("Value", "This observation lacks its position or value.", "Complete or clear the row.")
        else:
            origin = {**entry.origin, f"observation {len(entry.observations)}": row.where("Value")}
            errors = {
                "error_sd": _beside_mean(row, "Error SD", abs(value), "Value"),
                "error_cov": row.ratio("Error COV"),
            }
            observations = (*entry.observations, Observation(x or 0.0, y or 0.0, value, **errors))
            by_name[name] = replace(entry, observations=observations, origin=origin)
    return [by_name[entry.name] for entry in fields]


def parameter(row: SheetRow) -> tuple[DesignParameter, Area | None]:
    name = _name(row)
    origin = _origin(row, values="Values" if row.value("From") is None else "Step")
    cell = _single(row, input_link(row, name), "Link each design parameter to one cell.")
    if ends := value_lists.continuous_range(row):
        return DesignParameter(name, lower=min(ends), upper=max(ends), unit=row.label("Unit"), origin=origin), cell
    values = tuple(value_lists.design_values(row, cell))
    return DesignParameter(name, values, unit=row.label("Unit"), origin=origin), cell


def mode(row: SheetRow) -> tuple[FailureMode, Area | None]:
    name = _name(row)
    cells = response_link(row, name)
    policy = row.text("On error")
    entry = FailureMode(
        name,
        read_criterion(row, name),
        component=row.text("Component"),
        on_error=None if typed_numbers.is_placeholder(policy) else canonical(policy, CHOICES["On error"]) or policy,
        safe_text=row.text("Safe text"),
        size=_size(cells),
        unit=row.label("Unit"),
        origin=_origin(row),
    )
    return entry, cells


def output(row: SheetRow) -> tuple[Output, Area | None]:
    name = _name(row)
    cells = response_link(row, name)
    return Output(name, size=_size(cells), unit=row.label("Unit"), origin=_origin(row)), cells


def instrument(row: SheetRow) -> tuple[Instrument, Area | None]:
    name = _name(row)
    readings = value_lists.grid(row)
    entry = Instrument(
        name,
        error_mean=row.number("Error mean") or 0.0,
        error_sd=_beside_mean(row, "Error SD", _size_of(readings), "Values") or 0.0,
        values=tuple(readings),
        unit=row.label("Unit"),
        origin=_origin(row),
    )
    return entry, _single(row, response_link(row, name), "Give each instrument a row of its own.")


def _name(row: SheetRow) -> str:
    if not (name := row.text("Name")):
        row.refuse("Name", "This row has no Name.", "Name it, or clear the row.")
    return name


def _origin(row: SheetRow, **headers: str) -> dict[str, str]:
    """The address from which each attribute of the entry was read, with that of the Name first."""
    return row.origin(**{"name": "Name", **{field_name(header): header for header in row.cells}, **headers})


def _statistics(row: SheetRow, name: str, size: float | None) -> dict[str, Any]:
    """The distribution, SD, COV and unit, as keyword arguments for a Variable or a RandomField."""
    cov = row.ratio("COV")
    if cov is not None and cov >= _SUSPECT_COV:
        row.warn("doubtful-entry", "COV", f"a COV of {cov:g} is {cov:.0%}. If you meant {cov:g}%, type the % sign.")
    sd = _beside_mean(row, "SD", size) if cov is None else row.number("SD")
    return {"distribution": _distribution(row, name), "sd": sd, "cov": cov, "unit": row.label("Unit")}


def _distribution(row: SheetRow, name: str) -> str:
    """Our name for the row's distribution, or the text as typed if it is unknown.

    `Normal distribution`, `normal (Gaussian)` and `truncated normal` are all normal.
    """
    text = row.text("Distribution")
    if name and not text:
        row.refuse("Distribution", f"'{name}' has no Distribution.", "Choose one, such as normal or lognormal.")
    if known := canonical(text, SPELLINGS):
        return known
    match = _DISTRIBUTION.fullmatch(text)
    if match is None:
        return text
    truncated, stem, aside = match.groups()
    if aside and aside.lower() == "truncated":
        truncated = aside
        aside = None
    if truncated and row.number("Lower") is None and row.number("Upper") is None:
        row.refuse("Distribution", f"'{name}' is truncated, but has no bounds.", "Give Lower, Upper or both.")
    known = canonical(f"{stem} {aside or ''}", SPELLINGS)
    if aside and not known and canonical(aside, SPELLINGS) == canonical(stem, SPELLINGS):
        known = canonical(stem, SPELLINGS)
    return known or text


def _size_of(values: Sequence[float | None]) -> float | None:
    """The largest magnitude among the values, as the scale of the row's quantity. None if there are no values."""
    return max((abs(value) for value in values if value is not None), default=None)


def _beside_mean(row: SheetRow, header: str, size: float | None, mean: str = "Mean") -> float | None:
    """Read a number that must be in the same unit as the mean, such as an SD or a bound.

    If it shows as a percentage and the mean does not, it was probably meant as a share of the mean, and draws a fault
    or a warning. `size` is the mean's magnitude: at 1 the two readings agree, and at 0 a share has no meaning.
    """
    number = row.number(header)
    if not number or size in (0, 1) or not row.shows_percent(header) or row.shows_percent(mean):
        return number
    formula = row.book.at(row.cells[header]).formula
    # A product such as `=10%*C5` is right, though Excel may format it as a percentage.
    if formula and "*" in formula.text:
        return number
    doubt = f"{header} shows as a percentage, so it is {number:g} in the quantity's own unit."
    if spread := header.endswith("SD"):
        cure = f"Is it a COV? Then give it under {header.removesuffix('SD')}COV, or multiply it by the mean."
    else:
        cure = "If it is a share of the mean, multiply it by the mean."
    mean_is_no_fraction = size is not None and size > 1
    may_be_stray_format = spread and abs(number) >= 1 and row.look(header).percent  # An SD of 3 then shows as 300%.
    if mean_is_no_fraction and not may_be_stray_format:
        row.refuse(header, f"This {doubt}", f"{cure} If not, give it as a plain number.")
    elif size is not None or spread:
        row.warn("doubtful-entry", header, f"this {doubt} {cure}")
    return number


def _warn_if_stale(row: SheetRow, mean: float, cell: Area) -> None:
    """Warn if a constant's Mean differs from its cell, since the row would silently override an edit to the model."""
    held = row.book.at(cell).value
    if isinstance(held, float) and not math.isclose(held, mean, rel_tol=1e-9):
        doubt = f"this constant is {mean:g}, and takes the place of the {held:g} in {cell}."
        row.warn("doubtful-entry", "Mean", f"{doubt} To use the cell's own number, delete the row.")


def _size(cells: Area | None) -> int | None:
    return cells.size if cells and cells.size > 1 else None


def _single(row: SheetRow, cells: Area | None, cure: str) -> Area | None:
    if not _size(cells):
        return cells
    row.refuse("Cell", f"{cells} is a range, where one cell is needed.", cure)
    return None


def _coordinates(row: SheetRow, header: str, cells: Area | None) -> tuple[float, ...]:
    """The numbers in the range under `header`, one for each of the field's cells. Empty if blank or unreadable."""
    if not row.has_formula(header) and row.value(header) is None:
        return ()
    area = input_link(row, "", header)
    if area is None:
        return ()
    if cells and not _matching(area, cells):
        cause = f"{header} is {area} ({area.size:,} cells), which does not match {cells} ({cells.size:,})."
        row.refuse(header, cause, f"Give Cell and {header} ranges of one size and shape.")
        return ()
    return tuple(value_lists.numbers_in(row, header, area))


def _matching(first: Area, second: Area) -> bool:
    """Whether two ranges have the same shape, or are a row and a column of the same length."""
    lines = all(area.top == area.bottom or area.left == area.right for area in (first, second))
    return first.size == second.size and (lines or first.bottom - first.top == second.bottom - second.top)
