"""Suggesting `Fails when` for a response, only where its label and its formula together leave no doubt."""

import re

from geordb_xl.formula import calculate
from geordb_xl.inspection.at_risk import is_output_marker
from geordb_xl.inspection.cell_kinds import BAD_WORDS, GOOD_WORDS
from geordb_xl.inspection.labels import label_of, labels_of, unit_of
from geordb_xl.sheets.read.criteria import usual_criterion
from geordb_xl.text.typed_numbers import is_placeholder, tidy
from geordb_xl.workbook import Area, Book
from geordb_xl.workbook.syntax import Call, Chain, Literal, walk

_LARGEST = 20  # A greater result is a force or a percentage, whatever its label says.
# With these, the label is that of a limit, or of something that was calculated with the factor.
_SOMETHING_ELSE = re.compile(
    r"\b(?:requi|req|allow|permis|target|limit|factored|with|using|after|by|incl|times|margin|invers|recipro)"
    r"|%|= ?\d|\sx\s|[/*×] ?(?:F\.?o?\.?S|SF|factor|safety|util)|(?:FS|FoS|safety) ?[/*×]",
    re.IGNORECASE,
)
_PASSING_ON = ("MIN", "MAX", "ABS", "ROUND", "ROUNDDOWN", "ROUNDUP", "IFERROR", "()")


def suggested_criterion(book: Book, area: Area) -> str:
    """When a response fails, or an empty text if that is not sure."""
    cell = area.part(0, 0)
    (value,) = calculate(book, [cell], use_saved=True)
    outcomes = _outcomes(book, cell)
    if isinstance(value, str):
        return _of_a_verdict(outcomes)
    description = " ".join(labels_of(book, area))
    is_pure_number = isinstance(value, float) and 0 <= value <= _LARGEST and unit_of(book, area) in ("", "-")
    if not is_pure_number or _SOMETHING_ELSE.search(description) or _shares_its_label(book, area):
        return ""
    calculated = [outcome for outcome in outcomes if not isinstance(outcome, Literal)]
    return usual_criterion(description) if calculated and all(map(_is_a_ratio, calculated)) else ""


def _of_a_verdict(outcomes: list[object]) -> str:
    """The criterion for a cell that shows a word, if each word that it can show is plainly good or bad.

    Of just two words, it is enough to know one.
    """
    texts = [outcome.value if isinstance(outcome, Literal) else None for outcome in outcomes]
    words = list(dict.fromkeys(tidy(text) for text in texts if isinstance(text, str)))
    if not all(isinstance(text, str) for text in texts) or any(word and is_placeholder(word) for word in words):
        return ""
    good = [word for word in words if word.lower().rstrip("!") in GOOD_WORDS]
    bad = [word for word in words if word.lower().rstrip("!") in BAD_WORDS]
    others = [word for word in words if word not in good]
    if len(good) == 1 and others and (len(others) == 1 or others == bad):
        return f'<> "{good[0]}"'
    if len(bad) == 1 and len(words) == 2:
        return f'= "{bad[0]}"'
    return ""


def _outcomes(book: Book, cell: Area) -> list[object]:
    """The expressions of which one gives the cell's value, found through links, IF, MIN and the like."""
    outcomes = []
    waiting = [(_content(book, cell), cell)]
    seen = {cell}
    while waiting:
        expression, home = waiting.pop()
        if area := book.target(expression, home):
            cells = {Area.cell(area.sheet, *at) for at in book.filled(area)} - seen
            seen |= cells
            waiting += [(_content(book, other), other) for other in sorted(cells)]
        elif isinstance(expression, Call) and expression.name in ("IF", "+", *_PASSING_ON):
            waiting += [(part, home) for part in expression.arguments[expression.name == "IF" :]]
        elif isinstance(expression, Chain) and is_output_marker(expression.arguments[0]):
            rest = Chain(expression.operators[1:], expression.arguments[1:])
            waiting.append((rest if rest.operators else rest.arguments[0], home))
        else:
            outcomes.append(expression)
    return outcomes


def _content(book: Book, cell: Area) -> object:
    formula, value = book.at(cell)
    return formula.expression if formula else Literal(value)


def _is_a_ratio(expression: object) -> bool:
    """Whether it is a quotient, or a sum of them as in a check of interaction. A percentage is not."""
    if not isinstance(expression, Chain) or Literal(100.0) in expression.arguments:
        return False
    if set(expression.operators) == {"+"}:
        return all(any(map(_is_a_ratio, walk(term))) for term in expression.arguments)
    return "/" in expression.operators


def _shares_its_label(book: Book, area: Area) -> bool:
    """Whether a result further along the row has the same label, as the last has in `FS = 450 / 300 = 1.5`."""
    further = Area(area.sheet, area.top, area.right + 1, area.top, book.used[area.sheet].right)
    cells = [Area.cell(area.sheet, *at) for at in book.filled(further)]
    results = [cell for cell in cells if book.at(cell).formula and label_of(book, cell) == label_of(book, area)]
    return any(isinstance(value, float) for value in calculate(book, results, use_saved=True))
