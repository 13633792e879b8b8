"""Reading what was typed in the ribbon's boxes. An empty box leaves the choice to the command."""

import re

from geordb_xl.core.errors import refusal
from geordb_xl.sheets.typed import parse_number


def named_numbers(box: str, text: str) -> dict[str, float]:
    """`a = 0.4, b_h = 1.4`, or with decimal commas `a = 0,4; b_h = 1,4`."""
    numbers = {}
    for pair in filter(str.strip, re.split(r";|,(?=[^,;=]+=)", text)):
        name, equals, value = (part.strip() for part in pair.rpartition("="))
        if not name or not equals or name in numbers:
            cure = "Give each name once, with its value, as in a = 0.4; b = 1.4."
            raise refusal(f"The {box} box", f"'{pair.strip()}' cannot be used.", cure)
        numbers[name] = _number(box, value)
    return numbers


def placed_numbers(box: str, text: str) -> dict[tuple[float, float], float]:
    """`5.5, -0.75 = 42; 9, -2 = 38`, as {(x, y): value}."""
    found: dict[tuple[float, float], float] = {}
    for sample in filter(str.strip, text.split(";")):
        match = re.fullmatch(r"([^,=]+),([^,=]+)=([^=]+)", sample)
        if not match or (place := (_number(box, match[1]), _number(box, match[2]))) in found:
            cure = "Give each place once, as X, Y = value with decimal points, and a semicolon between them."
            raise refusal(f"The {box} box", f"'{sample.strip()}' cannot be used.", cure)
        found[place] = _number(box, match[3])
    return found


def count(box: str, text: str) -> int | None:
    if text and not text.isdecimal():
        raise refusal(f"The {box} box", f"'{text}' is not a whole number.", "Correct it, or leave it empty.")
    return int(text) if text else None


def _number(box: str, text: str) -> float:
    try:
        return parse_number(text.strip())
    except ValueError as error:
        raise refusal(f"The {box} box", str(error), "Give a plain number, such as 1.5.") from None
