"""What a fleet's planner and its robots, simulated or real, say to each other.

Each record has a ROS message of the same name and fields, and the fields are explained there.
"""

from dataclasses import dataclass, field
from typing import Literal

from harr_ros.model.battery import UNKNOWN_CHARGE
from harr_ros.model.units import Cell
from harr_ros.stations.protocol import Operation

Fault = Literal["", "silent", "failed"]


@dataclass(slots=True)
class RobotObservation:
    name: str
    cell: Cell
    finished: str = ""
    fault: Fault = ""
    # Charge changes all the time, and the next step is soon enough for the planner to hear of it.
    charge: float = field(default=UNKNOWN_CHARGE, compare=False)
    charging: bool = False
    takes_orders: bool = False
    committed: bool = False
    handling: Literal["", "busy", "failed"] = ""


@dataclass(slots=True)
class Observations:
    step: int
    robots: list[RobotObservation]
    phase: float = field(default=0.0, compare=False)


@dataclass(slots=True)
class RobotCommand:
    name: str
    path: list[Cell]
    operations: list[Operation] = field(default_factory=list)
    halt: bool = False
    charge: bool = False
    horizon: list[Cell] = field(default_factory=list)
    removed: bool = False


@dataclass(slots=True)
class Commands:
    step: int
    robots: list[RobotCommand]
    planning_ms: float = 0.0
    phase: float = 0.0
