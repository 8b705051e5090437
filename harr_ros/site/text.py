"""Text as people save and type it: encodings, numbers, names and misspellings."""

import codecs
import difflib
import logging
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from harr_ros.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp850", "mac_roman", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"),
    *("cp852", "cp866", "cp932", "gbk", "cp949", "cp950"),
)
"""What Excel's CSV formats use around the world, most likely first."""
NUMBER = re.compile(r"[-+]?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][-+]?[0-9]{1,2})?")


def _read_bytes(path: Path, limit: int) -> bytes:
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


def read_text(path: Path, limit: int, names: Iterable[str] = ()) -> str:
    """Return a file's text with plain line ends. `names` that it may hold reveal its code page."""
    data = _read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    is_binary = encoding == "utf-8" and b"\0" in data
    try:
        text = "\0" if is_binary else data.decode(encoding)
    except UnicodeDecodeError:
        text = _decode_legacy(data, path, names) if encoding == "utf-8" else "\0"
    if "\0" in text:
        raise InputError(
            f"{path}: this is not a text file; save it as UTF-8 text, or a sheet as CSV"
        )
    return re.sub("\r\r?\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _decode_legacy(data: bytes, path: Path, names: Iterable[str]) -> str:
    data = data.removeprefix(codecs.BOM_UTF8)
    telling = list(islice((name for name in names if not name.isascii()), 200))
    best = (-1, "", "")
    for code_page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            text = data.decode(code_page)
            if (found := sum(name in text for name in telling)) > best[0]:
                best = found, code_page, text
    found, code_page, text = best
    if not found:
        logging.getLogger(__name__).warning(
            "%s: not UTF-8, so read as %s; if accents come out wrong, save it as UTF-8",
            path,
            code_page,
        )
    return text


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
