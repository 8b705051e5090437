"""Text as people save and type it: encodings, numbers, names and misspellings."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from harr_ros.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
NUMBER = re.compile(r"[-+]?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][-+]?[0-9]{1,2})?")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                data = file.read(limit + 1)  # A pipe has no size until it is read.
            if len(data) <= limit:
                return data
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    raise InputError(f"{path}: the file is larger than the limit of {limit // 10**6} MB")


def decode(data: bytes, path: Path, code_page: str = "cp1252") -> str:
    """Return the text with plain line ends. `code_page` reads what is not Unicode."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path}: this is not a text file; save it as UTF-8 text") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode(code_page, errors="replace")
    if "\0" in text or data.startswith(b"PK\3\4"):
        raise InputError(f"{path}: this is not a text file; save it as UTF-8 text or CSV")
    return re.sub("\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), path)


def tidy(name: str) -> str:
    """Make names that look the same equal, whatever their spaces and accents are made of."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def quote(value: object) -> str:
    """Show a user's value in a message, briefly and without control characters."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the end of a message: the nearest known word, or else the choice."""
    names = {name.casefold(): name for name in known}
    if close := difflib.get_close_matches(word.casefold()[:100], names, 1):
        return f"did you mean {quote(names[close[0]])}?"
    listed = ", ".join(list(names.values())[:15]) + (", ..." if len(names) > 15 else "")
    return f"use one of: {listed}" if names else "none is defined"
