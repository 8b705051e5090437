"""Loads a user's own class, such as a policy or a robot adapter, from package.module:Class."""

import re
from inspect import isabstract
from pkgutil import resolve_name
from typing import TypeVar

from harr_ros.errors import InputError

_Base = TypeVar("_Base")


def is_class_path(name: str) -> bool:
    return bool(re.fullmatch(r"[\w.]+:[\w.]+", name))


def load_class(path: str, base: type[_Base], module: str, setting: str) -> type[_Base]:
    """Users import `base` from `module`. `setting` names the place where they wrote the path."""
    try:
        found = resolve_name(path)
    except (AttributeError, ImportError, SyntaxError, ValueError) as error:
        raise InputError(
            f"{setting} {path}: {error}; give package.module:Class, installed or on PYTHONPATH"
        ) from None
    if not (isinstance(found, type) and issubclass(found, base)) or isabstract(found):
        methods = ", ".join(sorted(getattr(base, "__abstractmethods__", ())))
        name = f"{module}.{base.__name__}"
        raise InputError(f"{setting} {path}: give a subclass of {name} that has {methods}")
    return found
