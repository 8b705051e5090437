"""`robots:=diff_drive`: steers a robot from its `odom` to its `cmd_vel`."""

from geometry_msgs.msg import Twist, TwistStamped

from harr_ros.execution.driving.geometry import Line, Pose
from harr_ros.execution.driving.robot_executor import PERIOD
from harr_ros.execution.driving.steering import BRISK, GENTLE, Steering
from harr_ros.execution.driving.track import Track
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.robots.adapter import RobotAdapter
from harr_ros.nodes.robots.localisation.odometry import Localiser


class DiffDrive(RobotAdapter):
    keeps_speed_limits = True

    def __init__(self, node: HarrNode, name: str) -> None:
        super().__init__(node, name)
        parameters = self.parameters
        self._localiser = Localiser(parameters, "world", steered=True)
        limits = parameters.limits()
        self._steering = Steering(limits, PERIOD, BRISK if self.track_vehicle else GENTLE)
        if self.track_vehicle:
            self.track_vehicle = limits.applied_to(self.track_vehicle)
            # A subclass that has a `drive` of its own must still be called through it.
            self.follows_curves = type(self).drive is DiffDrive.drive
        self._stamped = parameters.get("stamped", False, "Send TwistStamped rather than Twist")
        topic = parameters.ros_name("cmd_vel_topic", "/{robot}/cmd_vel", "The robot's speeds")
        self._speeds = node.create_publisher(TwistStamped if self._stamped else Twist, topic, 1)

    def pose(self) -> Pose | None:
        return self._localiser.pose()

    def drive(self, line: Line, pose: Pose) -> bool:
        return self._steer(Track(*line, self.lane_speed_limit), pose)

    def drive_track(self, track: Track, pose: Pose) -> bool:
        return self._steer(track, pose) if self.follows_curves else super().drive_track(track, pose)

    def _steer(self, track: Track, pose: Pose) -> bool:
        freshness, now = self._localiser.freshness, self.node.seconds()
        arrived = self._steering.steer(track, pose, freshness.age(now))
        if not arrived:
            freshness.driven(now)
        self._publish()
        return arrived

    def stop(self) -> None:
        self._steering.stop()
        self._publish()

    def _publish(self) -> None:
        twist = Twist()
        twist.linear.x, twist.angular.z = self._steering.speed, self._steering.turn_rate
        if self._stamped:
            twist = TwistStamped(twist=twist)
            twist.header.stamp = self.node.get_clock().now().to_msg()
            twist.header.frame_id = "base_link"
        self._speeds.publish(twist)
