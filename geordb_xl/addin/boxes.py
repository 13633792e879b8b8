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


def placed_numbers(box: str, text: str) -> list[tuple[float, float, float]]:
    """`5.5, -0.75 = 42; 9, -2 = 38`, as (x, y, value)."""
    found = []
    for sample in filter(str.strip, text.split(";")):
        if not (match := re.fullmatch(r"([^,=]+),([^,=]+)=([^=]+)", sample)):
            cure = "Write X, Y = value with decimal points, and a semicolon between samples."
            raise refusal(f"The {box} box", f"'{sample.strip()}' cannot be used.", cure)
        found.append((_number(box, match[1]), _number(box, match[2]), _number(box, match[3])))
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
