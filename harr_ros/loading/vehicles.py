"""Reads what makes a site one in metres and seconds: vehicles, and their handling times."""

from dataclasses import fields, replace
from typing import Any

from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.quantities import read_duration, read_length, read_share
from harr_ros.model.battery import Battery
from harr_ros.model.grid import Grid, radius_problem
from harr_ros.model.lanes import ON_LANE
from harr_ros.model.limits import MAX_HANDLING_TIME
from harr_ros.model.scenario import Floor, Handling
from harr_ros.model.vehicle import Vehicle

HANDLING_KEYS = ("load_time", "unload_time")

_RANGES = {
    "radius": (0.01, 10.0, "metres"),
    "speed": (0.01, 20.0, "m/s"),
    "acceleration": (0.01, 50.0, "m/s²"),
    "turn_rate": (0.01, 20.0, "rad/s"),
    "tolerance": (0.02, ON_LANE, "metres"),
}
_MAX_RANGE = 10_000_000  # Metres
_MAX_BATTERY_TIME = 36_000_000  # Seconds


def has_vehicles(spec: Field) -> bool:
    """Tell whether any fleet or robot has the key `vehicle`, even with nothing under it."""
    fleets = spec["fleets"].value
    owners = list(fleets.values()) if isinstance(fleets, dict) else []
    for fleet in owners[:]:
        if isinstance(fleet, dict) and isinstance(fleet.get("robots"), list):
            owners += fleet["robots"]
    return any(isinstance(owner, dict) and "vehicle" in owner for owner in owners)


def read_vehicle(field: Field, base: Vehicle, floor: Floor) -> Vehicle:
    """Return `base` with the keys that the field has."""
    field.allow(*(each.name for each in fields(Vehicle)))
    key, kind = ("tolerance", "lanes") if isinstance(floor, Grid) else ("rounds_corners", "grids")
    if field[key].given:
        raise field[key].refuse(f"this only has a meaning on {kind}; remove it")
    given: dict[str, Any] = {}
    if "battery" in (field.value or {}):
        given["battery"] = _read_battery(field["battery"])
    for key in (key for key in vars(base) if field[key].given and key not in given):
        if key not in _RANGES:
            given[key] = field[key].flag()
            continue
        low, high, unit = _RANGES[key]
        given[key] = field[key].number(low, high, unit)
    return replace(base, **given)


def _read_battery(field: Field) -> Battery:
    field.allow(*(each.name for each in fields(Battery)))
    standby = field["standby"]
    return Battery(
        read_length(field["range"], 1, _MAX_RANGE),
        read_duration(field["charge_time"], True, 1, _MAX_BATTERY_TIME),
        read_duration(standby, True, 1, _MAX_BATTERY_TIME) if standby.given else None,
        read_share(field["start"].default(Battery.start)),
    )


def check_fit(field: Field, vehicle: Vehicle, floor: Floor) -> None:
    if isinstance(floor, Grid) and (problem := radius_problem(vehicle.radius, floor.cell_size)):
        raise field["radius"].refuse(problem)


def read_handling(spec: Field, in_seconds: bool) -> dict[Handling, float]:
    """Return the load and unload times that a fleet or a station has of its own."""
    times: dict[Handling, float] = {}
    kind: Handling
    for kind in ("load", "unload"):
        field = spec[f"{kind}_time"]
        if field.given and not in_seconds:
            raise field.refuse(
                "only a site with vehicles has times for each fleet and station; move this to the "
                "top of the file, or give a fleet a 'vehicle'"
            )
        if field.given:
            times[kind] = read_duration(field, in_seconds, 0, MAX_HANDLING_TIME)
    return times
