"""Copies a shipped scenario as the start of another, with its comments and a few values changed."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import yaml

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.quantities import read_rate
from harr_ros.loading.formats.yaml_file import read_document
from harr_ros.loading.scenario import load_scenario
from harr_ros.resources import config_file


def copy_scenario(
    name: str, robots: Sequence[int] | None, capacity: int | None, rate: str | None
) -> str:
    """Return the text. `robots` has the size of every fleet, or one size for all."""
    shipped = sorted(filter(_stands_alone, config_file("").glob("*.yaml")))
    path = next((each for each in shipped if name in (each.name, each.stem)), None)
    if not path:
        names = ", ".join(each.name for each in shipped)
        raise InputError(f"--from {name}: give one of the shipped scenarios {names}")
    scenario = load_scenario(path)
    changes: dict[tuple[str, ...], tuple[str, object]] = {}
    if robots is not None:
        if len(robots) not in (1, len(scenario.fleets)):
            raise InputError(
                f"--robots: give one number, or one each for {', '.join(scenario.fleets)}"
            )
        for fleet, size in zip(scenario.fleets, cycle(robots), strict=False):
            changes["fleets", fleet, "robots"] = "--robots", size
    if capacity is not None:
        for station in scenario.stations:
            changes["stations", station, "capacity"] = "--capacity", capacity
    if rate is not None:
        read_rate(Field(rate, "--rate"), bool(scenario.vehicles))
        changes["tasks", "rate"] = "--rate", rate.strip()
    text = path.read_text(encoding="utf-8")
    for keys, (flag, value) in changes.items():
        node: Any = yaml.compose(text, yaml.SafeLoader)
        for key in keys:
            entries = node.value if isinstance(node, yaml.MappingNode) else ()
            node = next((child for label, child in entries if label.value == key), None)
        if not isinstance(node, yaml.ScalarNode):
            raise InputError(
                f"{flag}: {path} has no number at {'.'.join(keys)} to replace; leave "
                "this out, and edit the new file"
            )
        text = f"{text[: node.start_mark.index]}{value}{text[node.end_mark.index :]}"
    return text


def _stands_alone(path: Path) -> bool:
    spec = read_document(path)
    return spec["fleets"].given and not (spec["map"].given or spec["tasks"]["file"].given)
