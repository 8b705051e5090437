"""Runs a scenario in Gazebo Harmonic: its world and robots, the bridge, and the site's nodes."""

import shlex
from pathlib import Path
from tempfile import TemporaryDirectory

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import Action, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from harr_ros.errors import InputError
from harr_ros.nodes.settings import DESCRIPTIONS, Settings, convert_value, read_params_file
from harr_ros.resources import config_file
from harr_ros.simulation.gazebo import write_gazebo_files

ARGUMENTS = {
    "scenario": ("", f"{DESCRIPTIONS['scenario']}; unset for the params file's"),
    "params_file": (str(config_file("params.yaml")), "Parameters; radius also sizes the robots"),
    "gui": ("true", "Open Gazebo's window"),
}
# The world starts afresh each time, so stored state would not match it.
FIXED = {"robots": "diff_drive", "use_sim_time": "true", "state": "none"}


def generate_launch_description() -> LaunchDescription:
    """The other arguments of two_fleet.launch.py are passed on to it."""
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start_world)])


def start_world(context) -> list[Action]:
    values = context.launch_configurations
    from_file = read_params_file(values["params_file"])
    overrides = {name: values[name] for name in DESCRIPTIONS if values.get(name)}
    scenario = Settings.parse(from_file | overrides | FIXED).load()
    radius = convert_value("radius", from_file["radius"], float) if "radius" in from_file else None
    headless = [] if convert_value("gui", values["gui"], bool) else ["-s"]
    gazebo = share("ros_gz_sim") / "launch" / "gz_sim.launch.py"
    folder = TemporaryDirectory(prefix="harr_gazebo_")
    world, bridge = write_gazebo_files(scenario, Path(folder.name), radius)
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        # gz_args goes through a shell.
        include(gazebo, gz_args=shlex.join(["-r", *headless, str(world)]), on_exit_shutdown="true"),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(bridge)}],
            output="screen",
            on_exit=Shutdown(reason="the bridge has ended"),
        ),
        include(Path(__file__).with_name("two_fleet.launch.py"), **FIXED),
    ]


def share(package: str) -> Path:
    try:
        return Path(get_package_share_directory(package))
    except PackageNotFoundError:
        raise InputError(f"{package} is missing; install ros-$ROS_DISTRO-ros-gz") from None


def include(path: Path, **arguments: str) -> Action:
    source = PythonLaunchDescriptionSource(str(path))
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())
