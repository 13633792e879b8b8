"""Finding the safety and partial factors that a calculation applies, by their labels."""

import re
from collections.abc import Collection

from geordb_xl.formula import Dependence, own_values
from geordb_xl.formula.dependence import Path
from geordb_xl.inspection.formula_parts import formula_parts
from geordb_xl.inspection.labels import labelled, labels_of, unit_of
from geordb_xl.sheets.read.criteria import SAFETY_FACTOR
from geordb_xl.workbook import Area, Book
from geordb_xl.workbook.syntax import Call, Chain

_LARGEST = 5  # No code asks for a larger factor. A greater number is a force or a stress that shares the label.
_LIGHTEST_SOIL = 1.6  # In t/m³. A gamma that may be a unit weight is taken for a factor only below this.
_IN_WORDS = (
    r"partial (?:\w+ )?factor|(?:load|resistance|material|overload|(?:strength|capacity) reduction) factor|"
    r"^(?:phi|[φϕΦø])[ -]factor|factor (?:on|for) (?:\w+ )?(?:loads?|actions?|resistance)|"
    r"de mayoraci[oó]n|minoraci[oó]n|teilsicherheit|sicherheitsbeiwert|coefficient partiel"
)
_GAMMA = r"(?<![^\W_])(?:gamm?a|γ|ɣ)[ _]?"
_END = r"(?![^\W\d_])"
# No unit weight has the subscripts of the first. Those of the second also stand for concrete, soil, moist and so on.
_SURE_GAMMA = rf"{_GAMMA}(?-i:R[dvhebstk]?|M|G|Q|F|E|Sd){_END}|{_GAMMA}(?:cu|su|qu|phi|tan|[φϕ]){_END}"
_DOUBTFUL_GAMMA = rf"{_GAMMA}[cfgmqrsbty]{_END}"
_SURE = re.compile(f"{SAFETY_FACTOR.pattern}|{_IN_WORDS}|{_SURE_GAMMA}", re.IGNORECASE)
# People type the resistance factor phi with any letter that looks like it: Greek, Latin or Cyrillic.
_PHI = re.compile(r"(?:^|, |factor.* )(?:phi|[φϕɸф])[ _]?[a-z]?$", re.IGNORECASE)
_ANY = re.compile(f"{_SURE.pattern}|{_DOUBTFUL_GAMMA}|{_PHI.pattern}", re.IGNORECASE)


def factors_among(book: Book, cells: Collection[Area], path: Path) -> dict[Area, float]:
    """Those of the path's cells that are labelled as a safety or partial factor and hold one, with their values."""
    factors = {}
    for cell, value in own_values(book, labelled(book, cells, _ANY)).items():
        largest = _LARGEST if any(map(_SURE.search, labels_of(book, cell))) else _LIGHTEST_SOIL
        if isinstance(value, float) and 0 < value <= largest and unit_of(book, cell) in ("", "-"):
            factors[cell] = value
    phis = [cell for cell in labelled(book, factors, _PHI) if not any(map(_SURE.search, labels_of(book, cell)))]
    others = _not_multipliers(book, phis, path) if phis else set()
    return {cell: value for cell, value in factors.items() if cell not in phis or (value <= 1 and cell not in others)}


def _not_multipliers(book: Book, phis: list[Area], path: Path) -> set[Area]:
    """Those that reach a trigonometric function, as an angle does, or stand in a sum or a power, as a porosity does."""
    dependence = Dependence(book, phis, strays=False)
    angles, terms = [], []
    for run in path.formulas:
        for part in formula_parts(book, run):
            if isinstance(part, Call) and part.name in ("SIN", "COS", "TAN", "COT", "DEGREES"):
                angles += dependence.areas(part, run)
            elif isinstance(part, Chain) and part.operators[0] in "+-^":
                terms += [book.target(term, run) for term in part.arguments]
    return {*dependence.path(angles).inputs, *(cell for cell in phis if cell in terms)}


def is_a_choice(book: Book, cell: Area) -> bool:
    """Whether the formula only picks a number out of several, and does no arithmetic."""
    match formula_parts(book, cell):
        case [Call(name), *rest] if re.fullmatch(r"IFS?|CHOOSE|SWITCH|INDEX|[VHX]?LOOKUP", name):
            return not any(isinstance(part, Chain) and part.operators[0] in "+-*/^" for part in rest)
    return False
