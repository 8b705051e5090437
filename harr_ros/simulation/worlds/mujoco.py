"""A scenario's robots as wheeled bodies in MuJoCo, which reports every contact between them."""

import math
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Pose
from harr_ros.model.scenario import Scenario
from harr_ros.simulation.worlds.shapes import WALL_HEIGHT, Chassis, spawn_poses, walls

try:
    import mujoco
except ImportError as error:
    raise InputError(f"MuJoCo cannot be loaded ({error}); run: pip install mujoco") from None

_TIME_STEP = 0.005
_MOVED_MASS = 7.5  # Kilograms that each wheel must speed up, with its rotor.
_GRIP = 3.0  # m/s² that wheels with a friction of 1 make without spinning.
_FLOOR = 0  # The first geom.


class Physics:
    """Only the wheels' motors are commanded. Everything else follows from friction and inertia."""

    def __init__(self, scenario: Scenario, chassis: Mapping[str, Chassis]) -> None:
        self._chassis = chassis
        self._model = mujoco.MjModel.from_xml_string(_describe(scenario, chassis))
        self._data = mujoco.MjData(self._model)
        self._index = {name: index for index, name in enumerate(spawn_poses(scenario))}
        self._names = ["a wall", *self._index]
        self._owners = np.searchsorted(
            [self._model.body(f"{name}/base").id for name in self._index],
            self._model.geom_bodyid,
            side="right",
        )
        self.contacts: set[tuple[str, str]] = set()
        """Each pair that has ever touched: two robots, or "a wall" and a robot."""

    def pose(self, robot: str) -> Pose:
        x, y, _, w, _, _, z = self._data.qpos.reshape(len(self._index), -1)[self._index[robot], :7]
        return Pose(float(x), float(y), 2 * math.atan2(z, w))

    def velocity(self, robot: str) -> tuple[float, float]:
        """Return the forward speed and the turn rate."""
        rates = self._data.qvel.reshape(len(self._index), -1)[self._index[robot]]
        yaw = self.pose(robot).yaw
        return float(rates[0] * math.cos(yaw) + rates[1] * math.sin(yaw)), float(rates[5])

    def command(self, robot: str, speed: float, turn_rate: float) -> None:
        first, chassis = 2 * self._index[robot], self._chassis[robot]
        self._data.ctrl[first : first + 2] = [
            (speed - turn_rate * left) / chassis.wheel_radius for left in chassis.wheels.values()
        ]

    def advance(self, seconds: float) -> None:
        for _ in range(round(seconds / _TIME_STEP)):
            mujoco.mj_step(self._model, self._data)
            pairs = self._data.contact.geom
            for pair in pairs[pairs.min(axis=1) != _FLOOR]:
                first, second = sorted(self._owners[pair])
                self.contacts.add((self._names[first], self._names[second]))


def _add(parent: Element, tag: str, **attributes: str | float | tuple[float, ...]) -> Element:
    words = {
        key: " ".join(map(str, value)) if isinstance(value, tuple) else str(value)
        for key, value in attributes.items()
    }
    return SubElement(parent, tag, words)


def _describe(scenario: Scenario, chassis: Mapping[str, Chassis]) -> str:
    root = Element("mujoco")
    _add(root, "compiler", angle="radian")
    _add(root, "option", timestep=_TIME_STEP, integrator="implicitfast")
    world, motors = _add(root, "worldbody"), _add(root, "actuator")
    _add(world, "geom", type="plane", size=(0, 0, 1))
    for (x, y, yaw), length, width in walls(scenario.floor):
        half = (length / 2, width / 2, WALL_HEIGHT / 2)
        _add(world, "geom", type="box", size=half, pos=(x, y, half[2]), euler=(0, 0, yaw))
    for name, (x, y, yaw) in spawn_poses(scenario).items():
        position = (x, y, chassis[name].wheel_radius)
        base = _add(world, "body", name=f"{name}/base", pos=position, euler=(0, 0, yaw))
        _add_robot(base, motors, name, chassis[name])
    return tostring(root, encoding="unicode")


def _add_robot(base: Element, motors: Element, name: str, chassis: Chassis) -> None:
    _add(base, "freejoint")
    disc = (chassis.radius, chassis.height / 2)
    _add(base, "geom", type="cylinder", size=disc, mass=chassis.mass)
    for ahead in chassis.casters.values():
        # Priority makes the caster's lack of friction prevail over the floor's friction.
        size = chassis.caster_radius
        _add(base, "geom", size=size, pos=(ahead, 0, 0), mass=0, condim=1, priority=1)
    torque = _MOVED_MASS * chassis.rim_acceleration * chassis.wheel_radius
    friction = max(1.0, chassis.rim_acceleration / _GRIP)
    for side, left in chassis.wheels.items():
        wheel, joint = _add(base, "body", pos=(0, left, 0)), f"{name}/{side}"
        rotor = 2 * chassis.wheel_radius**2
        _add(wheel, "joint", name=joint, axis=(0, 1, 0), armature=rotor)
        _add(wheel, "geom", size=chassis.wheel_radius, mass=chassis.wheel_mass, friction=friction)
        gain = 200 * chassis.wheel_radius**2
        _add(motors, "velocity", joint=joint, kv=gain, forcerange=(-torque, torque))
