"""Reading the Uncertainty sheet as a Study. All the faults of a sheet are reported together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, product
from typing import TypeVar

from geordb_xl.core.errors import Fault, FaultList, raise_faults
from geordb_xl.core.findings import Finding
from geordb_xl.core.study import DesignParameter, Input, Response, Study, is_constant
from geordb_xl.core.study_checks import study_faults
from geordb_xl.core.verdicts import Verdict
from geordb_xl.formula import Dependence
from geordb_xl.goal_seek.goals import Goal, stages_of
from geordb_xl.probability.joint import joint_distribution
from geordb_xl.sheets import vocabulary
from geordb_xl.sheets.read import entries, goal_seek_table
from geordb_xl.sheets.read.accepted_table import read_accepted
from geordb_xl.sheets.read.changing_entries import (
    MOST_TRIED,
    STATISTICS,
    changing,
    following,
    warn_of_random_statistics,
)
from geordb_xl.sheets.read.complaints import Complaints
from geordb_xl.sheets.read.correlations import read_correlations
from geordb_xl.sheets.read.criteria import two_way_criteria
from geordb_xl.sheets.read.entry_rows import rows_of
from geordb_xl.sheets.read.links import Claim, input_faults, input_links, missing_link
from geordb_xl.sheets.read.settings import read_settings
from geordb_xl.sheets.read.sheet_row import SheetRow
from geordb_xl.sheets.read.table_search import find_tables, uncertainty_sheet
from geordb_xl.sheets.read.verdicts import read_verdict
from geordb_xl.workbook import Area, Book

Entry = TypeVar("Entry", bound=Input | Response)
Rows = Mapping[str, list[SheetRow]]


@dataclass(frozen=True)
class SheetStudy:
    """A Study and the model's cells that its rows link to.

    The mappings are keyed by `link_key`. A row that is not linked, as for an external solver, is not in `links`.
    """

    study: Study
    links: Mapping[str, Area]  # This holds each row's first linked cell or range.
    cost: Area | None
    findings: tuple[Finding, ...]
    ties: Mapping[str, tuple[Area, ...]] = field(default_factory=dict)  # These further cells get an input's value too.
    verdicts: Mapping[str, Verdict] = field(default_factory=dict)  # These are for modes that give a word or a logical.
    goals: tuple[Goal, ...] = ()
    # These were typed under a header such as Criterion, which does not say whether they mean failure or safety.
    two_way_criteria: Mapping[str, str] = field(default_factory=dict)

    def area(self, row: Input | Response) -> Area | None:
        return self.links.get(link_key(row))

    def areas(self, rows: Sequence[Input | Response]) -> list[Area]:
        """The linked area of each row. Every one of the rows must be linked."""
        return [self.links[link_key(row)] for row in rows]

    def cells(self, row: Input) -> tuple[Area, ...]:
        """Every cell or range that an input is written to."""
        area = self.area(row)
        if area is None:
            return ()
        return (area, *self.ties.get(link_key(row), ()))

    def written(self, rows: Sequence[Input]) -> list[Area]:
        """Every cell or range that these inputs are written to, and then the cells that Goal Seek changes."""
        return [area for row in rows for area in self.cells(row)] + [cell for goal in self.goals for cell in goal.cells]


def link_key(row: Input | Response) -> str:
    """The cell of the row's Name, which stays the same when a command adjusts the row."""
    return row.origin.get("name", "")


