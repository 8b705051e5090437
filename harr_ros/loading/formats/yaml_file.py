"""Reads YAML into plain values, keeping line numbers and refusing duplicates and excess."""

import copy
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field, Keys
from harr_ros.loading.formats.text import NUMBER, read_text
from harr_ros.model.limits import MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_VALUES
from harr_ros.model.names import quote, tidy


def read_document(path: Path) -> Field:
    text = read_text(path, MAX_YAML_BYTES)
    # OpenCV starts its files with this, which is not a valid directive.
    text = text.removeprefix("%YAML:1.0")
    # An example pasted from a web page brings no-break spaces, which YAML takes for letters.
    text = text.replace("\u00a0", " ")
    reader = _Reader(path, yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
    try:
        value = reader.document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, text, error) from None
    except yaml.YAMLError:
        raise InputError(f"{path}: holds control characters; save it as plain text") from None
    if not isinstance(value, dict):
        raise InputError(f"{path}: expected YAML with lines of the form 'key: value'")
    return Field(value, str(path), lines=reader.lines, spellings=reader.spellings)


def _syntax_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> InputError:
    line = error.problem_mark.line if error.problem_mark else 0
    fix = "check the indentation, brackets and quotes"
    if "\t" in "".join(text.split("\n")[line : line + 1]):
        fix = "indent with spaces, not tabs"
    elif error.context_mark and error.context_mark.line != line:
        fix += f" from line {error.context_mark.line + 1} on"
    return InputError(f"{path}:{line + 1}: not valid YAML ({error.problem}); {fix}")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _scalar(event: yaml.ScalarEvent) -> Any:
    """Only numbers and null are special, so that `no`, `007` and `12:30` can be names."""
    text = event.value
    if not event.implicit[0]:
        return text
    if text in ("", "~", "null"):
        return None
    if not NUMBER.fullmatch(text) or re.match(r"0[0-9]", text):
        return text
    return int(text) if text.lstrip("+-").isdigit() else float(text)


class _Reader:
    """Works from parser events, so limits apply before anything is built."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self._path, self._events = path, events
        self.lines: dict[Keys, int] = {}
        self.spellings: dict[Keys, str] = {}
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        """Each anchor's value, its number of values and its depth."""
        self._count = self._deepest = 0

    def document(self) -> Any:
        value = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                first = next(self._events)
                if value is None:
                    value = self._value(first, ())
                elif self._value(first, ()) is not None:
                    raise self._refuse(event, "a second document starts here; remove the '---'")
        return value

    def _refuse(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self._path}:{_line(event)}: {problem}")

    def _spend(self, event: Any, values: int, depth: int) -> None:
        self._count += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_YAML_DEPTH:
            raise self._refuse(event, f"nested deeper than the limit of {MAX_YAML_DEPTH} levels")
        if self._count > MAX_YAML_VALUES:
            problem = f"more values than the limit of {MAX_YAML_VALUES:,}, with aliases expanded"
            raise self._refuse(event, problem)

    def _value(self, event: Any, keys: Keys) -> Any:
        self.lines.setdefault(keys, _line(event))
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, keys)
        count, deepest, self._deepest = self._count, self._deepest, 0
        self._spend(event, 1, len(keys))
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
            if value is not None and str(value) != event.value:
                self.spellings[keys] = event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*keys, i)) for i, item in enumerate(self._children())]
        else:
            value = self._mapping(keys)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - count, self._deepest - len(keys)
        self._deepest = max(self._deepest, deepest)
        return value

    def _alias(self, event: Any, keys: Keys) -> Any:
        if event.anchor not in self._anchors:
            raise self._refuse(event, f"*{event.anchor} needs a finished &{event.anchor} above it")
        value, count, depth = self._anchors[event.anchor]
        self._spend(event, count, len(keys) + depth)
        return copy.deepcopy(value)

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, keys: Keys) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._refuse(event, "a key must be a name, as in 'name: value'")
            key = tidy(event.value)
            if key in result:
                first = self.lines[(*keys, key)]
                problem = f"duplicate key {quote(key)}, first on line {first}; rename or remove one"
                raise self._refuse(event, problem)
            self.lines[(*keys, key)] = _line(event)
            result[key] = self._value(next(self._events), (*keys, key))
        merged = result.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise self._refuse(event, "'<<' takes the alias of a mapping")
            result = defaults | result
        return result
