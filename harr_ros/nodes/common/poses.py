"""Cells as ROS geometry in the map frame."""

import math

from geometry_msgs.msg import Point, Pose, Quaternion

from harr_ros.model.grid import Grid
from harr_ros.model.units import Cell


def point_at(grid: Grid, cell: Cell) -> Point:
    x, y = grid.centre(cell)
    return Point(x=x, y=y)


def pose_at(grid: Grid, cell: Cell, heading: float = 0.0) -> Pose:
    """`heading` is measured from the grid's rows, which the map's origin may rotate."""
    return Pose(position=point_at(grid, cell), orientation=quaternion(grid.origin[2] + heading))


def quaternion(yaw: float) -> Quaternion:
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
