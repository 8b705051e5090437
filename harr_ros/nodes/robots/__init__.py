"""The driver node, and the adapters through which it reaches each kind of robot."""

from harr_ros.execution.driving.geometry import Line, Pose
from harr_ros.execution.driving.robot_executor import BatteryReading, RobotError
from harr_ros.nodes.robots.adapter import RobotAdapter

__all__ = ["BatteryReading", "Line", "Pose", "RobotAdapter", "RobotError"]
