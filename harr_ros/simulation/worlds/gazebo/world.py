"""Describes a scenario to Gazebo: a world with the robots, and the topics for ros_gz's bridge."""

import math
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import yaml

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.robot_executor import PERIOD
from harr_ros.execution.driving.steering import Limits
from harr_ros.execution.driving.trackers import robot_radius
from harr_ros.model.lanes import Lanes
from harr_ros.model.polyline import between, heading
from harr_ros.model.scenario import Floor, Scenario
from harr_ros.simulation.worlds.shapes import WALL_HEIGHT, Chassis, spawn_poses, walls

Colour = tuple[float, float, float]

_FLEET_COLOURS = ((0.0, 0.45, 0.7), (0.9, 0.6, 0.0), (0.0, 0.6, 0.5), (0.8, 0.5, 0.65))
_FLOOR, _WALL, _DOCK, _TYRE = (0.9, 0.9, 0.9), (0.4, 0.4, 0.4), (0.95, 0.9, 0.25), (0.1, 0.1, 0.1)
_LANE_WIDTH, _DOCK_WIDTH, _MARGIN = 0.1, 1.0, 3.0  # Metres, on a site with lanes


def write_gazebo_files(scenario: Scenario, folder: Path, radius: float | None) -> tuple[Path, Path]:
    """Return the paths of the world and of the bridge's configuration."""
    limits = {robot: Limits.of(vehicle) for robot, vehicle in scenario.vehicles.items()}
    chassis = {
        robot: Chassis(robot_radius(scenario, robot, radius), limits.get(robot))
        for robot in scenario.fleet_of
    }
    world, bridge = folder / "world.sdf", folder / "bridge.yaml"
    for path in filter(Path.exists, (world, bridge)):
        raise InputError(f"{path}: exists already; remove it, or name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    world.write_text(describe_world(scenario, chassis))
    bridge.write_text(describe_bridge(scenario))
    return world, bridge


def describe_bridge(scenario: Scenario, prefix: str = "") -> str:
    """With a prefix, the ROS topics lie below it, for a floor node that makes /clock itself."""
    topics = [] if prefix else [("/clock", "rosgraph_msgs", "Clock", "GZ_TO_ROS")]
    for robot in spawn_poses(scenario):
        topics.append((f"/{robot}/odom", "nav_msgs", "Odometry", "GZ_TO_ROS"))
        topics.append((f"/{robot}/cmd_vel", "geometry_msgs", "Twist", "ROS_TO_GZ"))
    entries = [
        {
            "ros_topic_name": prefix + topic,
            "gz_topic_name": topic,
            "ros_type_name": f"{package}/msg/{kind}",
            "gz_type_name": f"gz.msgs.{kind}",
            "direction": direction,
        }
        for topic, package, kind, direction in topics
    ]
    return yaml.safe_dump(entries, sort_keys=False)


def _add(parent: Element, tag: str, content: Any = None, /, **attributes: str) -> Element:
    """Add an element. A mapping becomes its children, and a tuple a row of numbers."""
    element = SubElement(parent, tag, attributes)
    if isinstance(content, Mapping):
        for key, value in content.items():
            _add(element, key, value)
    elif isinstance(content, tuple):
        element.text = " ".join(f"{number:.10g}" for number in content)
    elif content is not None:
        element.text = str(content)
    return element


def _add_system(parent: Element, system: str, settings: Mapping[str, Any] | None = None) -> None:
    name = f"gz::sim::systems::{system.title().replace('-', '')}"
    _add(parent, "plugin", settings, filename=f"gz-sim-{system}-system", name=name)


def _placed(pose: Pose, z: float) -> tuple[float, ...]:
    return pose.x, pose.y, z, 0, 0, pose.yaw


def _add_visual(link: Element, name: str, shape: Mapping[str, Any], colour: Colour) -> None:
    material = {"ambient": (*colour, 1), "diffuse": (*colour, 1)}
    _add(link, "visual", {**shape, "material": material}, name=f"{name}_visual")


def _add_solid(link: Element, name: str, shape: Mapping[str, Any], colour: Colour) -> Element:
    _add_visual(link, name, shape, colour)
    return _add(link, "collision", shape, name=f"{name}_collision")


def describe_world(scenario: Scenario, chassis: Mapping[str, Chassis]) -> str:
    root = Element("sdf", version="1.9")
    world = _add(root, "world", name="harr")
    _add(
        world,
        "physics",
        {"max_step_size": 0.005, "real_time_factor": 1},
        name="5ms",
        type="ignored",
    )
    for system in ("physics", "user-commands", "scene-broadcaster"):
        _add_system(world, system)
    # Robots' names start with a letter, so they cannot clash with these.
    _add(world, "light", {"direction": (-0.3, 0.2, -1)}, name="0_sun", type="directional")
    _add_site(_add(world, "model", {"static": "true"}, name="0_site"), scenario)
    _add_window(_add(world, "gui"), scenario.floor)
    poses = spawn_poses(scenario)
    for number, fleet in enumerate(scenario.fleets.values()):
        for name in fleet.robots:
            # The odometry is the model's pose, so the model's origin is the middle of the axle.
            pose = _placed(poses[name], chassis[name].wheel_radius)
            model = _add(world, "model", {"pose": pose}, name=name)
            _add_body(model, chassis[name], _FLEET_COLOURS[number % len(_FLEET_COLOURS)])
            _add_drive(model, name, chassis[name])
    indent(root)
    return tostring(root, encoding="unicode") + "\n"


def _extent(floor: Floor) -> tuple[Pose, tuple[float, float]]:
    """Return the middle of the site, and its size."""
    if isinstance(floor, Lanes):
        xs, ys = zip(*(point for lane in floor.lanes for point in floor.line(lane)), strict=True)
        origin = Pose(min(xs) - _MARGIN, min(ys) - _MARGIN, 0.0)
        size = max(xs) + _MARGIN - origin.x, max(ys) + _MARGIN - origin.y
    else:
        origin = Pose(*floor.origin)
        size = floor.width * floor.cell_size, floor.height * floor.cell_size
    return origin.compose(Pose(size[0] / 2, size[1] / 2, 0.0)), size


def _add_window(gui: Element, floor: Floor) -> None:
    """Gazebo's own window looks at the origin, and the site may be far from there."""
    middle, (width, depth) = _extent(floor)
    height = 0.5 * max(width, 1.3 * depth) + 1
    x, y, yaw = middle.compose(Pose(0.0, -0.5 * height, math.pi / 2))
    scene = {"engine": "ogre2", "scene": "scene", "ambient_light": (0.5, 0.5, 0.5)}
    scene |= {"background_color": (0.8, 0.8, 0.8), "camera_pose": (x, y, height, 0, 1.15, yaw)}
    pausing = {"play_pause": "true", "start_paused": "false", "use_event": "true"}
    panel = {"state": "floating", "width": 5, "height": 5}
    for name, settings, place in (
        ("MinimalScene", scene, {"state": "docked"}),
        ("GzSceneManager", {}, panel),
        ("InteractiveViewControl", {}, panel),
        ("WorldControl", pausing, panel | {"width": 200, "height": 72}),
    ):
        look = _add(_add(gui, "plugin", settings, filename=name, name=name), "gz-gui")
        _add(look, "property", "false", key="showTitleBar", type="bool")
        for key, value in place.items():
            _add(look, "property", value, key=key, type="string" if key == "state" else "double")


def _add_site(model: Element, scenario: Scenario) -> None:
    floor, link = scenario.floor, _add(model, "link", name="site")
    middle, size = _extent(floor)
    plane = {"plane": {"normal": (0, 0, 1), "size": size}}
    _add_solid(link, "floor", {"pose": _placed(middle, 0), "geometry": plane}, _FLOOR)
    for number, (centre, length, width) in enumerate(walls(floor)):
        box = {"box": {"size": (length, width, WALL_HEIGHT)}}
        shape = {"pose": _placed(centre, WALL_HEIGHT / 2), "geometry": box}
        _add_solid(link, f"wall_{number}", shape, _WALL)
    lines = map(floor.line, floor.lanes) if isinstance(floor, Lanes) else ()
    for number, ends in enumerate(ends for line in lines for ends in pairwise(line)):
        pose = _placed(Pose(*between(*ends, 0.5), heading(*ends)), 0)
        stripe = {"box": {"size": (math.dist(*ends), _LANE_WIDTH, 0.001)}}
        _add_visual(link, f"lane_{number}", {"pose": pose, "geometry": stripe}, _WALL)
    side = _DOCK_WIDTH if isinstance(floor, Lanes) else floor.cell_size
    tile = {"box": {"size": (side, side, 0.002)}}
    for number, dock in enumerate(scenario.station_at):
        pose = _placed(Pose(*floor.centre(dock), middle.yaw), 0)
        _add_visual(link, f"dock_{number}", {"pose": pose, "geometry": tile}, _DOCK)


def _inertial(mass: float, level: float, upright: float) -> dict[str, Any]:
    """`level` and `upright` are the squared radii of gyration about such axes."""
    inertia = {"ixx": mass * level, "iyy": mass * level, "izz": mass * upright}
    return {"mass": mass, "inertia": inertia}


def _add_body(model: Element, chassis: Chassis, colour: Colour) -> None:
    level = chassis.radius**2 / 4 + chassis.height**2 / 12
    inertial = _inertial(chassis.mass, level, chassis.radius**2 / 2)
    base = _add(model, "link", {"inertial": inertial}, name="base_link")
    disc = {"cylinder": {"radius": chassis.radius, "length": chassis.height}}
    _add_solid(base, "disc", {"geometry": disc}, colour)
    for end, ahead in chassis.casters.items():
        ball = {"sphere": {"radius": chassis.caster_radius}}
        caster = _add_solid(base, end, {"pose": (ahead, 0, 0, 0, 0, 0), "geometry": ball}, colour)
        _add(caster, "surface", {"friction": {"ode": {"mu": 0, "mu2": 0}}})
    gyration = 0.4 * chassis.wheel_radius**2
    for side, left in chassis.wheels.items():
        wheel = _add(model, "link", {"pose": (0, left, 0, 0, 0, 0)}, name=f"{side}_wheel")
        _add(wheel, "inertial", _inertial(chassis.wheel_mass, gyration, gyration))
        _add_solid(wheel, "tyre", {"geometry": {"sphere": {"radius": chassis.wheel_radius}}}, _TYRE)
        joint = {"parent": "base_link", "child": f"{side}_wheel", "axis": {"xyz": (0, 1, 0)}}
        _add(model, "joint", joint, name=f"{side}_axle", type="revolute")


def _add_drive(model: Element, name: str, chassis: Chassis) -> None:
    acceleration = max(3, chassis.rim_acceleration)
    drive = {
        "left_joint": "left_axle",
        "right_joint": "right_axle",
        "wheel_separation": chassis.wheel_separation,
        "wheel_radius": chassis.wheel_radius,
        "min_linear_acceleration": -acceleration,
        "max_linear_acceleration": acceleration,
        "topic": f"/{name}/cmd_vel",
        # This odometry starts at the spawn pose and drifts, so it is kept off the bridged topic.
        "odom_topic": f"/{name}/wheel_odom",
    }
    _add_system(model, "diff-drive", drive)
    # Despite its name, this system gives the true pose of the model, with no noise or drift.
    odometry = {
        "odom_topic": f"/{name}/odom",
        "odom_frame": "map",
        "robot_base_frame": f"{name}/base_link",
        "odom_publish_frequency": round(1 / PERIOD),
    }
    _add_system(model, "odometry-publisher", odometry)
