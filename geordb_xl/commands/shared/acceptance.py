"""Matching findings to the rows of the Accepted table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from geordb_xl.analysis.designs import allowed_values
from geordb_xl.commands.shared import arguments
from geordb_xl.core.errors import InputError
from geordb_xl.core.findings import NOT_FROM_RUN, Finding
from geordb_xl.core.study import Accepted, Input, Response, Study, design_label
from geordb_xl.engines.job import Job


def with_reasons(job: Job, findings: Sequence[Finding]) -> tuple[Finding, ...]:
    """The findings, each with the reason of the row that accepts it. A row with a Where goes before one without."""
    rows = sorted(job.study.accepted, key=lambda row: not row.where)
    return tuple(
        replace(one, accepted=next((row.reason for row in rows if _accepts(job, row, one)), None)) for one in findings
    )


def unused_acceptances(job: Job, findings: Sequence[Finding]) -> Iterator[Finding]:
    """A warning for each row that accepts none of a run's findings, unless only other commands give its code."""
    for row in job.study.accepted:
        if row.listed_code in NOT_FROM_RUN or any(_accepts(job, row, one) for one in findings):
            continue
        place = f" at {row.where}" if row.where else ""
        cause = f"'{row.listed_code}' is accepted{place}, but the run has no such finding."
        elsewhere = next((one for one in findings if one.code == row.listed_code), None)
        if elsewhere is None:
            cure = "Delete this row of Accepted."
        elif elsewhere.where:
            cure = f"There is one at {elsewhere.where}: correct Where, or delete the row."
        else:
            cure = "There is one that has no place: clear Where, or delete the row."
        yield row.finding("unused-acceptance", "code", cause, cure)


def _accepts(job: Job, row: Accepted, one: Finding) -> bool:
    if row.listed_code != one.code:
        return False
    if not row.where.strip():
        return True
    if _squeezed(one.where) in (_squeezed(row.where), _squeezed(_design_named(job.study, row.where) or row.where)):
        return True
    rows = (*job.study.inputs, *job.study.responses)
    # A name goes before an address, since `c1` could be either.
    if named := [entry for entry in rows if _squeezed(entry.name) == _squeezed(row.where)]:
        return any(_is_about(job, one, entry) for entry in named)
    if _covers(job, row.where, one.where):
        return True
    return any(_is_about(job, one, entry) for entry in rows if _covers(job, row.where, entry.origin.get("name", "")))


def _is_about(job: Job, one: Finding, entry: Input | Response) -> bool:
    """Whether the finding is placed at a row: at its name, one of its cells, or the cell that it links to."""
    if one.where == entry.name or one.where.startswith(f"{entry.name}["):
        return True
    return any(_covers(job, cells, one.where) for cells in entry.origin.values())


def _covers(job: Job, typed: str, place: str) -> bool:
    """Whether a typed address or range meets a place. An address without a sheet is on the sheet of that place."""
    if not job.book or not typed or "!" not in place or not (cells := job.book.find(place)):
        return False
    # The second spelling restores the apostrophe that Excel drops from the start of an entry.
    area = job.book.find(typed, cells.sheet) or job.book.find(f"'{typed}", cells.sheet)
    return area is not None and area.overlap(cells) is not None


def _design_named(study: Study, text: str) -> str:
    """The label of the design that a text such as `b=1.40; a=0.4` names, or an empty string."""
    try:
        values = allowed_values(study, arguments.design("Where", text))
    except InputError:
        return ""
    return design_label({row.name: value for row, value in zip(study.parameters, values, strict=True)})


def _squeezed(text: str) -> str:
    return "".join(text.casefold().split())
