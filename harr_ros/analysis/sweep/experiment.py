"""Reads an experiment file: studies, each a grid of settings to run over seeds."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.yaml_file import read_document
from harr_ros.loading.generator import SIZES
from harr_ros.loading.scenario import read_policy
from harr_ros.model import limits
from harr_ros.model.names import quote

Point = dict[str, Any]
"""One value for each setting. A site is a layout's name or a scenario's path."""

FLEET_PREFIX = "robots."
MAX_RUNS = 100_000
_MAX_STUDIES = 100
_QUICK = {"seeds": 2, "steps": 80, "warmup": 0}
_READERS: dict[str, Callable[[Field], Any]] = {
    "policy": read_policy,
    "rate": lambda field: field.number(0, limits.MAX_RATE),
    "load": lambda field: field.number(0, limits.MAX_RATE),
    "docks": lambda field: field.integer(1, limits.MAX_STATIONS),
    "capacity": lambda field: field.integer(1, limits.MAX_CAPACITY),
    "robots": lambda field: field.integer(1, limits.MAX_ROBOTS),
    "horizon": lambda field: field.integer(1, limits.MAX_HORIZON),
    "max_tasks": lambda field: field.integer(1, limits.MAX_TASKS),
    "max_docks": lambda field: field.integer(1, limits.MAX_STATIONS),
}
_KEYS = ("site", *_READERS, "seeds", "steps", "warmup")
_RIVALS = {"rate": "load", "load": "rate"}


@dataclass(frozen=True)
class Study:
    name: str
    settings: Mapping[str, tuple[Any, ...]]
    seeds: int
    steps: int | None
    warmup: int | None
    """None leaves either to suit the site's tasks."""
    origin: Field
    """Where the study stands in its file, for messages."""

    @property
    def varied(self) -> list[str]:
        """The settings with several values, apart from the site."""
        return [key for key, values in self.settings.items() if len(values) > 1 and key != "site"]

    def points(self) -> list[Point]:
        grid = product(*self.settings.values())
        return [dict(zip(self.settings, values, strict=True)) for values in grid]


def read_experiment(path: Path, overrides: Mapping[str, Any], *, quick: bool) -> list[Study]:
    """Return a file's studies. A scenario stands for one study of that site.

    `overrides` replace the file's values. `quick` leaves a few very short runs.
    """
    document = read_document(path)
    if document["fleets"].given:
        document = Field({"site": path.name}, str(path))
    studies = document["studies"].entries(_MAX_STUDIES)
    defaults = _fields(document, "studies")
    forced = _fields(Field((_QUICK if quick else {}) | dict(overrides), "command line"))
    result = []
    for name, study in (studies or {"results": document}).items():
        if not re.fullmatch(r"\w[\w -]*", name):
            raise study.refuse("a study names its plot; use only letters, digits, spaces, - and _")
        fields = _merge(_merge(defaults, _fields(study, *([] if studies else ["studies"]))), forced)
        if "steps" in forced and "warmup" not in forced:
            fields.pop("warmup", None)
        folder = Path() if "site" in forced else path.parent
        result.append(_read_study(name, study, fields, folder, quick))
    runs = sum(study.seeds * math.prod(map(len, study.settings.values())) for study in result)
    if runs > MAX_RUNS:
        raise document.refuse(f"{runs:,} runs, over the limit of {MAX_RUNS:,}; list fewer values")
    return result


def _fields(mapping: Field, *others: str) -> dict[str, Field]:
    fields = mapping.entries(len(_KEYS) + limits.MAX_FLEETS)
    mapping.allow(*_KEYS, *others, *(key for key in fields if key.startswith(FLEET_PREFIX)))
    if fields.keys() >= _RIVALS.keys():
        raise fields["load"].refuse("give either 'rate' or 'load', not both")
    return {key: field for key, field in fields.items() if key not in others}


def _merge(below: dict[str, Field], above: dict[str, Field]) -> dict[str, Field]:
    return {key: field for key, field in below.items() if _RIVALS.get(key) not in above} | above


def _read_study(
    name: str, origin: Field, fields: dict[str, Field], folder: Path, quick: bool
) -> Study:
    def whole(key: str, low: int, high: int) -> int | None:
        return fields.pop(key).integer(low, high) if key in fields else None

    seeds, steps = whole("seeds", 1, MAX_RUNS) or 10, whole("steps", 1, limits.MAX_STEP)
    warmup = whole("warmup", 0, limits.MAX_STEP)
    if "site" not in fields:
        raise origin["site"].expected(f"a scenario file, or one of: {', '.join(SIZES)}")
    settings = {"site": _values(fields.pop("site"), lambda field: _site(field, folder))}
    for key, field in fields.items():
        values = _values(field, _READERS[key.partition(".")[0]])
        if key != "policy":
            values = tuple(sorted({min(values), max(values)} if quick else values))
        settings[key] = values
    return Study(name, settings, seeds, steps, warmup, origin)


def _values(field: Field, read: Callable[[Field], Any]) -> tuple[Any, ...]:
    several = isinstance(field.value, list)
    elements = field.elements("a list") if several else [field]
    if not elements:
        raise replace(field, value=None).expected("a value, or a list of them")
    return tuple(dict.fromkeys(map(read, elements)))


def _site(field: Field, folder: Path) -> str | Path:
    if isinstance(field.value, str) and "." not in field.value:
        if field.value not in SIZES:
            options = ", ".join(SIZES)
            raise field.refuse(f"{quote(field.value)} is not a .yaml file or one of: {options}")
        return field.value
    return field.path(folder)
