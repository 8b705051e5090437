"""Runs a scenario in Gazebo: two_fleet.launch.py, with a floor node that starts the world."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

# The world starts afresh each time, so stored state would not match it.
FIXED = {"robots": "gazebo", "state": "none"}


def generate_launch_description() -> LaunchDescription:
    """The other arguments of two_fleet.launch.py are passed on to it."""
    site = PythonLaunchDescriptionSource(str(Path(__file__).with_name("two_fleet.launch.py")))
    return LaunchDescription([IncludeLaunchDescription(site, launch_arguments=FIXED.items())])
