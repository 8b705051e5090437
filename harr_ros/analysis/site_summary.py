"""Sums up a valid site, in words and as JSON, in the units that it is written in."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from harr_ros.loading.lane_claims import largest_loop
from harr_ros.model.battery import Battery
from harr_ros.model.coordinates import LaneCoordinates
from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.grid import Grid
from harr_ros.model.lanes import Lanes
from harr_ros.model.names import listed
from harr_ros.model.orders import coordinates_of
from harr_ros.model.polyline import length
from harr_ros.model.scenario import Fleet, Floor, Scenario, Station
from harr_ros.model.units import Cell, Point
from harr_ros.model.vehicle import Vehicle
from harr_ros.simulation.results.metrics import show_seconds
from harr_ros.simulation.results.trace import position

_LISTED = 12


def floor_facts(floor: Floor) -> dict[str, Any]:
    if isinstance(floor, Lanes):
        metres = sum(length(floor.line(lane)) for lane in floor.lanes)
        facts = {"lanes": floor.as_document(), "lane_metres": round(metres, 3)}
        keys = "places", "sources", "destinations", "parking", "chargers"
        return facts | ({"layout": {k: getattr(floor.file, k) for k in keys}} if floor.file else {})
    return {
        "width": floor.width,
        "height": floor.height,
        "cell_size": floor.cell_size,
        "origin": floor.origin,
        "free_cells": int(floor.free.sum()),
    }


def site_facts(scenario: Scenario) -> dict[str, Any]:
    """Positions are cells on a grid, and metres on lanes."""
    floor = scenario.floor

    def at(cell: Cell) -> Cell | Point:
        return position(floor, cell) if isinstance(floor, Lanes) else cell

    fleets: dict[str, Any] = {}
    for name, fleet in scenario.fleets.items():
        facts = fleets[name] = {"robots": {robot: at(cell) for robot, cell in fleet.robots.items()}}
        size = {"cells": len(fleet.roadmap.drivable)}
        facts |= size if isinstance(floor, Grid) else {"lane_metres": _lane_metres(fleet)}
        for key in ("parking", "sources", "destinations", "chargers"):
            facts[key] = list(map(at, getattr(fleet, key)))
        if fleet.vehicles:
            facts["vehicles"] = {
                robot: each.as_document() for robot, each in fleet.vehicles.items()
            }
            facts["load_time"] = scenario.handling_time("load", name)
            facts["unload_time"] = scenario.handling_time("unload", name)
    stations = [
        asdict(station)
        | {"dock": at(station.dock)}
        | {f"{kind}_time": time for kind, time in scenario.station_times.get(name, {}).items()}
        for name, station in scenario.stations.items()
    ]
    tasks = [
        asdict(task) | {"source": at(task.source), "destination": at(task.destination)}
        for task in scenario.tasks
    ]
    return floor_facts(floor) | {
        "fleets": fleets,
        "stations": stations,
        "places": {name: at(cell) for name, cell in scenario.places},
        "load_time": scenario.load_time,
        "unload_time": scenario.unload_time,
        "rate": scenario.rate,
        **({"rate_per_hour": round(scenario.rate * 3600, 9)} if scenario.vehicles else {}),
        "tasks": tasks,
        "planner": asdict(scenario.planner),
    }


def describe_floor(floor: Floor) -> str:
    if isinstance(floor, Grid):
        size = f"{floor.width} x {floor.height} cells of {floor.cell_size:g} m"
        return f"{size}, {floor.free.sum()} free"
    one_way = sum(lane.one_way for lane in floor.lanes)
    return (
        f"{_count(len(floor.nodes), 'node')}, {_count(len(floor.lanes), 'lane')} "
        f"({one_way} one-way), {floor_facts(floor)['lane_metres']:.0f} m in all"
    )


def describe_map(path: Path, floor: Floor) -> list[str]:
    rows = [("Floor", describe_floor(floor))]
    verdict = "a valid map; name it under 'map:' in a scenario"
    if isinstance(floor, Grid) and not floor.free.any():
        verdict = "a map with no free cell, on which no robot can drive"
    if isinstance(floor, Lanes) and (file := floor.file):
        verdict = "a valid layout; write a scenario for it with 'harr new plant.yaml --map FILE'"
        loop = largest_loop(floor)
        lost = [name for name, cell in floor.cells.items() if cell not in loop or len(loop) < 2]
        for key, names in (
            ("Places", list(file.places)),
            ("Parking", file.parking),
            ("Chargers", file.chargers),
            ("Groups", list(floor.groups)),
        ):
            rows.append((key, f"{len(names)}: {listed(names, _LISTED)}" if names else "none"))
        if lost:
            rows.append(("Left out", f"no way there and back: {listed(lost, _LISTED)}"))
        if file.picture:
            rows.append(("Picture", str(file.picture.path)))
    return _table(f"{path}: {verdict}", rows)


def _table(title: str, rows: list[tuple[str, str]]) -> list[str]:
    return [title, *(f"  {key:<9} {text}" for key, text in rows)]


def describe_site(scenario: Scenario) -> list[str]:
    rows = [("Floor", describe_floor(scenario.floor))]
    for name, fleet in scenario.fleets.items():
        rows.append(("Fleet", f"{name}: {_describe_fleet(scenario.floor, fleet)}"))
        for vehicle, count in Counter(fleet.vehicles.values()).items():
            rows.append(("", f"{count} of {_describe_vehicle(vehicle)}"))
            if vehicle.battery:
                rows.append(("", f"  with {_describe_battery(vehicle.battery)}"))
        if fleet.chargers:
            show = coordinates_of(scenario).show
            rows.append(
                (
                    "",
                    f"charges on {', '.join(map(show, fleet.chargers[:_LISTED]))}"
                    + ", …" * (len(fleet.chargers) > _LISTED),
                )
            )
        if fleet.vehicles:
            load, unload = (scenario.handling_time(kind, name) for kind in ("load", "unload"))
            rows.append(("", f"{load:g} s to load, {unload:g} s to unload"))
    rows += [("Station", _describe_station(scenario, each)) for each in scenario.stations.values()]
    rows.append(("Tasks", _describe_tasks(scenario)))
    horizon = f"horizon {scenario.planner.horizon}{' s' * bool(scenario.vehicles)}"
    rows.append(("Planner", f"{scenario.planner.policy}, {horizon}"))
    return _table(f"{scenario.name}: a valid scenario", rows)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _lane_metres(fleet: Fleet) -> float:
    assert isinstance(fleet.roadmap, GraphRoadmap)
    lines = {min(move.points, move.points[::-1]) for move in fleet.roadmap.graph.moves}
    return round(sum(map(length, lines)), 3)


def _describe_fleet(floor: Floor, fleet: Fleet) -> str:
    on_grid = isinstance(floor, Grid)
    cells = _count(len(fleet.roadmap.drivable), "cell")
    counts = (
        _count(len(fleet.robots), "robot"),
        cells if on_grid else f"{_lane_metres(fleet):.0f} m of lanes",
        _count(len(fleet.parking), "parking cell" if on_grid else "parking node"),
        _count(len(fleet.sources), "source"),
        _count(len(fleet.destinations), "destination"),
        *[_count(len(fleet.chargers), "charger")] * bool(fleet.chargers),
    )
    return ", ".join(counts)


def _describe_vehicle(vehicle: Vehicle) -> str:
    return (
        f"radius {vehicle.radius:g} m, {vehicle.speed:g} m/s, {vehicle.acceleration:g} m/s², "
        f"{vehicle.turn_rate:g} rad/s, {'can reverse' if vehicle.reverse else 'forwards only'}"
    )


def _describe_battery(battery: Battery) -> str:
    standby = f"{show_seconds(battery.standby)} of standby, " if battery.standby else ""
    return (
        f"a battery for {battery.range:g} m, {standby}{show_seconds(battery.charge_time)} to "
        f"charge, at {battery.start:.0%} to start"
    )


def _describe_station(scenario: Scenario, station: Station) -> str:
    floor = scenario.floor
    dock = f"cell {list(station.dock)}"
    if isinstance(floor, Lanes):
        dock = LaneCoordinates(floor, {}).show(station.dock)
    parts = [
        f"{station.name}: dock on {dock}",
        _count(station.capacity, "slot"),
        f"joins {' and '.join(station.fleets)}",
        *(f"{t:g} s to {kind}" for kind, t in scenario.station_times.get(station.name, {}).items()),
    ]
    return ", ".join(parts)


def _describe_tasks(scenario: Scenario) -> str:
    if tasks := scenario.tasks:
        first, last = tasks[0].release, tasks[-1].release
        when = f"in steps {first} to {last}"
        if scenario.vehicles:
            when = f"from {show_seconds(first)} to {show_seconds(last)}"
        return f"{len(tasks)} from a file, released {when}"
    rate = f"{scenario.rate * 3600:g} an hour" if scenario.vehicles else f"{scenario.rate:g} a step"
    return f"random, {rate}" if scenario.rate else "only from outside"
