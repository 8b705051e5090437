"""Cells, poses and stamps to and from ROS messages."""

import math
from typing import Any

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


def yaw_of(q: Quaternion) -> float:
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)


def stamp_seconds(message: Any) -> float:
    return float(message.header.stamp.sec + message.header.stamp.nanosec / 1e9)
