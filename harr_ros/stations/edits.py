"""Fits the manager's stored books to an edited scenario.

An order that the edit makes impossible keeps its place in the books, with the reason, until an
operator aborts it or another edit makes it possible again.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from harr_ros.errors import InputError
from harr_ros.model.orders import check_task
from harr_ros.model.routing import Routing
from harr_ros.model.scenario import Scenario
from harr_ros.stations.ledger import TaskState
from harr_ros.stations.legs import fits
from harr_ros.stations.outages import Closures
from harr_ros.stations.protocol import Operation


def fitting_operations(scenario: Scenario, operations: Iterable[Operation]) -> Iterator[Operation]:
    """Leave out those that the site cannot make, and their tasks' later ones."""
    broken = set()
    for operation in operations:
        station = scenario.stations.get(operation.station)
        if not fits(scenario, operation) or (operation.pending and operation.task in broken):
            if operation.pending:
                broken.add(operation.task)
        elif station and operation.onward and operation.onward not in station.fleets:
            others = {*station.fleets} - {scenario.fleet_of[operation.robot]}
            yield replace(operation, onward=min(others))
        else:
            yield operation


def fit_closures(scenario: Scenario, closures: Closures) -> None:
    closures.stations = [name for name in closures.stations if name in scenario.stations]
    for robots in (closures.robots, closures.removed):
        robots[:] = [robot for robot in robots if robot in scenario.fleet_of]
    closures.to_charge = [robot for robot in closures.to_charge if robot in scenario.batteries]
    roadmaps = [fleet.roadmap for fleet in scenario.fleets.values()]
    closures.cells = [cell for cell in closures.cells if any(cell in each for each in roadmaps)]


def fit_task(scenario: Scenario, routing: Routing, record: TaskState) -> str:
    """Give an unfinished task the fleet that must move it next, or return why none can."""
    place, fleets = record.source, [scenario.fleet_at(record.source)]
    if record.state == "carried":
        if record.robot not in scenario.fleet_of:
            return f"its payload is on {record.robot}, which the scenario no longer has"
        place, fleets = record.destination, [scenario.fleet_of[record.robot]]
    elif record.state == "buffered":
        if not (station := scenario.stations.get(record.station)):
            return f"its payload is in station {record.station}, which the scenario no longer has"
        place, fleets = record.destination, list(station.fleets)
    try:
        check_task(scenario, place, record.destination)
    except InputError as error:
        what = (
            str(error) if place == record.source else str(error).replace("source", "destination", 1)
        )
        return f"the edited scenario cannot serve it: {what}"
    hops = routing.hops(scenario.fleet_at(record.destination))
    if not (able := [fleet for fleet in fleets if fleet and fleet in hops]):
        return "no chain of stations leads from its payload to its destination any more"
    record.fleet = min(able, key=lambda fleet: (hops[fleet], fleet != record.fleet))
    return ""
