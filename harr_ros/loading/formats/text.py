"""Reads text in the encodings that people save it in, and warns of what is doubtful."""

import codecs
import logging
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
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


def read_text(path: Path, limit: int) -> str:
    return decode_text(read_bytes(path, limit), path)


def decode_text(data: bytes, path: Path, names: Iterable[str] = ()) -> str:
    """Return a file's text with plain line ends. `names` that it may hold reveal its code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    is_binary = encoding == "utf-8" and b"\0" in data
    try:
        text = "\0" if is_binary else data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8" and _is_mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}:{line}: this line is in another encoding than the file's UTF-8; type "
                "its accents again"
            ) from None
        text = _decode_legacy(data, path, names) if encoding == "utf-8" else "\0"
    if "\0" in text:
        raise InputError(
            f"{path}: this is not a text file; save it as UTF-8 text, or a sheet as .xlsx or CSV"
        )
    if not (text := text.lstrip("\ufeff").rstrip("\x1a")) or text.isspace():
        raise InputError(f"{path}: the file is empty; check that it was saved")
    return re.sub("\r\r?\n|\r", "\n", text)


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken > 3 * broken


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
        warn(f"{path}: not UTF-8, so read as {code_page}; if accents are wrong, save it as UTF-8")
    return text


@cache
def warn(message: str) -> None:
    """Say it once, though a sweep reads the same file for every run."""
    logging.getLogger(__name__).warning("harr: warning: %s", message)
