"""Starts a site: the station manager, a planner for each fleet, and the simulator or drivers."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from harr_ros.nodes.roster import DEFAULT_NAMESPACE, check_namespace, roster
from harr_ros.nodes.rviz import fitted_config
from harr_ros.nodes.settings import DESCRIPTIONS, Settings, convert_value, read_params_file
from harr_ros.resources import config_file

ARGUMENTS = {
    "params_file": (str(config_file("params.yaml")), "Parameters; launch arguments override them"),
    "namespace": (DEFAULT_NAMESPACE, "The namespace of all the site's nodes, topics and services"),
    "use_sim_time": ("false", "Take the time from /clock"),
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
    clock = {"use_sim_time": convert_value("use_sim_time", values["use_sim_time"], bool)}
    respawn = settings.state_folder is not None

    def on_exit(event, context):
        # A node that ends by itself has finished the run or refused it; one that was killed can
        # go on from its state.
        if not (context.is_shutdown or (respawn and event.returncode < 0)):
            return Shutdown(reason=f"{event.process_name} has ended")
        return None

    nodes = [
        Node(
            package="harr_ros",
            executable=node.executable,
            arguments=node.arguments(values["namespace"]),
            parameters=[values["params_file"], overrides | clock],
            output="screen",
            # The fleets go on without the page.
            respawn=respawn and node.executable != "web",
            respawn_delay=1.0,
            on_exit=None if node.executable == "web" else on_exit,
        )
        for node in roster(settings)
    ]
    if convert_value("rviz", values["rviz"], bool):
        config = fitted_config(settings.load().grid, str(from_file.get("frame_id", "map")))
        rviz = Node(
            package="rviz2",
            executable="rviz2",
            namespace=check_namespace(values["namespace"]),
            arguments=["-d", str(config)],
            parameters=[clock],
        )
        # First, because launch leaves earlier nodes running if this package is missing.
        nodes.insert(0, rviz)
    return nodes
