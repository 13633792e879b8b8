"""Reading what was typed in the ribbon's boxes. An empty box leaves the choice to the command."""

import re

from geordb_xl.commands import arguments
from geordb_xl.core.errors import refusal


def named_numbers(box: str, text: str) -> dict[str, float]:
    return arguments.named_numbers(f"The {box} box", text)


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
    return arguments.number(f"The {box} box", text)
