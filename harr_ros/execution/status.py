"""Says in words what each robot of a fleet is doing, and what it waits for."""

from dataclasses import dataclass
from typing import Literal

from harr_ros.execution.battery_status import awaited_charger, is_flat
from harr_ros.execution.fleet import FleetController
from harr_ros.model.battery import UNKNOWN_CHARGE
from harr_ros.model.units import Cell
from harr_ros.planning.route import Route
from harr_ros.stations.protocol import Operation, StationState

Activity = Literal[
    "idle", "driving", "waiting", "loading", "unloading", "stuck", "closed", "charging"
]


@dataclass(slots=True)
class RobotState:
    """Explained in the message of the same name."""

    name: str
    cell: Cell
    next_cell: Cell | None
    state: Activity = "idle"
    task: str = ""
    payload: str = ""
    waiting_for: str = ""
    charge: float = UNKNOWN_CHARGE


def robot_states(fleet: FleetController) -> list[RobotState]:
    view, cell = fleet.planner.view, fleet.token.roadmap.cell
    carried = {offer.carrier: offer.task for offer in view.offers if offer.carrier}
    occupants = {route.vertices[0]: route.robot for route in fleet.routes()}
    states, in_seconds = [], bool(fleet.planner.scenario.vehicles)
    for route in fleet.routes():
        here = route.vertices[0]
        ahead = route.vertices[1] if len(route.vertices) > 1 else None
        robot = RobotState(route.robot, cell(here), None if ahead is None else cell(ahead))
        operation = next((o for o in route.operations if o.pending), None)
        unloads_next = operation and operation.kind == "unload"
        robot.task = operation.task if operation else carried.get(route.robot, "")
        robot.payload = robot.task if unloads_next or not operation else ""
        robot.charge = _charge(fleet, route.robot)
        flat = is_flat(fleet.planner, route.robot)
        if route.robot in fleet.planner.stuck or (flat and ahead is None and not operation):
            cause = "its battery is flat" if flat else "it is stuck, silent or halted"
            robot.state, robot.waiting_for = "stuck", f"help: {cause}"
        elif operation and operation.cell == robot.cell and operation.start <= fleet.now:
            robot.state = "unloading" if unloads_next else "loading"
        elif _is_under_way(route, fleet):
            robot.state = "driving"
        elif not operation and fleet.planner.batteries.is_charging(route):
            robot.state = "charging"
        elif (
            ahead is None and not operation and (need := awaited_charger(fleet.planner, robot.name))
        ):
            robot.state, robot.waiting_for = (
                "waiting",
                "the site to resume" if view.paused else need,
            )
        elif ahead is not None or robot.task:
            robot.state = "waiting"
            blocker = None if ahead is None else occupants.get(ahead)
            cause = _cause(operation, view.stations, blocker, in_seconds)
            robot.waiting_for = "the site to resume" if view.paused else cause
        elif route.robot in view.closed_robots:
            robot.state = "closed"
        states.append(robot)
    return states


def show_moment(step: int, in_seconds: bool) -> str:
    """Name a step, or on a site with vehicles the time since the start."""
    return f"{step // 3600}:{step // 60 % 60:02}:{step % 60:02}" if in_seconds else f"step {step}"


def _charge(fleet: FleetController, robot: str) -> float:
    """Until a robot has been heard from, the scenario's `start` is only a guess."""
    known = fleet.planner.batteries.charges.get(robot)
    return UNKNOWN_CHARGE if known and known.step < 0 else fleet.charge_of(robot)


def _is_under_way(route: Route, fleet: FleetController) -> bool:
    return bool(route.granted if fleet.token.ordered else route.index_at(fleet.now + 1))


def _cause(
    operation: Operation | None, stations: list[StationState], blocker: str | None, in_seconds: bool
) -> str:
    if blocker:
        return f"{blocker} to move on"
    station = next((s for s in stations if operation and s.name == operation.station), None)
    if not (operation and station):
        return "its way to clear"
    booked = f"{station.name}, booked for {show_moment(operation.start, in_seconds)}"
    if operation.kind == "unload" and len(station.payloads) >= station.capacity:
        return f"room at {booked}"
    if operation.kind == "load" and operation.task not in station.payloads:
        return f"its payload at {booked}"
    return f"its turn at {booked}"
