"""A robot adapter whose robots are points that go where they are told."""

import math

from harr_ros.nodes.robots import Pose, RobotAdapter

STRIDE = 0.2  # Metres a call


class GlidingRobot(RobotAdapter):
    def __init__(self, node, name):
        super().__init__(node, name)
        start = node.scenario.fleets[node.spec.fleet].robots[name]
        self._pose = Pose(*node.scenario.floor.centre(start), 0.0)

    def pose(self):
        return self._pose

    def drive(self, line, pose):
        left = math.dist(pose.point, line.goal)
        share = min(1.0, STRIDE / left) if left else 1.0
        x, y = (at + share * (to - at) for at, to in zip(pose.point, line.goal, strict=True))
        self._pose = Pose(x, y, line.end.yaw)
        return left < 1e-6

    def stop(self):
        pass
