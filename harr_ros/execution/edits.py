"""Fits a fleet's stored state to an edited scenario."""

from dataclasses import replace
from itertools import takewhile

from harr_ros.execution.fleet import FleetState
from harr_ros.execution.watchdog import Watch
from harr_ros.model.outline import Outline
from harr_ros.model.scenario import Fleet, Scenario
from harr_ros.model.units import Cell, Vertex
from harr_ros.planning.route import Route
from harr_ros.stations.legs import fits, with_new_names


def fit_fleet(scenario: Scenario, name: str, old: FleetState, before: Outline) -> FleetState:
    """Keep what robots were granted and have begun. One that can keep nothing rejoins when seen.

    Under perfect execution nothing is granted, so every robot starts again from parking.
    """
    fleet, new = scenario.fleets[name], FleetState(old.step, [], old.unreported)
    if not old.watches:
        return new
    taken: set[Vertex] = set()
    renamed = before.renamed_stations(scenario)
    routes = {
        route.robot: replace(route, operations=with_new_names(route.operations, renamed))
        for route in old.routes
    }
    for robot, start in fleet.robots.items():
        watch = new.watches[robot] = old.watches.get(robot) or Watch()
        cells = old.granted.get(robot, [])
        if route := cells and _granted_part(scenario, fleet, routes[robot], cells, watch, taken):
            new.routes.append(route)
            taken.update(v for each in route.vertices for v in fleet.roadmap.conflicts(each))
        else:
            new.watches[robot] = Watch(left_at=start, removed=watch.removed)
        # It may stand on a cell that it has lost. Others keep clear of that until it is seen.
        lost = cells[len(route.vertices) :] if route else cells
        new.watches[robot].seen_at(watch.off_route_at or next(iter(lost), None), old.step)
        # Whatever it has begun and cannot keep, it may still report as done.
        begun = (o for o in routes[robot].operations if o.stage == "granted") if cells else ()
        for operation in (o for o in begun if not route or o not in route.operations):
            new.watches[robot].withdrawn, new.watches[robot].withdrawn_at = operation.id, old.step
    new.charges = {
        r: each for r, each in old.charges.items() if r in fleet.robots and r in scenario.batteries
    }
    new.charger_faults = [fault for fault in old.charger_faults if fault.charger in fleet.chargers]
    return new


def _granted_part(
    scenario: Scenario,
    fleet: Fleet,
    old: Route,
    cells: list[Cell],
    watch: Watch,
    taken: set[Vertex],
) -> Route | None:
    roadmap = fleet.roadmap
    begun = [o for o in old.operations if o.stage in ("granted", "done") and fits(scenario, o)]

    def is_kept(index: int) -> bool:
        cell = cells[index]
        is_booked = watch.withdrawn or any(operation.cell == cell for operation in begun)
        return bool(
            cell in roadmap
            and roadmap.vertex(cell) not in taken
            and (is_booked or cell not in roadmap.docks)
            and (not index or scenario.floor.move(cells[index - 1], cell))
        )

    if not (count := len(list(takewhile(is_kept, range(len(cells)))))):
        return None
    vertices = list(map(roadmap.vertex, cells[:count]))
    operations = [operation for operation in begun if operation.cell in cells[:count]]
    times = old.arrivals[:count], old.durations[:count]
    return Route(old.robot, vertices, *times, operations, granted=count - 1)
