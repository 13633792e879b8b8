"""The first rows of an Uncertainty sheet for an existing calculation. No SD is made up."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from geordb_xl.inspection import labels
from geordb_xl.inspection.at_risk import Draw, draws_in, rank_correlations, with_typed_draws
from geordb_xl.inspection.equations import MOST_TRIED
from geordb_xl.inspection.influence import TypedNumber
from geordb_xl.inspection.suggested_criteria import suggested_criterion
from geordb_xl.inspection.tables import in_a_table
from geordb_xl.sheets.read.links import down_columns, tie_text
from geordb_xl.sheets.vocabulary import CORRELATIONS, MODES, VARIABLES, Layout
from geordb_xl.workbook import Area, Book

Entries = dict[str, str | float | Area]

MOST_ROWS = 40  # Nobody would read through a longer list, and further inputs can be added by hand.
_MOST_ALIKE = 3  # When the list must be cut, only this many numbers with the same label keep their priority.
_PART = re.compile(r"\w+(?: \w+)?")  # Such a subheading names a part, as `Stem` does. A longer one is often a note.


def starting_rows(book: Book, responses: Sequence[Area], numbers: Sequence[TypedNumber]) -> dict[Layout, list[Entries]]:
    """Rows, keyed by header, for the responses and for the typed `numbers` that they depend on.

    Each response is a failure mode, each draw of @RISK a random variable, and each influential number a constant.
    """
    draws = {number.cell: number.draw for number in numbers if number.draw}
    constants = _worth_a_row(book, [number for number in numbers if not number.draw])
    book = with_typed_draws(book, draws_in(book))
    given = {cell: str(draw.entries.get("Name", "")) for cell, draw in draws.items()}
    names = _names(book, [*draws, *(number.cell for number in constants)], given)
    modes = _names(book, responses, {})
    named = {cell: modes[area] for area in responses for cell in response_cells(book, [area])}
    rows = {
        VARIABLES: [
            *(_random_variable(book, names[cell], cell, draw) for cell, draw in draws.items()),
            *(_constant(names[number.cell], number, named) for number in constants),
        ],
        MODES: [_mode(book, modes[area], area) for area in responses],
    }
    if pairs := list(rank_correlations(book, draws)):
        rows[CORRELATIONS] = [
            {"First": names[first], "Second": names[second], "Rank correlation": rank} for first, second, rank in pairs
        ]
    return rows


def response_cells(book: Book, responses: Sequence[Area]) -> list[Area]:
    """The cells of the responses that hold a formula. Those of a large range are thinned evenly."""
    cells = []
    for area in responses:
        formulas = [cell for at in book.filled(area) if book.at(cell := Area.cell(area.sheet, *at)).formula]
        stride = len(formulas) // (MOST_TRIED + 1) + 1
        cells += formulas[::stride]
    return list(dict.fromkeys(cells))


def _worth_a_row(book: Book, numbers: Sequence[TypedNumber]) -> list[TypedNumber]:
    """At most `MOST_ROWS` of the numbers, in their order of influence.

    Two things count against a number: that it repeats others, as a twin or the tail of a column of slices does, and
    that it is a table's entry with no effect. A lone number with no effect may be the key that is looked up there.
    """
    # Even as a constant, a row for a number that the compiler cannot vary would make the run need live Excel.
    usable = [number for number in numbers if number.compiles] or numbers
    alike = Counter[str]()
    twins = set[Area]()
    against = []
    for number in usable:
        kind = number.label.partition(",")[0]
        is_twin = number.cell in twins
        if not is_twin:
            alike[kind] += 1
        repeats = is_twin or alike[kind] > _MOST_ALIKE
        is_idle_entry = not number.weight and in_a_table(book, number.cell)
        against.append([repeats, is_idle_entry].count(True))
        twins.update(number.twins)
    kept = sorted(range(len(usable)), key=lambda at: against[at])[:MOST_ROWS]
    return [usable[at] for at in sorted(kept)]


def _names(book: Book, cells: Sequence[Area], given: Mapping[Area, str]) -> dict[Area, str]:
    """The cells' given names or labels. A repeated one gains its subheading if that helps, or else its address."""
    plain = [given.get(cell) or labels.label_of(book, cell) for cell in cells]
    sections = [labels.section_of(book, cell) for cell in cells]
    headed = [f"{one} {name}" if _PART.fullmatch(one) else name for one, name in zip(sections, plain, strict=True)]
    addresses = [cell.address for cell in cells]
    names = {}
    for cell, name, longer in zip(cells, plain, headed, strict=True):
        place = cell.address if addresses.count(cell.address) == 1 else cell.label
        if not name or plain.count(name) == 1:
            names[cell] = name or place
        else:
            names[cell] = longer if headed.count(longer) == 1 and longer not in plain else f"{name} ({place})"
    return names


def _random_variable(book: Book, name: str, cell: Area, draw: Draw) -> Entries:
    note = f"Give the distribution that @RISK has here: {draw.problem}" if draw.problem else "As in @RISK"
    return _filled({"Unit": labels.unit_of(book, cell), **draw.entries, "Name": name, "Cell": cell, "Note": note})


def _constant(name: str, number: TypedNumber, modes: dict[Area, str]) -> Entries:
    effects = {cell: effect for cell, effect in number.effects.items() if effect}
    notes = [f"Solved for? If so, move it to Goal Seek: {number.solved.row}"] if number.solved else []
    if number.is_factor:
        notes.append("A safety or partial factor? If it adds a margin, make its Mean 1")
    if number.twins:
        twins = sorted(number.twins, key=lambda twin: twin.sheet != number.cell.sheet)
        tied = tie_text([number.cell, *down_columns(twins)])
        notes.append(f"Typed more than once? If so, keep one row, with the Cell {tied}")
    if effects:
        most = max(effects, key=lambda cell: abs(effects[cell]))
        notes.append(f"1% more changes {modes[most]} by {float(f'{effects[most]:.2g}'):+,g}%")
    entries: Entries = {"Name": name, "Distribution": "constant", "Mean": number.value, "Cell": number.cell}
    return _filled(entries | {"Unit": number.unit, "Note": "\n".join(notes)})


def _mode(book: Book, name: str, area: Area) -> Entries:
    criterion = suggested_criterion(book, area)
    note = "Check that this says when it fails" if criterion else "Say when this fails"
    return _filled(
        {"Name": name, "Cell": area, "Fails when": criterion, "Unit": labels.unit_of(book, area), "Note": note}
    )


def _filled(entries: Entries) -> Entries:
    return {header: entry for header, entry in entries.items() if entry != ""}
