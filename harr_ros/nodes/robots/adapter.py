"""The interface between the driver and one robot. docs/robots.md has an example."""

import math
from abc import ABC, abstractmethod

from harr_ros.execution.driving.geometry import Line, Pose
from harr_ros.execution.driving.robot_executor import BatteryReading
from harr_ros.execution.driving.track import Track
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.robots.battery import BatteryTopic, ChargingSwitch
from harr_ros.nodes.robots.handling import Handling
from harr_ros.nodes.robots.parameters import RobotParameters
from harr_ros.stations.protocol import Operation


class RobotAdapter(ABC):
    """Its methods are called 20 times a second, on the node's one thread, and must not block.

    `__init__` may create topics and clients on `node`, but must not command the robot.
    Those that command raise RobotError on failure; the robot is then stopped, and asked again.
    """

    follows_curves = False
    """Whether `drive_track` takes tracks with arcs, speed limits and reversing."""
    keeps_speed_limits = False
    """Whether `drive` keeps to `lane_speed_limit`. If not, a slow lane brings a warning."""
    # With two underscores, these cannot clash with the attributes of an adapter.
    __battery: BatteryTopic | None = None
    __charging: ChargingSwitch | None = None

    def __init__(self, node: HarrNode, name: str) -> None:
        self.node, self.name = node, name
        self.parameters = RobotParameters(node, name)
        self.track_vehicle = node.scenario.vehicles.get(name)
        """What its tracks are laid out for. None on a site without vehicles."""
        self.lane_speed_limit = math.inf
        """Of the line that `drive` is given, in m/s."""
        self._handling = Handling(self.parameters)
        self.handling_patience = self._handling.patience
        """Returns the seconds after which a load or unload that has not ended is in doubt."""
        self._warned_of_speed = False
        if uses_battery(self):
            self.__battery = BatteryTopic(self.parameters)
            self.__charging = ChargingSwitch(self.parameters)

    @abstractmethod
    def pose(self) -> Pose | None:
        """Return where the robot is in the map frame, or None if that is not freshly known."""

    @abstractmethod
    def drive(self, line: Line, pose: Pose) -> bool:
        """Turn on the spot and follow a line. Return True once the robot stands at its goal.

        The goal moves on along the line as more cells are granted.
        """

    def drive_track(self, track: Track, pose: Pose) -> bool:
        """Follow a track, as `drive` follows a line. Without `follows_curves` it is straight."""
        self.lane_speed_limit = limit = track.sections[0].speed
        is_slow = self.track_vehicle and limit < self.track_vehicle.speed
        if is_slow and not (self.keeps_speed_limits or self._warned_of_speed):
            self._warned_of_speed = True
            self.node.get_logger().warning(
                f"robot {self.name}: {type(self).__name__} may drive faster than a lane's limit of "
                f"{limit:g} m/s; keep to self.lane_speed_limit in drive(), and set "
                "keeps_speed_limits = True"
            )
        return self.drive(track.line, pose)

    @abstractmethod
    def stop(self) -> None:
        """Stop, or stay stopped. This is also the first call that commands, and the last."""

    def handle(self, operation: Operation) -> bool:
        """Load or unload. Return True once that is done, also if it was before a restart."""
        return self._handling.advance(operation)

    def read_battery(self) -> BatteryReading:
        """Return what the robot reports of its battery."""
        return self.__battery.read() if self.__battery else BatteryReading()

    def start_charging(self) -> bool:
        """Begin to charge, on a charger. Return True once that has begun."""
        return not self.__charging or self.__charging.turn(on=True)

    def stop_charging(self) -> bool:
        """Return True once the robot may drive. This is also called if it is not charging."""
        return not self.__charging or self.__charging.turn(on=False)


def uses_battery(robot: RobotAdapter) -> bool:
    """On a site without batteries, a user's adapter may have its own use for their names."""
    return bool(robot.node.scenario.batteries) or type(robot).__module__.startswith("harr_ros.")
