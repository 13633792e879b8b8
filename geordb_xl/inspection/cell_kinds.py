"""What one cell of someone's calculation holds, as a reader sees it: a number, a name, a unit or a sign."""

import re
from enum import Enum, auto
from functools import lru_cache

from geordb_xl.text.typed_numbers import is_placeholder, tidy
from geordb_xl.text.units import is_plainly_a_unit, parse_unit
from geordb_xl.workbook import Area, Book

_LONGEST = 80  # A text with more characters is a note, and no name.
_BRACKETED = re.compile(r"(.*?)(?:\s*[(\[]([^()\[\]]+)[)\]]|, (\S+))")
_ARITHMETIC = re.compile(r"[\d.,x×*/+^() -]*[x×*/+^(][\d.,x×*/+^() -]*", re.IGNORECASE)  # Such as `x` or `/ 100`.
_UNIT_OR_SYMBOL = ("m", "psi", "Psi", "PSI")
GOOD_WORDS = ("ok", "o.k.", "o.k", "okay", "pass", "passes", "safe", "good", "satisfactory", "adequate")
BAD_WORDS = ("ng", "n.g.", "not ok", "no good", "fail", "fails", "unsafe", "not safe", "inadequate")


class Kind(Enum):
    BLANK = auto()
    NUMBER = auto()  # A formula that has no saved value counts as one.
    NAME = auto()
    UNIT = auto()  # Words may follow it, as in `mm bars at`.
    EQUALS = auto()
    OPERATOR = auto()  # It follows a number, in a sum that is written out: `Force = 0.6 x 690 = 414`.
    DASH = auto()  # It stands in for a number or a unit, as an error or TRUE does.
    OTHER = auto()  # A note, a verdict, or numbers that are written out as text.


def kind_of(book: Book, cell: Area) -> Kind:
    if is_number(book, cell):
        return Kind.NUMBER
    value = book.at(cell).value
    if value is None or (isinstance(value, str) and not value.strip()):
        return Kind.BLANK
    text = text_of(book, cell)
    follows_a_number = is_number(book, cell.part(0, -1)) and not ends_as_a_label(book, cell)
    if not text:
        return Kind.EQUALS if ends_as_a_label(book, cell) else Kind.DASH
    if len(text) > _LONGEST:
        return Kind.OTHER
    if follows_a_number and (_ARITHMETIC.fullmatch(text) or text.endswith(" x")):
        return Kind.OPERATOR
    word = text.partition(" ")[0]
    if _is_a_unit(book, cell, text) or (follows_a_number and _is_a_sure_unit(word)):
        return Kind.UNIT
    has_words = text.isalpha() or (re.search(r"[^\W\d_]|#", text) and not _ARITHMETIC.fullmatch(text))
    return Kind.NAME if has_words and not _is_a_result(book, cell, text) else Kind.OTHER


def is_number(book: Book, cell: Area) -> bool:
    content = book.at(cell)
    return isinstance(content.value, float) or (content.value is None and content.formula is not None)


def text_of(book: Book, cell: Area) -> str:
    """The cell's text without the sign that ends a label. It is empty for a number or a dash."""
    value = book.at(cell).value
    return _trimmed(value[: 4 * _LONGEST]) if isinstance(value, str) else ""


@lru_cache
def _trimmed(written: str) -> str:
    return "" if is_placeholder(text := tidy(written).strip(":=, ")) else text


def ends_as_a_label(book: Book, cell: Area) -> bool:
    """Whether the text points to what follows it, as `h =` does."""
    value = book.at(cell).value
    return isinstance(value, str) and value.rstrip().endswith(("=", ":"))


def name_and_unit(text: str) -> tuple[str, str]:
    """`Height (m)` as its two parts."""
    match = _BRACKETED.fullmatch(text)
    unit = (match[2] or match[3]).strip() if match else ""
    return (match[1], unit) if match and (_is_a_sure_unit(unit) or is_placeholder(unit)) else (text, "")


def _is_a_sure_unit(unit: str) -> bool:
    """Whether the text is a unit, and no single letter such as d or t, which is more often a symbol."""
    return bool(parse_unit(unit)) if unit[1:] else is_plainly_a_unit(unit)


def _is_a_unit(book: Book, cell: Area, text: str) -> bool:
    """The letter m can be a unit or a symbol, and so can psi. They are units in a row or a column of units."""
    if text not in _UNIT_OR_SYMBOL:
        return is_plainly_a_unit(text) or bool(re.fullmatch(r"(?i)[(\[][^()\[\]]*[)\]]|per .*", text))
    return any(is_plainly_a_unit(text_of(book, cell.part(*step))) for step in ((-1, 0), (1, 0), (0, -1), (0, 1)))


def _is_a_result(book: Book, cell: Area, text: str) -> bool:
    """Whether a formula gives the text as a verdict, or writes numbers out, as in `LINE 2.68 1.743`."""
    if not (formula := book.at(cell).formula):
        return False
    is_a_printout = sum(map(str.isdigit, text)) > sum(map(str.isalpha, text))
    chooses_a_word = formula.text.upper().startswith("IF(") and '"' in formula.text.replace('""', "")
    is_a_verdict = chooses_a_word and any(is_number(book, cell.part(0, -step)) for step in (1, 2))
    return is_a_verdict or text.lower() in GOOD_WORDS + BAD_WORDS or is_a_printout
