"""Parsing what is typed after a flag or in a box on the ribbon, by the same rules as the Uncertainty sheet.

`where` names the flag or the box, for the message that refuses the text.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from geordb_xl.analysis.designs import allowed_values, find_design
from geordb_xl.core.errors import placed, refusal
from geordb_xl.core.study import DesignValue, Study
from geordb_xl.core.study_checks import listing_faults
from geordb_xl.text import typed_numbers

Parsed = TypeVar("Parsed")
Coordinates = tuple[float, ...]

# A comma or semicolon starts a new pair only if `name=` follows, since a value may hold one too.
_NEXT_PAIR = re.compile(r"[;,](?=[^,;=]+=)")


def number(where: str, text: str) -> float:
    return _parsed(where, text, typed_numbers.parse_number, "Give a plain number, such as 1.5.")


def count(where: str, text: str) -> int:
    """Parse a count, such as `20000`, `20,000`, `2e4` or `20k`."""
    return _parsed(where, text, typed_numbers.parse_count, "Give a count, such as 20000.")


def ratio(where: str, text: str) -> float:
    """Parse a ratio, such as `0.001`, `0.1%`, `1/1000` or `10^-3`."""
    return _parsed(where, text, typed_numbers.parse_ratio, "Give a number such as 0.001, 5% or 1/1000.")


def design(where: str, text: str) -> dict[str, DesignValue]:
    """Parse `a = 0.4, section = HP12x53`. A value that is not a number is a name, which the study must list."""
    values: dict[str, DesignValue] = {}
    for name, value in _once_each(where, text).items():
        try:
            values[name] = typed_numbers.parse_number(value)
        except ValueError:
            is_name = value.strip("0123456789+-.,eE% ")
            values[name] = value.strip('"') if is_name else number(where, value)
    return values


def readings(where: str, texts: Iterable[str]) -> dict[str, list[float]]:
    """Parse `head = 3.2; tilt = never`. A name may be repeated or have a list of values. `never` is infinity."""
    found: dict[str, list[float]] = {}
    for name, listed in (pair for text in texts for pair in _pairs(where, text, "head=3.2")):
        for value in typed_numbers.split_list(listed) or [listed]:
            found.setdefault(name, []).append(math.inf if value.casefold() == "never" else number(where, value))
    return found


def place(where: str, text: str) -> Coordinates:
    """Parse coordinates: `5.5, -0.75`, or with decimal commas `5,5; -0,75`, or one number for a place on a line."""
    written = typed_numbers.plain(text).strip("(), ")
    separator = next((mark for mark in ";," if mark in written), " ")
    if len(parts := written.split(separator)) > 2:
        raise refusal(where, f"'{written}' is not one place.", "Give X, Y; or with decimal commas, X; Y.")
    return tuple(number(where, part) for part in parts)


def placed_numbers(where: str, texts: Iterable[str]) -> dict[Coordinates, float]:
    """Parse `5.5, -0.75 = 42; 9, -2 = 38` into {(x, y): value}."""
    found: dict[Coordinates, float] = {}
    if isinstance(texts, str):
        texts = [texts]
    for text in texts:
        if re.sub(r"[^=]+=[^=;]+;?", "", text).strip():
            cure = "Write each as X, Y = value, with a semicolon before the next: 4.3, -2.5 = 22.7"
            raise refusal(where, f"'{text.strip()}' cannot be used.", cure)
        for position, value in re.findall(r"([^=]+)=([^=;]+);?", text):
            if found.setdefault(place(where, position), number(where, value)) != number(where, value):
                raise refusal(where, "One place is given two values.", "Give their average.")
    return found


def _parsed(where: str, text: str, parse: Callable[[str], Parsed], cure: str) -> Parsed:
    try:
        return parse(text.strip())
    except ValueError as error:
        raise refusal(where, str(error), cure) from None


def _pairs(where: str, text: str, example: str) -> Iterator[tuple[str, str]]:
    for pair in filter(str.strip, _NEXT_PAIR.split(text.strip("; "))):
        name, equals, value = (part.strip() for part in pair.rpartition("="))
        if not name or not equals:
            raise refusal(where, f"'{pair.strip()}' gives no name and value.", f"Write it as {example}.")
        yield name, value


def _once_each(where: str, text: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for name, value in _pairs(where, text, "a=0.4,b=1.4"):
        if name in pairs:
            raise refusal(where, f"'{name}' is given twice.", "Give each name once, with its value.")
        pairs[name] = value
    return pairs


def with_named_design(study: Study, wanted: Mapping[str, DesignValue] | None) -> Study:
    """The study with the named design alone, if its designs cannot be listed or its shortlist lacks that one."""
    if not wanted or not (study.shortlist or listing_faults(study)):
        return study
    with placed("--design"):
        values = allowed_values(study, wanted)
    return study if values in study.shortlist else replace(study, shortlist=(values,))


def named_design(study: Study, wanted: Mapping[str, DesignValue] | None) -> int:
    """The number of the design that the user named. A study of one design needs no name."""
    with placed("--design"):
        return find_design(study, wanted or {})
