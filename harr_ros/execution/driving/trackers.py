"""Chooses the path tracker for a site's floor."""

from dataclasses import replace

from harr_ros.execution.driving.grid_tracker import GridTracker
from harr_ros.execution.driving.lane_tracker import LaneTracker
from harr_ros.execution.driving.path_tracker import PathTracker
from harr_ros.model.lanes import Lanes
from harr_ros.model.scenario import Scenario


def make_tracker(scenario: Scenario, robot: str, radius: float, curves: bool) -> PathTracker:
    """`curves` says whether the robot can follow a track, or only a straight line."""
    floor, vehicle = scenario.floor, scenario.vehicles.get(robot)
    if isinstance(floor, Lanes):
        return LaneTracker(floor, replace(scenario.vehicles[robot], radius=radius), curves)
    return GridTracker(floor, radius, vehicle, curves)
