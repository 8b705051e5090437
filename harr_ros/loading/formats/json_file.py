"""Reads JSON into plain values, refusing excess. Lines are looked up only for an error."""

import json
import re
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field, Keys
from harr_ros.loading.formats.text import read_text
from harr_ros.model.limits import MAX_LAYOUT_BYTES, MAX_LAYOUT_DEPTH, MAX_LAYOUT_VALUES

_GAP = re.compile(r"[\s,:]*")
# Python refuses whole numbers of thousands of digits, and no range of ours holds them.
_DECODER = json.JSONDecoder(
    strict=False, parse_int=lambda digits: int(digits) if len(digits) < 100 else float(digits)
)


def read_json(path: Path) -> Field:
    # An example pasted from a web page brings no-break spaces.
    text = read_text(path, MAX_LAYOUT_BYTES).replace("\u00a0", " ")
    if sum(map(text.count, ",[{")) > MAX_LAYOUT_VALUES:
        raise InputError(
            f"{path}: more values than the limit of {MAX_LAYOUT_VALUES:,}; export a smaller area"
        )
    too_deep = InputError(
        f"{path}: nested deeper than the limit of {MAX_LAYOUT_DEPTH} levels; export it again"
    )
    try:
        value = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        raise _syntax_error(path, error) from None
    except RecursionError:
        raise too_deep from None
    if _is_too_deep(value):
        raise too_deep
    if not isinstance(value, dict):
        raise InputError(f'{path}: expected JSON of the form {{"key": value}}; export it again')
    return Field(value, str(path), lines=_Lines(text))


def _is_too_deep(value: Any) -> bool:
    level = [value]
    for _ in range(MAX_LAYOUT_DEPTH + 1):
        nested = (each for each in level if isinstance(each, dict | list))
        level = [
            child for each in nested for child in (each.values() if type(each) is dict else each)
        ]
    return bool(level)


def _syntax_error(path: Path, error: json.JSONDecodeError) -> InputError:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    fix = "check the commas, brackets and double quotes"
    if not rest or error.msg.startswith("Unterminated"):
        fix = "the file ends too early, so copy or export it again"
    elif rest.startswith(("//", "/*", "#")):
        fix = "remove the comment"
    elif rest.startswith("```"):
        fix = "remove the lines of backticks"
    elif "trailing comma" in error.msg or (before.endswith(",") and rest[0] in "]}"):
        fix = "remove the comma before the closing bracket"
    problem = error.msg.removesuffix(" at").removesuffix(" starting")
    return InputError(
        f"{path}:{error.lineno}: not valid JSON at column {error.colno} ({problem}); {fix}"
    )


class _Lines(Mapping[Keys, int]):
    """The line of each value in valid JSON. Keys that it lacks, such as labels, are passed over."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._found: dict[Keys, int] = {}

    def __getitem__(self, keys: Keys) -> int:
        if keys not in self._found:
            start = self._skip_gap(0)
            for key in keys:
                start = next((at for name, at in self._children(start) if name == key), start)
            self._found[keys] = self._text.count("\n", 0, start) + 1
        return self._found[keys]

    def __iter__(self) -> Iterator[Keys]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def _skip_gap(self, position: int) -> int:
        gap = _GAP.match(self._text, position)
        return gap.end() if gap else position

    def _children(self, start: int) -> Iterator[tuple[str | int, int]]:
        position = start + 1
        for key in count() if self._text[start] in "[{" else ():
            if self._text[position := self._skip_gap(position)] in "]}":
                return
            if self._text[start] == "{":
                key, position = _DECODER.raw_decode(self._text, position)
            yield key, (position := self._skip_gap(position))
            position = _DECODER.raw_decode(self._text, position)[1]
