"""Says in words what each robot of a fleet is doing, and what it waits for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from harr_ros.execution.battery_status import awaited_charger, is_flat
from harr_ros.execution.fleet import FleetController
from harr_ros.execution.ordered import OrderedFleet
from harr_ros.execution.watchdog import Watch
from harr_ros.model.battery import UNKNOWN_CHARGE
from harr_ros.model.orders import coordinates_of
from harr_ros.model.problems import Fix, Problem, Problems
from harr_ros.model.units import Cell
from harr_ros.planning.route import Route
from harr_ros.stations.protocol import Operation, StationState

Activity = Literal[
    "idle", "driving", "waiting", "loading", "unloading", "stuck", "closed", "charging", "removed"
]

_FAULTS = {"": "stuck", "silent": "silent, last seen", "failed": "failing to drive or handle"}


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
    for name in fleet.robots:
        if not (route := fleet.token.routes.get(name)):
            states.append(_without_route(fleet, name, carried.get(name, "")))
            continue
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


def _without_route(fleet: FleetController, robot: str, payload: str) -> RobotState:
    watch = fleet.watches[robot] if isinstance(fleet, OrderedFleet) else Watch()
    cell = watch.off_route_at or watch.left_at or fleet.planner.fleet.robots[robot]
    state = RobotState(robot, cell, None, "waiting", payload, payload, charge=_charge(fleet, robot))
    if robot in fleet.planner.view.removed_robots:
        state.state = "removed"
    else:
        state.waiting_for = "a free place on which to rejoin"
    return state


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


def robot_problems(fleet: OrderedFleet, faults: Mapping[str, str]) -> Problems:
    """Return the robots that need a person. `faults` is what their observations say."""
    planner, problems = fleet.planner, Problems()
    lost = [r for r, watch in fleet.watches.items() if watch.left_at and not watch.removed]
    for robot in robot_states(fleet) if planner.stuck or lost else ():
        name, watch, fault = robot.name, fleet.watches[robot.name], faults.get(robot.name, "")
        at = coordinates_of(planner.scenario).show(watch.off_route_at or robot.cell)
        if watch.off_route_at:
            text = (
                f"off its granted cells, at {at}; robots near it are stopped. It rejoins once it "
                "stands on a free place of its fleet"
            )
        elif name in lost:
            text = "silent; it rejoins once it is seen on a free place"
        elif name in planner.stuck:
            text = f"{_FAULTS[fault]} at {at}"
        else:
            continue
        fixes = [Fix("remove_robot", name, "if it is taken off the floor")]
        if robot.payload:
            text += f"; it carries {robot.payload}"
            fixes.append(Fix("abort", robot.payload, "if that payload is taken off it"))
        problems[f"robot {name}"] = Problem(text, tuple(fixes))
    return problems
