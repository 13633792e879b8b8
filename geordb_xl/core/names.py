"""Matching the names that people type, whatever their letter case, spacing and punctuation."""

import difflib
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

_SLIP = 0.75  # This is the likeness of two words of four letters that differ in one.


@lru_cache(maxsize=4096)  # Each row of a sheet is compared with the same few hundred spellings.
def name_key(text: str) -> str:
    """The letters and digits of a name, in lower case: `Std. dev.` and `STD DEV` have the same key."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def canonical(text: str, names: Mapping[str, Iterable[str]]) -> str | None:
    """The name that `text` stands for, given each name's other spellings."""
    key = name_key(text)
    return next((name for name, others in names.items() if key in map(name_key, (name, *others))), None)


def nearest(text: str, names: Iterable[str], likeness: float = 0.6) -> str | None:
    """The name most like `text`, or None if none reaches `likeness`, whose default is that of difflib."""
    by_key = {name_key(name): name for name in names}
    close = difflib.get_close_matches(name_key(text), by_key, n=1, cutoff=likeness)
    return by_key[close[0]] if close else None


def suggestion(text: str, names: Iterable[str]) -> str:
    """A sentence such as `Did you mean 'Upper'? ` with which to start a fault's cure, or an empty string.

    Only a slip of the keyboard is corrected. A name that is merely similar may mean something else, as `Mean` does for
    `Median`, and `gamma` for `log-gamma`.
    """
    name = nearest(text, [name for name in names if _may_be_slip(name_key(text), name_key(name))])
    return f"Did you mean '{name}'? " if name else ""


def _may_be_slip(typed: str, meant: str) -> bool:
    """A slip keeps the first letter and the digits, and adds or drops at most one letter."""
    if typed[:1] != meant[:1] or abs(len(typed) - len(meant)) > 1:
        return False
    if list(filter(str.isdigit, typed)) != list(filter(str.isdigit, meant)):
        return False
    return set(typed) == set(meant) or difflib.SequenceMatcher(None, typed, meant).ratio() >= _SLIP
