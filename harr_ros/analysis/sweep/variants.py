"""Makes the scenario that one point of a study stands for."""

import copy
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, cast

from harr_ros.analysis.sweep.experiment import FLEET_PREFIX, Point
from harr_ros.errors import InputError
from harr_ros.loading.draft import Draft
from harr_ros.loading.formats.yaml_file import read_document
from harr_ros.loading.generator import Layout, generate
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.model.flood import marked
from harr_ros.model.grid import Grid
from harr_ros.model.names import quote, suggest
from harr_ros.model.scenario import Scenario

Spec = dict[str, Any]


class Variants:
    """Reads each scenario once, so that editing it during a sweep changes no run."""

    def __init__(self) -> None:
        self._original = lru_cache(None)(_read)

    def build(self, point: Point, seed: int) -> Scenario:
        site = point["site"]
        spec, grid = self._own(point) if isinstance(site, Path) else (_generated(point), None)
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
            draft=Draft(grid),
        )
        if not scenario.stations and (idle := point.keys() & {"load", "capacity", "max_docks"}):
            raise InputError(f"the site has no stations; remove {quote(min(idle))}")
        if "load" in point:
            per_task = scenario.load_time + scenario.unload_time + 2
            rate = point["load"] * len(scenario.stations) / per_task
            scenario = replace(scenario, rate=round(rate, 12))
        if not (scenario.rate or scenario.tasks):
            raise InputError("there are no tasks; give a 'rate' above 0, here or in the scenario")
        return scenario

    def _own(self, point: Point) -> tuple[Spec, Grid]:
        spec, scenario = self._original(point["site"])
        spec, grid = copy.deepcopy(spec), scenario.grid
        sizes = {name: len(fleet.robots) for name, fleet in scenario.fleets.items()}
        for name, size in _fleet_sizes(sizes, point).items():
            robots = spec["fleets"][name]["robots"]
            named = isinstance(robots, list) and size <= len(robots)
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
        walls = (station.dock for station in stations[docks:])
        return spec, replace(grid, free=marked(grid.free, walls, False))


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
        if (name := key.removeprefix(FLEET_PREFIX)) != key:
            if name not in sizes:
                raise InputError(f"there is no fleet {quote(name)}; {suggest(name, sizes)}")
            result[name] = size
    if not all(result.values()):
        raise InputError(f"that leaves {min(result, key=result.__getitem__)} no robot; use more")
    return result
