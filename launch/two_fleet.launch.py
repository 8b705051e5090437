"""Starts a site: the station manager, a planner for each fleet, and the simulator or drivers."""

import shutil
from functools import partial

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from harr_ros.nodes.common.settings import DESCRIPTIONS, Settings, convert_value, read_params_file
from harr_ros.nodes.common.site_nodes import (
    DEFAULT_NAMESPACE,
    NodeSpec,
    check_namespace,
    site_nodes,
)
from harr_ros.nodes.display.rviz import fitted_config
from harr_ros.resources import config_file

ARGUMENTS = {
    "params_file": (str(config_file("params.yaml")), "Parameters; launch arguments override them"),
    "namespace": (DEFAULT_NAMESPACE, "The namespace of all the site's nodes, topics and services"),
    "use_sim_time": ("false", "Take the time from /clock; always so in Gazebo and MuJoCo"),
    "rviz": ("false", "Open RViz on the site"),
    # Left empty, these come from the params file.
    **{name: ("", description) for name, description in DESCRIPTIONS.items()},
}


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start_nodes)])


def start_nodes(context) -> list[Node]:
    values = context.launch_configurations
    overrides = {name: values[name] for name in DESCRIPTIONS if values[name]}
    from_file = read_params_file(values["params_file"])
    settings = Settings.parse(from_file | overrides)
    simulated_time = convert_value("use_sim_time", values["use_sim_time"], bool)
    clock = {"use_sim_time": simulated_time or settings.physics}
    # A launch that is killed, even by SIGTERM, would leave its processes running.
    tied = shutil.which("setpriv") and not values.get("launch-prefix")
    prefix = "setpriv --pdeathsig TERM" if tied else None
    nodes = [
        Node(
            package="harr_ros",
            executable=node.executable,
            exec_name=node.executable,
            arguments=node.arguments(values["namespace"]),
            parameters=[values["params_file"], overrides | clock],
            prefix=prefix,
            output="screen",
            respawn=can_resume(node, settings),
            respawn_delay=1.0,
            on_exit=partial(on_exit, node, settings),
        )
        for node in site_nodes(settings)
    ]
    if convert_value("rviz", values["rviz"], bool):
        config = fitted_config(settings.load().floor, str(from_file.get("frame_id", "map")))
        rviz = Node(
            package="rviz2",
            executable="rviz2",
            exec_name="rviz2",
            namespace=check_namespace(values["namespace"]),
            arguments=["-d", str(config)],
            parameters=[clock],
            prefix=prefix,
        )
        # First, because launch leaves earlier nodes running if this package is missing.
        nodes.insert(0, rviz)
    return nodes


def can_resume(node: NodeSpec, settings: Settings) -> bool:
    """A driver can do without state. A physics engine would put its robots back at their starts."""
    if node.executable == "web":
        return bool(settings.web_token_file)  # Orders depend on it.
    if node.executable.endswith("_floor"):
        return False
    return node.executable == "driver" or settings.state_folder is not None


def on_exit(node: NodeSpec, settings: Settings, event, context) -> Shutdown | None:
    status, page = event.returncode, node.executable == "web"
    # The fleets go on without the page, unless it has refused its settings.
    goes_on = status != 2 if page else status < 0 and can_resume(node, settings)
    if goes_on or (context.is_shutdown and status not in (1, 2)):
        return None
    if status:
        # Only an exception makes `ros2 launch` exit with an error. It ends the other nodes too.
        raise RuntimeError(f"{node.name} ended with status {status}; see its message above")
    return Shutdown(reason=f"{node.name} has ended")
