"""Compares the names that people type, and shows them in messages."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

from harr_ros.model.limits import MAX_NAME_LENGTH

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
"""What comes along unseen when text is pasted from a page or a document."""


def tidy(name: str) -> str:
    """Make names that look the same equal, whatever their spaces and accents are made of."""
    if not name.isascii():
        name = unicodedata.normalize("NFC", _INVISIBLE.sub("", name))
    return " ".join(name.split())


def is_name(text: str) -> bool:
    """Joiners are allowed, because emoji and several scripts are spelt with them."""
    visible = text.replace("\u200c", "").replace("\u200d", "")
    return bool(visible) and len(text) <= MAX_NAME_LENGTH and visible.isprintable()


def quote(value: object) -> str:
    """Show a user's value in a message, briefly and without control characters."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listed(things: Iterable[str], most: int = 5) -> str:
    """Show the first few of many things."""
    every = list(things)
    return ", ".join(every[:most]) + f" and {len(every) - most:,} more" * (len(every) > most)


def shortened(things: Iterable[str], most: int) -> str:
    """Like `listed`, for a message in which the number left out says nothing."""
    every = list(things)
    return ", ".join(every[:most]) + ", ..." * (len(every) > most)


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the end of a message: the nearest known word, or else the choice."""
    names = {name.casefold(): name for name in known}
    if close := difflib.get_close_matches(word.casefold()[:100], names, 1):
        return f"did you mean {quote(names[close[0]])}?"
    return f"use one of: {shortened(names.values(), 15)}" if names else "none is defined"
