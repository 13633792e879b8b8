"""Parsing `Fails when`, as people type it: a comparison with a number, or the word that a verdict cell shows."""

import re
from collections.abc import Sequence

from geordb_xl.core.names import name_key
from geordb_xl.sheets.read.sheet_row import SheetRow
from geordb_xl.text import typed_numbers

_CURE = "Write it as < 1, <= 0, > 25 or >= 25; or for a cell that holds a word, as <> OK or = FALSE."
_LESS, _MORE = r"(?:less|lower|smaller) than|below|under", r"(?:greater|more|higher|larger|bigger) than|above|over"
# These replacements, applied in order, turn a comparison in words into one in symbols.
_PHRASES = [
    (re.compile(pattern, re.IGNORECASE), symbols)
    for pattern, symbols in (
        (r"^(?:fails? |failure )?(?:if|when) ", ""),
        (r"\b(?:is|falls|drops|goes|rises|becomes) (?=less|lower|smaller|greater|more|higher|larger|bigger)", ""),
        (r"\b(?:is|falls|drops|goes|rises|becomes) (?=below|under|above|over|negative|positive|[<>])", ""),
        (rf"\b(?:(?:{_LESS}|less|smaller) or equal(?: to)?|(?:equal to|at) or (?:{_LESS}))\b|< ?=|=<", " ≤ "),
        (rf"\b(?:(?:{_MORE}|greater|more) or equal(?: to)?|(?:equal to|at) or (?:{_MORE}))\b|> ?=|=>", " ≥ "),
        (r"^(.*\d.*) or (?:less|lower|below|under)$", r"≤ \1"),
        (r"^(.*\d.*) or (?:more|greater|higher|above|over)$", r"≥ \1"),
        (rf"\b(?:{_LESS})\b(?! ?[<>≤≥])", " < "),
        (rf"\b(?:{_MORE}|exceed(?:s|ing)?)\b(?! ?[<>≤≥])", " > "),
        (r"\bnegative$", "< 0"),
        (r"\bpositive$", "> 0"),
    )
]
_WORD = r'("[^"]*"|[^\W\d_][^<>=!&"]*!?)'
_VERDICT = re.compile(rf"(?:[^\W\d]\w* ?)??(?:(<>|≠|!=|\b(?:is )?not )|==?|\bis |\bequals ) ?{_WORD}", re.IGNORECASE)
# These words suggest that the text states the condition for safety, and not for failure.
_REQUIREMENT = re.compile(
    r"\b(?:not|\w+n't|nicht|pas|non|no|never|unless|"
    r"safe|ok|pass(?:es)?|stable|acceptable|required?|must|should|needs?|at least|at most)\b",
    re.IGNORECASE,
)
# This matches the text of a formula that is really a criterion typed with a leading =, such as `= NG`.
_TYPED_WITH_EQUALS = re.compile(r' ?(?:[<>].*|[^\W\d_][\w .-]*!?|"[^"<>=≤≥≠]*"|(?i:true|false)\(\)) ?')
_CHECKS = r"(?:slid|overturn|bearing|slope|uplift|heave|piping|stab|global|overall|against|min|req)"
SAFETY_FACTOR = re.compile(
    r"factors? of safety|safety factor|(?:coef\w*\.?|fac?tor|facteur) de s[eé][gc]ur|sicherheitsfaktor|"
    r"(?<![a-z])(?:fos|f\.o\.s|(?-i:FS|F\.S))(?![a-z])|"
    rf"^(?-i:SF|S\.F\.?)$|(?<![a-z])(?:fs|sf)[ _,(]*{_CHECKS}|{_CHECKS}\w*[ _,]+(?:fs|sf)(?![a-z])",
    re.IGNORECASE,
)
"""What names a factor of safety. fs is also a stress, and SF a shear force or square feet, so these need more."""
_UTILISATION = re.compile(r"utili[sz]ation|unity check|(?<![a-z])(d/c|dcr)(?![a-z])", re.IGNORECASE)
_MIRRORED = str.maketrans("<>≤≥", "><≥≤")
# Longer text is refused. This is far more than a criterion needs, and bounds the time of the patterns.
_LONGEST = 200


def read_criterion(row: SheetRow, name: str) -> str:
    """The row's criterion in the form that a FailureMode takes, or an empty string if it cannot be read."""
    if not (text := _typed(row)):
        if name and "Fails when" not in row.filled():
            row.refuse("Fails when", f"'Fails when' is blank, so the row does not say when '{name}' fails.", _CURE)
        return ""
    try:
        criterion, unit = parse_criterion(text, name, row.label("Unit"))
    except ValueError as error:
        row.refuse("Fails when", str(error), f"{_CURE} If the limit is in a cell, make the Cell their difference.")
        return ""
    row.state_unit("Fails when", unit)
    if _reads_two_ways(row) and (found := reversal(text, criterion, description=text)):
        row.refuse("Fails when", *found)
    return criterion


def two_way_criteria(rows: Sequence[SheetRow]) -> dict[str, str]:
    """The criteria that could be meant either way, as they were typed, by the cell of their row's Name."""
    return {row.where("Name"): _typed(row) for row in rows if _reads_two_ways(row)}


