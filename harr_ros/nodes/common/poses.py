"""Cells and poses as ROS geometry in the map frame."""

import math

from geometry_msgs.msg import Point, Pose, Quaternion

from harr_ros.model.scenario import Floor
from harr_ros.model.units import Cell


def point_at(floor: Floor, cell: Cell) -> Point:
    x, y = floor.centre(cell)
    return Point(x=float(x), y=float(y))


def pose_message(x: float, y: float, yaw: float) -> Pose:
    return Pose(position=Point(x=float(x), y=float(y)), orientation=quaternion(yaw))


def quaternion(yaw: float) -> Quaternion:
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
