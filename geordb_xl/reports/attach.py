"""The reports of the commands `inputs` and `attach`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from geordb_xl.core.findings import Finding, finding
from geordb_xl.inspection.influence import TypedNumber
from geordb_xl.inspection.starting_rows import Entries
from geordb_xl.reports.document import Column, Entry, Report, Table
from geordb_xl.sheets.vocabulary import MODES, SHEET, VARIABLES, Layout
from geordb_xl.text.phrases import counted, first_few
from geordb_xl.workbook import Area

_MOST_COLUMNS = 4  # The terminal has room for the effects on this many responses.
_MOST_NAMED = 3  # A sentence or remark names at most this many cells, to stay readable.


def describe_inputs(responses: Sequence[Area], numbers: Sequence[TypedNumber], findings: Sequence[Finding]) -> Report:
    named = ", ".join(map(str, responses)) if len(responses) <= _MOST_COLUMNS else f"these {len(responses)} cells"
    summary = [f"{counted(len(numbers), 'typed number')} can reach {named}."]
    if numbers and any(numbers[0].effects.values()):
        summary[0] += f" The most influential is {_called(numbers[0])}."
    effects = [
        Column("Effect" if len(responses) == 1 else f"On {cell.address}", "number", terminal=at < _MOST_COLUMNS)
        for at, cell in enumerate(responses)
    ]
    columns = [Column("Cell"), Column("Label"), Column("Value", "number"), Column("Unit"), *effects, Column("Remark")]
    rows: list[list[Entry]] = [
        [str(one.cell), one.label, one.value, one.unit, *one.effects.values(), _remark(one)] for one in numbers
    ]
    note = "An effect is the result's change in % for 1% more of the number, with all else as it stands."
    listed = [
        {
            "cell": one.cell.label,
            "label": one.label,
            "value": one.value,
            "unit": one.unit,
            "effects": {cell.label: effect for cell, effect in one.effects.items()},
            "twins": [twin.label for twin in one.twins],
            "solved": one.solved is not None,
        }
        for one in numbers
    ]
    tables = [Table("Inputs", columns, rows, note=note)] if rows else []
    return Report(
        command="inputs", title="Inputs", summary=summary, data={"inputs": listed}, tables=tables, findings=findings
    )


def describe_attached(
    source: Path,
    target: Path,
    rows: Mapping[Layout, Sequence[Entries]],
    numbers: Sequence[TypedNumber],
    notes: list[Finding],
) -> Report:
    variables = rows.get(VARIABLES, ())
    modes = rows.get(MODES, ())
    written = f"{target.name} is a copy of {source.name} with an {SHEET} sheet, which is its last."
    if modes:
        written += f" It lists {counted(len(modes), 'failure mode')}, and {counted(len(variables), 'input')}"
        if len(variables) != len(numbers):
            written += f" of the {len(numbers):,} behind them"
        written += "."
    quoted = f'"{target}"' if " " in str(target) else target
    data: dict[str, object] = {
        "file": str(target),
        "variables": [row["Name"] for row in variables],
        "modes": [row["Name"] for row in modes],
    }
    return Report(
        command="attach",
        title="Attach",
        summary=[written, f"{next_steps(rows)} Then: geordb check {quoted}"],
        data=data,
        findings=[*notes, *_findings(numbers)],
    )


def next_steps(rows: Mapping[Layout, Sequence[Entries]]) -> str:
    """What is left to fill in, on a sheet that starts with these rows."""
    modes = rows.get(MODES, ())
    if not modes:
        return "List there what is uncertain, and when the design fails."
    scatter = "Each input is a constant."
    if any(row.get("Distribution") != "constant" for row in rows[VARIABLES]):
        scatter = "The cells of @RISK come first, as random variables. Any other input is a constant."
    scatter += " For the uncertain ones, choose a Distribution and give an SD, a COV or Tests."
    if unsaid := [str(row["Name"]) for row in modes if "Fails when" not in row]:
        return f"{scatter} Fill in Fails when for {', '.join(unsaid)}."
    return f"{scatter} Check Fails when, which is a guess."


def _findings(numbers: Sequence[TypedNumber]) -> Iterator[Finding]:
    if solved := [_called(one) for one in numbers if one.solved]:
        cure = "A number that you find by Goal Seek, Solver or trial belongs in the Goal Seek table, or it stays fixed."
        yield finding("solved-number", f"These may have been solved for: {first_few(solved, _MOST_NAMED)}. {cure}")
    for one in numbers:
        if one.draw and one.draw.problem:
            text = f"This cell of @RISK has a row with no distribution, because {one.draw.problem}. Fill that row in."
            yield finding("other-add-in", text, at=one.cell)


def _called(number: TypedNumber) -> str:
    return f"{number.label} ({number.cell})" if number.label else str(number.cell)


def _remark(number: TypedNumber) -> str:
    remarks = []
    if number.solved:
        remarks.append(f"seems solved for: {number.solved.why}")
    if number.draw:
        remarks.append("drawn by @RISK")
    if number.is_factor:
        remarks.append("seems a safety or partial factor")
    if number.twins:
        remarks.append(f"also typed in {first_few(number.twins, _MOST_NAMED)}")
    if number.switch:
        remarks.append("a switch or an index")
    if not number.compiles:
        remarks.append("only Excel can vary it")
    return "; ".join(remarks)
