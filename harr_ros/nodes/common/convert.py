"""Copies between the core's dataclasses and the ROS messages with the same field names."""

import re
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cache, lru_cache, partial
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from harr_ros import msg

_Record = TypeVar("_Record")
_Copy = Callable[[Any], Any]
_KEPT = 2048


def to_message(kind: Any, record: object, **others: Any) -> Any:
    """Return a message of type `kind`, from a record and whatever fields it lacks."""
    values = {
        name: write(getattr(record, name))
        for name, write in _writers(kind).items()
        if name not in others and hasattr(record, name)
    }
    return kind(**values, **others)


def to_messages(kind: Any, records: Any) -> list[Any]:
    return list(map(_writer(kind), records))


def from_message(kind: type[_Record], message: Any) -> _Record:
    record: _Record = _reader(kind)(message)  # type: ignore[arg-type]
    return record


@cache
def _writers(kind: Any) -> dict[str, _Copy]:
    writers: dict[str, _Copy] = {}
    for name, text in kind.get_fields_and_field_types().items():
        if own := re.fullmatch(r"(sequence<)?harr_ros/(\w+)>?", text):
            write = _writer(getattr(msg, own[2]))
            writers[name] = _each(write) if own[1] else write
        else:
            writers[name] = float if text == "double" else _same
    return writers


@cache
def _writer(kind: Any) -> _Copy:
    """Building messages is slow, and the immutable records are sent step after step."""
    if kind is msg.Cell:
        return lru_cache(_KEPT)(lambda cell: kind(x=cell[0], y=cell[1]))
    write = partial(to_message, kind)
    return lru_cache(_KEPT)(write) if kind in (msg.Operation, msg.Offer) else write


@cache
def _reader(hint: Any) -> _Copy:
    if get_origin(hint) is list:
        return _each(_reader(get_args(hint)[0]))
    if get_origin(hint) is tuple:
        return lambda cell: (cell.x, cell.y)
    if not (isinstance(hint, type) and is_dataclass(hint)):
        return _same
    carried = getattr(msg, hint.__name__).get_fields_and_field_types()
    readers = {name: _reader(h) for name, h in get_type_hints(hint).items() if name in carried}
    return lambda message: hint(**{n: read(getattr(message, n)) for n, read in readers.items()})


def _each(copy: _Copy) -> _Copy:
    return lambda items: list(map(copy, items))


def _same(value: Any) -> Any:
    return value