def read_study(book: Book, *, need_links: bool = True, may_be_a_solvers: bool = False) -> SheetStudy:
    """Read and validate the sheet. Without `need_links`, a row's Cell may be blank.

    With `may_be_a_solvers`, so may those of a sheet that `is_a_solvers`.
    """
    complaints = Complaints()
    rows = rows_of(book, find_tables(book, complaints), complaints)
    goals = goal_seek_table.read_goals(rows.get(vocabulary.GOAL_SEEK.title, []))
    sheet = _giving_way(replace(_assemble(rows), goals=tuple(goals)))
    study = sheet.study
    later = FaultList()
    later += study_faults(study)
    with later.collecting():
        joint_distribution(study)
    later += input_faults(book, _claims(sheet))
    if need_links and not (may_be_a_solvers and is_a_solvers(sheet)):
        unlinked = [row for row in (*study.inputs, *study.responses) if not sheet.area(row)]
        later += [missing_link(book, row) for row in unlinked]
    _check_dependence(sheet, rows)
    inputs = sheet.written(study.inputs)
    responses = [area for area in (*map(sheet.area, study.responses), sheet.cost) if area]
    goal_seek_table.check_dependence(goals, inputs, responses)
    with later.collecting():
        stages_of(Dependence(book, inputs), sheet.goals)
    verdicts = {
        link_key(mode): read_verdict(book, mode, area, inputs, complaints)
        for mode in study.modes
        if (mode.compared_with is not None or mode.safe_texts) and (area := sheet.area(mode))
    }
    faults = [*complaints.faults, *_new_faults(later, complaints.faults, rows)]
    try:
        raise_faults(faults or _emptiness(study, uncertainty_sheet(book)))
    except Exception as error:
        for warning in complaints.findings:  # A misspelt header is often what explains the fault.
            error.add_note(warning.message)
        raise
    two_way = two_way_criteria(rows.get(vocabulary.MODES.title, []))
    return replace(sheet, findings=tuple(complaints.findings), verdicts=verdicts, two_way_criteria=two_way)


def _assemble(rows: Rows) -> SheetStudy:
    links: dict[str, Area] = {}

    def read(layout: vocabulary.Layout, reader: Callable[[SheetRow], tuple[Entry, Area | None]]) -> tuple[Entry, ...]:
        pairs = [reader(row) for row in rows.get(layout.title, [])]
        links.update({link_key(entry): area for entry, area in pairs if area})
        return tuple(replace(row, origin={**row.origin, "link": str(area or "")}) for row, area in pairs if row.name)

    variables = read(vocabulary.VARIABLES, entries.variable)
    fields = read(vocabulary.FIELDS, entries.field)
    names = [row.name for row in variables] + [row.name for row in fields]
    settings, cost = read_settings(rows.get(vocabulary.SETTINGS.title, []))
    study = Study(
        variables=variables,
        correlations=tuple(read_correlations(rows.get(vocabulary.CORRELATIONS.title, []), names)),
        fields=tuple(entries.with_observations(fields, rows.get(vocabulary.OBSERVATIONS.title, []))),
        parameters=read(vocabulary.PARAMETERS, entries.parameter),
        modes=read(vocabulary.MODES, entries.mode),
        outputs=read(vocabulary.OUTPUTS, entries.output),
        instruments=read(vocabulary.MONITORING, entries.instrument),
        settings=settings,
        accepted=tuple(map(read_accepted, rows.get(vocabulary.ACCEPTED.title, []))),
    )
    ties = {
        row.where("Name"): tuple(input_links(row, row.text("Name"))[1:])
        for layout in (vocabulary.VARIABLES, vocabulary.FIELDS, vocabulary.PARAMETERS)
        for row in rows.get(layout.title, [])
    }
    return SheetStudy(study, links, cost, (), {key: areas for key, areas in ties.items() if areas})


def _giving_way(sheet: SheetStudy) -> SheetStudy:
    """The sheet without the constants that Goal Seek changes. `attach` lists a number found by trial as a constant."""
    solved = set(sheet.written(()))
    links = dict(sheet.links)
    ties = dict(sheet.ties)
    variables = []
    for row in sheet.study.variables:
        if is_constant(row) and not solved.isdisjoint(sheet.cells(row)):
            kept = [cell for cell in sheet.cells(row) if cell not in solved]
            if not kept:
                continue
            links[link_key(row)] = kept[0]
            ties[link_key(row)] = tuple(kept[1:])
        variables.append(row)
    return replace(sheet, study=replace(sheet.study, variables=tuple(variables)), links=links, ties=ties)


