"""Says in words what keeps a fleet's robots from charging."""

import shlex

from harr_ros.model.coordinates import LaneCoordinates
from harr_ros.model.orders import coordinates_of
from harr_ros.model.scenario import Scenario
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


def battery_problems(planner: Planner) -> dict[str, str]:
    """Return what an operator must see to, by the name of the thing."""
    batteries, scenario, problems = planner.batteries, planner.scenario, {}
    for cell, fault in batteries.faults.items():
        if cell not in batteries.closed:
            name, flag = _named(scenario, cell)
            problems[f"charger {name}"] = (
                f"did not charge {fault.robot}, so it is avoided; check it and the robot's "
                f"contacts, or take it out of service with `harr site close {flag}`"
            )
    for robot, charge in batteries.charges.items():
        if is_flat(planner, robot):
            cell = planner.roadmap.cell(planner.token.routes[robot].vertices[0])
            problems[f"{robot}'s charge"] = (
                f"flat, at {coordinates_of(scenario).show(cell)}; charge it there, or move it onto "
                "a charger"
            )
        elif charge.is_due and not _has_charger(planner):
            causes = (
                f"{_named(scenario, cell)[0]} {_cause(planner, cell)}"
                for cell in planner.fleet.chargers
            )
            problems[f"{robot}'s charge"] = (
                f"at {charge.level:.0%} it must charge, but {', '.join(causes)}; put a charger "
                "back in service"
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


def _named(scenario: Scenario, cell: Cell) -> tuple[str, str]:
    """Return a cell as the user knows it, and as `harr site` takes it."""
    coordinates = coordinates_of(scenario)
    position = ",".join(f"{axis:.10g}" for axis in coordinates.position(cell))
    name = next((name for name, at in coordinates.named.items() if at == cell), position)
    flag = "--node" if isinstance(coordinates, LaneCoordinates) else "--cell"
    # The command would read such a name as a position, or as a flag.
    word = position if "," in name or name.startswith("-") else name
    return name, f"{flag} {shlex.quote(word)}"
