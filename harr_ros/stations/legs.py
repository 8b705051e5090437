"""Checks operations: those that any vendor's planner asks for, and those from before an edit."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from harr_ros.model.scenario import Scenario
from harr_ros.stations.protocol import Operation, duration_of

_LAST_STEP, _LONGEST_ID = 10**15, 1000


def malformed(scenario: Scenario, operation: Operation) -> str:
    """Say what is wrong with one operation, if anything."""
    if operation.kind not in ("load", "unload") or operation.stage != "booked":
        return "kind must be load or unload, and stage must be booked"
    if operation.end != operation.start + (duration := duration_of(scenario, operation)):
        return f"end must be start + {duration}"
    if not 0 <= operation.start <= _LAST_STEP or len(operation.id) > _LONGEST_ID:
        return f"start must be from 0 to {_LAST_STEP:,}, and id at most {_LONGEST_ID} characters"
    station = scenario.stations.get(operation.station)
    if operation.station and not station:
        return f"no station {operation.station!r}; there are {', '.join(scenario.stations)}"
    if operation.task and station is not scenario.station_at.get(operation.cell):
        return f"cell {list(operation.cell)} does not go with station {operation.station!r}"
    return ""


def misshapen(operations: list[Operation]) -> str:
    """Say why some operations could not be a leg of any task, if so."""
    kinds = [operation.kind for operation in operations]
    if kinds not in (["load", "unload"], ["unload"], ["load"]):
        return "a leg is a load and an unload, or only the unload for a loaded robot"
    first, last = operations[0], operations[-1]
    if (first.task, first.robot) != (last.task, last.robot):
        return "a leg has one task and one robot"
    if len(operations) == 2 and first.end > last.start:
        return f"{first.task} cannot be unloaded before its load has ended"
    return ""


def fits(scenario: Scenario, operation: Operation) -> bool:
    """Say whether a scenario still has an operation's robot and place."""
    fleet = scenario.fleets.get(scenario.fleet_of.get(operation.robot, ""))
    station = scenario.station_at.get(operation.cell)
    is_in_reach = fleet is not None and operation.cell in fleet.roadmap
    return is_in_reach and operation.station == (station.name if station else "")


def with_new_names(operations: Iterable[Operation], renamed: Mapping[str, str]) -> list[Operation]:
    """Follow the stations that an edit has renamed, so that the work begun at them still fits."""
    return [
        replace(o, station=renamed[o.station]) if o.station in renamed else o for o in operations
    ]