def usual_criterion(description: str) -> str:
    """`< 1` if the description names a factor of safety, `> 1` if it names a utilisation, and otherwise empty."""
    safety = SAFETY_FACTOR.search(description)
    utilisation = _UTILISATION.search(description)
    if safety and not utilisation:
        return "< 1"
    if utilisation and not safety:
        return "> 1"
    return ""


def reversal(text: str, criterion: str, description: str) -> tuple[str, str] | None:
    """The cause and the cure if a criterion, typed as `text`, is opposite to the usual one for this description."""
    # A criterion compares with a number, so a bare fs in it or in the mode's name is taken for the factor of safety.
    description = re.sub(r"(?i)^(?:fs|sf)(?![a-z])", "FS", description)
    signs = {usual_criterion(description)[:1], criterion[0]}
    if signs != {"<", ">"} or criterion.startswith("<>"):
        return None
    cause = f"'{text}' reads like the condition for safety, but this column says when the design fails."
    return cause, "If the comparison is reversed, correct it. If it is right, rename the column Fails when."


def _reads_two_ways(row: SheetRow) -> bool:
    """Under the header Criterion, many people write what the design must satisfy, which is the opposite of failure."""
    return name_key(row.heading("Fails when").text).startswith("criteri")


def _typed(row: SheetRow) -> str:
    """The text that was typed, recovered where Excel took `= NG` for a formula or `= FALSE` for a logical value."""
    formula = row.book.at(row.cells["Fails when"]).formula if row.has_formula("Fails when") else None
    if formula and _TYPED_WITH_EQUALS.fullmatch(formula.text) and not row.book.find(formula.text, row.sheet):
        word = formula.text.strip().removesuffix("()")
        if not re.search(r"\d", word) or word[0] in '<>"':
            return f"={word}"
    value = row.value("Fails when")
    if isinstance(value, bool) and formula:
        cause = "This formula gives TRUE or FALSE once, and not for each sample."
        row.refuse("Fails when", cause, "Move it under Cell, and write = TRUE or = FALSE here.")
        return ""
    return f"= {value}" if isinstance(value, bool) else row.text("Fails when")


def parse_criterion(text: str, name: str = "", own_unit: str = "") -> tuple[str, str]:
    """The criterion in standard form, and the unit of its limit if it has one. Unclear text raises ValueError.

    `≤ 1,5`, `FS less than 1` and `25 mm < s` become `<= 1.5`, `< 1` and `> 25`. `name` is that of the failure mode,
    which may stand for the response in the text.
    """
    written = typed_numbers.plain(text)
    if len(written) > _LONGEST:
        raise ValueError(f"The text has more than {_LONGEST} characters. Move all but the criterion to the Note.")
    if written.upper() in ("TRUE", "FALSE"):
        return f"= {written.upper()}", ""
    compared = written
    for phrase, symbols in _PHRASES:
        compared = phrase.sub(symbols, compared)
    parts = [part.strip() for part in re.split(r"(<>|[<>≤≥])", compared)]
    has_inequality = len(parts) > 1 and parts[1] != "<>"
    may_be_verdict = not has_inequality or written.startswith("=")
    if may_be_verdict and (verdict := _VERDICT.fullmatch(written)):
        word = verdict[2].upper() if verdict[2].upper() in ("TRUE", "FALSE") else verdict[2]
        return f"{'<>' if verdict[1] else '='} {word}", ""
    if _REQUIREMENT.search(written.replace(name, "") if name.lower() != "not" else written):
        raise ValueError(f"'{text}' may say when the design is safe. This column says when it fails, with no negation.")
    if len(parts) > 3:
        raise ValueError(f"'{text}' holds two comparisons. Give each a row of its own.")
    if not has_inequality:
        raise ValueError(f"'{text}' does not say whether the design fails below a limit or above it.")
    return _comparison(text, *parts, name=name, own_unit=own_unit)


def _comparison(text: str, subject: str, sign: str, limit: str, *, name: str, own_unit: str) -> tuple[str, str]:
    limit_comes_first = subject and limit and _is_subject(limit, name) and not _is_subject(subject, name)
    if limit_comes_first:
        subject, limit = limit, subject
        sign = sign.translate(_MIRRORED)
    if not _is_subject(subject, name):
        raise ValueError(f"'{text}' calculates {subject}, but only the Cell is compared. Put the calculation there.")
    try:
        number = typed_numbers.parse_ratio(limit)
        unit = ""
    except ValueError:
        number, unit = typed_numbers.parse_quantity(limit, own_unit)
    return f"{typed_numbers.plain(sign)} {number:.15g}", unit


def _is_subject(text: str, name: str) -> bool:
    """Whether the text merely names the response, as `FS` does, and `ABS(FS)` and `twice FS` do not."""
    key = name_key(re.sub(r"(?i)^the ", "", text))
    one_word = re.fullmatch(r"[^\W\d][\w'′.]*", text) and key not in ("abs", "absolute", "minus", "inf")
    return not text or bool(one_word) or text.lower() == name.lower() or key in ("factorofsafety", "safetyfactor")