def is_a_solvers(sheet: SheetStudy) -> bool:
    """Whether no uncertain input or response has a Cell. A design parameter may still have one, for the Cost."""
    return not any(map(sheet.area, (*sheet.study.uncertain, *sheet.study.responses)))


def has_texts(row: Input) -> bool:
    """Whether the input is a design parameter with names among its values."""
    return isinstance(row, DesignParameter) and row.has_names


def _claims(sheet: SheetStudy) -> list[Claim]:
    return [
        *(
            Claim(row.fault("cell", "", "").where, f"'{row.name}'", sheet.cells(row), has_texts(row))
            for row in sheet.study.inputs
        ),
        *(Claim(goal.where, "Goal Seek", goal.cells) for goal in sheet.goals),
    ]


def _check_dependence(sheet: SheetStudy, rows: Rows) -> None:
    """Refuse limits, targets and statistics that would change during a run, since they are read only once."""
    study = sheet.study
    sampled = sheet.written(study.uncertain)
    solved = sheet.written(())
    designs = (
        {area: value for row, value in zip(study.parameters, values, strict=True) for area in sheet.cells(row)}
        for values in product(*(row.values for row in study.parameters))
    )
    tried = list(islice(designs, MOST_TRIED + 1))
    modes = rows.get(vocabulary.MODES.title, [])
    limit = ["Fails when"]
    for row, header in (*following(modes, limit, sampled), *changing(modes, limit, tried)):
        cure = "Make the Cell the response less its limit, and compare that with 0."
        row.refuse(header, "This limit changes with the inputs, but it is read only once.", cure)
    targets = [row for row in rows.get(vocabulary.SETTINGS.title, []) if _is_target(row, study)]
    for row, _ in changing(targets, ["Value"], tried):
        row.refuse("Value", "This target changes with the design, but all designs share it.", "Type a number.")
    random = {row.name: sheet.cells(row) for row in study.uncertain if not is_constant(row)}
    for layout in (vocabulary.VARIABLES, vocabulary.FIELDS, vocabulary.CORRELATIONS, vocabulary.OBSERVATIONS):
        warn_of_random_statistics(rows.get(layout.title, []), random)
        for row, header in changing(rows.get(layout.title, []), STATISTICS, tried):
            cure = "Sample a factor with fixed statistics, and let the model apply it to the design."
            row.refuse(header, f"This {header} changes with the design, but all designs share it.", cure)
        for row, header in following(rows.get(layout.title, []), STATISTICS, solved):
            cure = "Sample a factor with fixed statistics, and let the model apply it to the solution."
            row.refuse(header, f"This {header} follows a cell that Goal Seek changes, but it is read only once.", cure)


def _is_target(row: SheetRow, study: Study) -> bool:
    return row.where("Value") in map(study.settings.origin.get, ("target_pf", "consequence_class"))


def _new_faults(later: Sequence[Fault], earlier: Sequence[Fault], rows: Rows) -> list[Fault]:
    """The later faults, without those that merely follow from an earlier fault in the same row or link."""
    unread = {fault.where for fault in earlier}
    for row in (row for table in rows.values() for row in table):
        cells = {str(cell) for header, cell in row.cells.items() if header != "Cell"}
        if cells & unread:
            unread |= cells
    return [fault for fault in later if fault.where not in unread]


def _emptiness(study: Study, sheet: str) -> list[Fault]:
    cure = "Add one under the title {}. The template that `geordb new` writes shows how."
    missing = [
        (study.uncertain, "random variable", vocabulary.VARIABLES),
        (study.modes, "failure mode", vocabulary.MODES),
    ]
    return [
        Fault(sheet, f"The sheet lists no {what}.", cure.format(layout.title))
        for present, what, layout in missing
        if not present
    ]
