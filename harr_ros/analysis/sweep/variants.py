"""Makes the scenario that one point of a study stands for."""

import copy
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, cast

from harr_ros.analysis.charging import standby_problem
from harr_ros.analysis.sweep.experiment import Point
from harr_ros.analysis.sweep.settings import VEHICLE_SETTINGS
from harr_ros.errors import InputError
from harr_ros.loading.draft import Draft
from harr_ros.loading.formats.yaml_file import read_document
from harr_ros.loading.generator import Layout, generate
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.loading.vehicles import HANDLING_KEYS
from harr_ros.model.flood import marked
from harr_ros.model.grid import Grid
from harr_ros.model.lanes import Lanes
from harr_ros.model.names import quote, suggest
from harr_ros.model.scenario import Floor, Scenario
from harr_ros.model.units import Cell

Spec = dict[str, Any]


class Variants:
    """Reads each scenario once, so that editing it during a sweep changes no run."""

    def __init__(self) -> None:
        self._original = lru_cache(None)(_read)

    def build(self, point: Point, seed: int) -> Scenario:
        site = point["site"]
        spec, floor = self._own(point) if isinstance(site, Path) else (_generated(point), None)
        if isinstance(site, Path) and self._original(site)[1].vehicles:
            point = _with_units(point)
        # A setting for one fleet or station comes after the one for all, and so wins.
        for key in sorted(point, key=len):
            if key.partition(".")[0] in HANDLING_KEYS:
                _set_handling(spec, key, point[key])
            elif key.partition(".")[0] in VEHICLE_SETTINGS:
                _set_vehicles(spec, key, point[key])
        for station in (spec.get("stations") or {}).values() if "capacity" in point else ():
            station["capacity"] = point["capacity"]
        caps = {key: point[key] for key in ("horizon", "max_tasks", "max_docks") if key in point}
        spec["planner"] = (spec.get("planner") or {}) | caps
        path = Path(site)
        scenario = build_scenario(
            spec,
            name=str(site),
            folder=path.parent,
            policy=point.get("policy"),
            seed=seed,
            rate=point.get("rate", point.get("load")),
            draft=Draft(floor),
        )
        if not scenario.stations and (idle := point.keys() & {"load", "capacity", "max_docks"}):
            raise InputError(f"the site has no stations; remove {quote(min(idle))}")
        if problem := standby_problem(scenario):
            raise InputError(problem)
        if "load" in point:
            per_task = scenario.load_time + scenario.unload_time + 2
            rate = point["load"] * len(scenario.stations) / per_task
            scenario = replace(scenario, rate=round(rate, 12))
        if not (scenario.rate or scenario.tasks):
            raise InputError("there are no tasks; give a 'rate' above 0, here or in the scenario")
        return scenario

    def _own(self, point: Point) -> tuple[Spec, Floor]:
        spec, scenario = self._original(point["site"])
        spec = copy.deepcopy(spec)
        sizes = {name: len(fleet.robots) for name, fleet in scenario.fleets.items()}
        for name, size in _fleet_sizes(sizes, point).items():
            robots = spec["fleets"][name]["robots"]
            named = isinstance(robots, list) and size <= len(robots)
            if isinstance(robots, list) and not named and any("vehicle" in r for r in robots):
                raise InputError(
                    f"{name} lists {len(robots)} robots with their own vehicles; 'robots' keeps "
                    "the first N, so list every robot that could be bought"
                )
            spec["fleets"][name]["robots"] = robots[:size] if named else size
        stations = list(scenario.stations.values())
        docks = point.get("docks", len(stations))
        if docks > len(stations):
            raise InputError(
                f"the site has only {len(stations)} stations; 'docks: N' keeps the first N, so "
                "list every station that could be built"
            )
        for station in stations[docks:]:
            del spec["stations"][station.name]
        gone = {station.dock for station in stations[docks:]}
        for name in (name for name, cell in scenario.places if cell in gone):
            spec["places"].pop(name, None)
        return spec, _without(scenario.floor, gone)


def _without(floor: Floor, docks: set[Cell]) -> Floor:
    """Wall some docks up, or take away their nodes and the lanes that lead to them."""
    if isinstance(floor, Grid):
        return replace(floor, free=marked(floor.free, docks, False))
    floor = floor.uncut
    ends = {name for name, cell in floor.cells.items() if cell in docks}
    nodes = {name: point for name, point in floor.nodes.items() if name not in ends}
    lanes = [lane for lane in floor.lanes if not ends & {lane.start, lane.end}]
    groups = {
        name: tuple(m for m in members if ends.isdisjoint([m] if isinstance(m, str) else m))
        for name, members in floor.groups.items()
    }
    # A layout file's stations and parking still name its nodes.
    return Lanes(floor.nodes if floor.file else nodes, lanes, groups=groups, file=floor.file)


def _with_units(point: Point) -> Point:
    """Write rates and durations as a scenario with vehicles has them."""
    units = {"rate": "/h", "horizon": " s"} | dict.fromkeys(HANDLING_KEYS, " s")
    return {
        key: f"{value}{unit}" if (unit := units.get(key.partition(".")[0])) else value
        for key, value in point.items()
    }


def _set_handling(spec: Spec, setting: str, time: Any) -> None:
    """Without a name, the time replaces those of all fleets and stations too."""
    key, dot, name = setting.partition(".")
    stations = spec.get("stations") or {}
    if not dot:
        spec[key] = time
        for owner in (*spec["fleets"].values(), *stations.values()):
            owner.pop(key, None)
    elif name in (owners := stations | spec["fleets"]):
        owners[name][key] = time
    else:
        raise InputError(f"there is no fleet or station {quote(name)}; {suggest(name, owners)}")


def _set_vehicles(spec: Spec, setting: str, value: Any) -> None:
    key, dot, name = setting.partition(".")
    fleets = spec["fleets"]
    for fleet in [fleets[_fleet(name, fleets)]] if dot else fleets.values():
        listed = fleet["robots"] if isinstance(fleet["robots"], list) else []
        for owner in (fleet, *(robot for robot in listed if "vehicle" in robot)):
            # A new dict, since YAML anchors let several share one.
            owner["vehicle"] = (owner.get("vehicle") or {}) | {key: value}


def _fleet(name: str, fleets: Collection[str]) -> str:
    if name not in fleets:
        raise InputError(f"there is no fleet {quote(name)}; {suggest(name, fleets)}")
    return name


def _read(path: Path) -> tuple[Spec, Scenario]:
    return read_document(path).value, load_scenario(path)


def _generated(point: Point) -> Spec:
    upstream, downstream = _fleet_sizes({"upstream": 12, "downstream": 12}, point).values()
    docks = point.get("docks", 4)
    return generate(cast(Layout, point["site"]), docks=docks, robots=(upstream, downstream))


def _fleet_sizes(sizes: dict[str, int], point: Point) -> dict[str, int]:
    """Share out `robots` in the site's own proportions, then apply each `robots.FLEET`."""
    before = sum(sizes.values())
    total = point.get("robots", before)
    cuts = (count * total // before for count in accumulate(sizes.values(), initial=0))
    result = dict(zip(sizes, (high - low for low, high in pairwise(cuts)), strict=True))
    for key, size in point.items():
        if (name := key.removeprefix("robots.")) != key:
            result[_fleet(name, sizes)] = size
    if not all(result.values()):
        raise InputError(f"that leaves {min(result, key=result.__getitem__)} no robot; use more")
    return result
