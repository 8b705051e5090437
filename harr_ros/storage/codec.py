"""Writes dataclasses as JSON, and reads them back by their type hints."""

import json
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

_Value = TypeVar("_Value")


def encode(value: object) -> str:
    return json.dumps(value, default=_as_dict, separators=(",", ":"))


def decode(kind: type[_Value], text: str) -> _Value:
    """Fields that the text lacks take their defaults, so adding one needs no migration."""
    value: _Value = _reader(kind)(json.loads(text))  # type: ignore[arg-type]
    return value


def _as_dict(record: Any) -> dict[str, Any]:
    return {name: getattr(record, name) for name in _names(record.__class__)}


@cache
def _names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    origin, arguments = get_origin(kind), get_args(kind)
    if isinstance(kind, type) and is_dataclass(kind):
        readers = {name: _reader(hint) for name, hint in get_type_hints(kind).items()}
        # A record whose fields have changed converts what an earlier release has stored.
        upgrade = getattr(kind, "upgrade", lambda data: data)
        return lambda data: kind(**{k: readers[k](item) for k, item in upgrade(data).items()})
    if NoneType in arguments:
        return lambda data: None if data is None else _reader(arguments[0])(data)
    if origin is list:
        return lambda data: list(map(_reader(arguments[0]), data))
    if origin is dict:
        key, read = arguments[0], _reader(arguments[1])
        return lambda data: {key(name): read(item) for name, item in data.items()}
    return tuple if origin is tuple else lambda data: data
