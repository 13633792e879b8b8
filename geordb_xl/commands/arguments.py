"""Numbers typed as an argument: after a flag, or in a box on the ribbon. `where` names the flag or box."""

import re

from geordb_xl.core.errors import refusal
from geordb_xl.sheets.typed import parse_number


def number(where: str, text: str) -> float:
    try:
        return parse_number(text.strip())
    except ValueError as error:
        raise refusal(where, str(error), "Give a plain number, such as 1.5.") from None


def named_numbers(where: str, text: str) -> dict[str, float]:
    """`a = 0.4, b_h = 1.4`, or with decimal commas `a = 0,4; b_h = 1,4`."""
    numbers = {}
    for pair in filter(str.strip, re.split(r";|,(?=[^,;=]+=)", text)):
        name, equals, value = (part.strip() for part in pair.rpartition("="))
        if not name or not equals or name in numbers:
            cure = "Give each name once, with its value, as in a=0.4,b=1.4."
            raise refusal(where, f"'{pair.strip()}' cannot be used.", cure)
        numbers[name] = number(where, value)
    return numbers
