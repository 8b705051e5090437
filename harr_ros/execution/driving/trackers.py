"""Chooses the path tracker for a site's floor, and the radius that a robot has on it."""

from dataclasses import replace

from harr_ros.errors import InputError
from harr_ros.execution.driving.grid_tracker import USUAL_RADIUS_IN_CELLS, GridTracker
from harr_ros.execution.driving.lane_tracker import LaneTracker
from harr_ros.execution.driving.path_tracker import PathTracker
from harr_ros.model.grid import radius_problem
from harr_ros.model.lanes import Lanes
from harr_ros.model.scenario import Scenario
from harr_ros.model.vehicle import Vehicle


def make_tracker(
    scenario: Scenario, robot: str, radius: float, curves: bool, vehicle: Vehicle | None = None
) -> PathTracker:
    """`curves` says whether the robot can follow a track, or only a straight line.

    `vehicle` has the robot's limits, where they differ from the scenario's.
    """
    floor = scenario.floor
    if isinstance(floor, Lanes):
        vehicle = replace(vehicle or scenario.vehicles[robot], radius=radius)
        return LaneTracker(floor, vehicle, curves)
    return GridTracker(floor, radius, vehicle or scenario.vehicles.get(robot), curves)


def robot_radius(scenario: Scenario, robot: str, given: float | None = None) -> float:
    """Return the radius that is given if the floor has room for it, or else the scenario's."""
    floor, vehicle = scenario.floor, scenario.vehicles.get(robot)
    usual = vehicle.radius if vehicle else USUAL_RADIUS_IN_CELLS * scenario.grid.cell_size
    radius = usual if given is None else given
    if not isinstance(floor, Lanes):
        if problem := radius_problem(radius, floor.cell_size):
            raise InputError(f"{robot}: {problem}")
    elif not 0 < radius <= usual:
        raise InputError(
            f"{robot}: radius {radius:g}: the lanes keep robots apart by their vehicles' radii; "
            f"give a radius above 0 and at most {usual:g}, or raise `vehicle.radius` in "
            f"{scenario.name}"
        )
    return radius
