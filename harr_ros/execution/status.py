"""Says in words what each robot of a fleet is doing, and what it waits for."""

from dataclasses import dataclass
from typing import Literal

from harr_ros.execution.fleet import FleetController
from harr_ros.model.units import Cell
from harr_ros.planning.route import Route
from harr_ros.stations.protocol import Operation, StationState

Activity = Literal["idle", "driving", "waiting", "loading", "unloading", "stuck", "closed"]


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
        if route.robot in fleet.planner.stuck:
            robot.state, robot.waiting_for = (
                "stuck",
                "help: it is stuck, silent or halted",
            )
        elif operation and operation.cell == robot.cell and operation.start <= fleet.now:
            robot.state = "unloading" if unloads_next else "loading"
        elif _is_under_way(route, fleet):
            robot.state = "driving"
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
