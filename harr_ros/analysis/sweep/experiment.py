"""Reads an experiment file: studies, each a grid of settings to run over seeds."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import product
from pathlib import Path
from typing import Any

from harr_ros.analysis.sweep.settings import BY_NAME, SETTINGS, setting, show_setting
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.quantities import read_duration
from harr_ros.loading.formats.yaml_file import read_document
from harr_ros.loading.generator import SIZES
from harr_ros.loading.scenario import load_scenario
from harr_ros.model import limits
from harr_ros.model.names import quote

Point = dict[str, Any]
"""One value for each setting. A site is a layout's name or a scenario's path."""

MAX_RUNS = 100_000
_MAX_STUDIES = 100
_QUICK_SEEDS, _QUICK_STEPS, _QUICK_SECONDS = 2, 80, 300
_KEYS = ("site", *SETTINGS, "seeds", "steps", "duration", "warmup")
_RIVALS = {"rate": "load", "load": "rate", "steps": "duration", "duration": "steps"}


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
    in_seconds: bool
    """Whether its sites have vehicles."""

    @property
    def varied(self) -> list[str]:
        """The settings with several values, apart from the site."""
        return [key for key, values in self.settings.items() if len(values) > 1 and key != "site"]

    def show(self, key: str, value: Any) -> str:
        return show_setting(key, value, self.in_seconds)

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
    forced = _fields(Field(dict(overrides), "command line"))
    has_vehicles = lru_cache(None)(lambda path: bool(load_scenario(path).vehicles))
    result = []
    for name, study in (studies or {"results": document}).items():
        if not re.fullmatch(r"\w[\w -]*", name):
            raise study.refuse("a study names its plot; use only letters, digits, spaces, - and _")
        fields = _merge(defaults, _fields(study, *([] if studies else ["studies"])))
        if quick:
            fields = {
                key: fields[key] for key in fields if key not in ("seeds", "steps", "duration")
            }
        if quick or forced.keys() & {"steps", "duration"}:
            fields.pop("warmup", None)
        fields = _merge(fields, forced)
        folder = Path() if "site" in forced else path.parent
        result.append(_read_study(name, study, fields, folder, quick, has_vehicles))
    runs = sum(study.seeds * math.prod(map(len, study.settings.values())) for study in result)
    if runs > MAX_RUNS:
        raise document.refuse(f"{runs:,} runs, over the limit of {MAX_RUNS:,}; list fewer values")
    return result


def _fields(mapping: Field, *others: str) -> dict[str, Field]:
    fields = mapping.entries(len(_KEYS) + limits.MAX_FLEETS)
    mapping.allow(*_KEYS, *others, *(key for key in fields if key.partition(".")[0] in BY_NAME))
    for key, rival in _RIVALS.items():
        if key in fields and rival in fields:
            raise fields[rival].refuse(f"give either '{key}' or '{rival}', not both")
    return {key: field for key, field in fields.items() if key not in others}


def _merge(below: dict[str, Field], above: dict[str, Field]) -> dict[str, Field]:
    return {key: field for key, field in below.items() if _RIVALS.get(key) not in above} | above


def _read_study(
    name: str,
    origin: Field,
    fields: dict[str, Field],
    folder: Path,
    quick: bool,
    has_vehicles: Callable[[Path], bool],
) -> Study:
    if "site" not in fields:
        raise origin["site"].expected(f"a scenario file, or one of: {', '.join(SIZES)}")
    sites = _values(site := fields.pop("site"), lambda field: _site(field, folder))
    in_seconds, *mixed = {isinstance(each, Path) and has_vehicles(each) for each in sites}
    if mixed:
        raise site.refuse(
            "some of these have vehicles and some count in steps; give each sort its own study"
        )
    seeds = fields.pop("seeds").integer(1, MAX_RUNS) if "seeds" in fields else None
    steps, warmup = _read_length(fields, in_seconds)
    if quick:
        seeds, warmup = seeds or _QUICK_SEEDS, warmup or 0
        steps = steps or (_QUICK_SECONDS if in_seconds else _QUICK_STEPS)
    settings = {"site": sites}
    for key, field in fields.items():
        values = _values(field, partial(_read_setting, key, in_seconds))
        if key != "policy":
            values = tuple(sorted({min(values), max(values)} if quick else values))
        settings[key] = values
    return Study(name, settings, seeds or 10, steps, warmup, origin, in_seconds)


def _read_setting(key: str, in_seconds: bool, field: Field) -> Any:
    return setting(key).read(field, in_seconds)


def _read_length(fields: dict[str, Field], in_seconds: bool) -> tuple[int | None, int | None]:
    """Take out the length of a run and of its warm-up, in steps."""

    def take(key: str, low: int) -> int | None:
        if key not in fields:
            return None
        return math.ceil(read_duration(fields.pop(key), in_seconds, low, limits.MAX_STEP))

    if in_seconds and "steps" in fields:
        raise fields["steps"].refuse(
            "the site has vehicles, so give 'duration' instead, with its unit, such as 2h"
        )
    if not in_seconds and "duration" in fields:
        raise fields["duration"].refuse(
            "the site counts in steps; give 'steps' instead, or give a fleet a 'vehicle'"
        )
    return take("duration" if in_seconds else "steps", 1), take("warmup", 0)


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
