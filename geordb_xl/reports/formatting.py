"""The formatting of table entries and probabilities as text, which all the renderers share."""

import math
import re
from dataclasses import replace

from geordb_xl.reports.document import About, Below, Entry, Style, Table

# No distribution is known so far into its tail, at a beta of 8, so a smaller probability is shown only as a bound.
LEAST_SHOWN = 1e-15

_FORMATS = {
    "text": ".10g",
    "code": ".10g",
    "exact": ".10g",
    "number": "z.4g",
    "integer": ",.0f",
    "probability": ".2e",
    "fixed": "z.2f",
    "percent": ".1%",
}
_ROUGH_FORMATS = {"probability": ".0e", "fixed": "z.1f"}  # Any other style shows one significant figure.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text with `?` for each character that could control a terminal or make an XML file invalid."""
    return _UNPRINTABLE.sub("?", text)


def as_shown(entry: Entry, style: Style) -> Entry:
    """The entry, or a bound in place of a probability that is too small for its digits to mean anything."""
    value = entry.value if isinstance(entry, About | Below) else entry
    if style == "probability" and isinstance(value, float) and 0 < value < LEAST_SHOWN:
        return Below(LEAST_SHOWN)
    return entry


def entry_text(entry: Entry, style: Style = "text") -> str:
    """A table entry formatted in a column's style. None and NaN are blank."""
    entry = as_shown(entry, style)
    if entry is None or (isinstance(entry, float) and math.isnan(entry)):
        return ""
    if isinstance(entry, Below):
        return f"< {entry.value:.1e}"
    if isinstance(entry, About) and not math.isfinite(entry.value):
        return ""
    if isinstance(entry, About):
        return f"~ {entry.value:{_ROUGH_FORMATS.get(style, '.1g')}}"
    if isinstance(entry, bool):
        return "yes" if entry else "no"
    if isinstance(entry, str):
        return printable(entry)
    if isinstance(entry, int) and style == "text":
        return str(entry)
    if style == "probability" and not entry:
        return "0"
    if style == "number" and 1e4 <= abs(entry) < 1e9:  # Four figures would need an exponent.
        return f"{entry:,.0f}"
    return format(entry, _FORMATS[style])


def number_text(number: float) -> str:
    """A quantity in a sentence, as a table would show it."""
    return entry_text(number, "number")


def without_empty_columns(table: Table) -> Table:
    kept = [at for at in range(len(table.columns)) if any(entry_text(row[at]) for row in table.rows)]
    if len(kept) in (0, len(table.columns)):
        return table
    rows = [[row[at] for at in kept] for row in table.rows]
    return replace(table, columns=[table.columns[at] for at in kept], rows=rows)
