"""Says in words what keeps a fleet's robots from charging."""

from harr_ros.model.orders import coordinates_of
from harr_ros.model.problems import Fix, Problem, Problems, place_name
from harr_ros.model.units import Cell
from harr_ros.planning.planner import Planner

_FLAT = 0.005
"""Less than this is shown as 0%."""


def is_flat(planner: Planner, robot: str) -> bool:
    charge = planner.batteries.charges.get(robot)
    is_empty = charge is not None and charge.step >= 0 and charge.level < _FLAT
    return is_empty and not planner.batteries.is_charging(planner.token.routes[robot])


def awaited_charger(planner: Planner, robot: str) -> str:
    """Return what a robot waits for that must charge and has no charger yet, or nothing."""
    batteries = planner.batteries
    if not batteries.is_due(robot) or batteries.charger_of(planner.token.routes[robot]):
        return ""
    return "a free charger" if _has_charger(planner) else "a charger that is open and works"


def battery_problems(planner: Planner) -> Problems:
    """Return what an operator must see to, by the name of the thing."""
    batteries, scenario = planner.batteries, planner.scenario
    problems: Problems = {}
    for cell, fault in batteries.faults.items():
        if cell not in batteries.closed:
            name = place_name(scenario, cell)
            problems[f"charger {name}"] = Problem(
                f"did not charge {fault.robot}, so it is avoided; check it and the robot's "
                "contacts",
                (Fix("close_place", name, "to take it out of service"),),
            )
    for robot, charge in batteries.charges.items():
        if robot not in planner.token.routes:
            continue
        if is_flat(planner, robot):
            cell = planner.roadmap.cell(planner.token.routes[robot].vertices[0])
            problems[f"{robot}'s charge"] = Problem(
                f"flat, at {coordinates_of(scenario).show(cell)}; charge it there, or move it onto "
                "a charger",
                (Fix("remove_robot", robot, "if it is taken off the floor"),),
            )
        elif charge.is_due and not _has_charger(planner):
            names = {cell: place_name(scenario, cell) for cell in planner.fleet.chargers}
            causes = (f"{name} {_cause(planner, cell)}" for cell, name in names.items())
            closed = (name for cell, name in names.items() if cell in batteries.closed)
            problems[f"{robot}'s charge"] = Problem(
                f"at {charge.level:.0%} it must charge, but {', '.join(causes)}; put a charger "
                "back in service",
                tuple(Fix("open_place", name, f"to open {name}") for name in closed),
            )
    return problems


def _has_charger(planner: Planner) -> bool:
    return not all(_cause(planner, cell) for cell in planner.fleet.chargers)


def _cause(planner: Planner, charger: Cell) -> str:
    """Say why a charger is of no use, if it is not."""
    batteries = planner.batteries
    if charger in batteries.closed:
        return "is closed"
    if charger in batteries.blocked:
        return "is blocked by a stuck robot"
    return "does not charge" if charger in batteries.faults else ""
