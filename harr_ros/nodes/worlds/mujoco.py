"""`robots:=mujoco`: steps MuJoCo's wheeled bodies in turn with their drivers."""

import time

import numpy as np

from harr_ros.errors import InputError
from harr_ros.execution.driving.robot_executor import PERIOD
from harr_ros.nodes.common.base import Start
from harr_ros.nodes.worlds.physics import Motion, PhysicsNode
from harr_ros.simulation.worlds.mujoco import Physics

_PATIENCE = 0.25  # Seconds that time stands still for a driver's answer.


class MujocoNode(PhysicsNode):
    def __init__(self, start: Start) -> None:
        super().__init__(start, "mujoco")
        self._pace = self.declare("real_time_factor", 5.0, "Top pace of the clock; 0 for flat out")
        weakest = self.declare(
            "weakest_motor",
            1.0 if self.scenario.vehicles else 0.5,
            "The share of its commanded speeds that a fleet's last robot makes",
        )
        if self._pace < 0 or not 0 < weakest <= 1:
            raise InputError("give a real_time_factor of 0 or more, and a weakest_motor in (0, 1]")
        self._strengths = {
            robot: float(share)
            for robots in (fleet.robots for fleet in self.scenario.fleets.values())
            for robot, share in zip(robots, np.linspace(1, weakest, len(robots)), strict=True)
        }
        self._physics = Physics(self.scenario, self.chassis)
        self._awaited: set[str] = set()

    def simulate(self) -> None:
        while True:
            due = time.monotonic() + (self._pace and PERIOD / self._pace)
            self._advance()
            self.publish()
            # Waiting for the drivers keeps their control loops the same on a busy machine.
            self._awaited = set(self.chassis)
            self.spin_until(lambda: not self._awaited, _PATIENCE)
            if (left := due - time.monotonic()) > 0:
                self.spin_until(timeout=left)

    def commanded(self, robot: str) -> None:
        self._awaited.discard(robot)

    def _advance(self) -> None:
        physics = self._physics
        for robot, share in self._strengths.items():
            speed, turn_rate = self.speeds(robot)
            physics.command(robot, share * speed, share * turn_rate)
        physics.advance(PERIOD)
        motions = {r: Motion(physics.pose(r), *physics.velocity(r)) for r in self.chassis}
        self.observe(self.now + PERIOD, motions, physics.contacts)
