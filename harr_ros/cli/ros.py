"""The options of every command that joins ROS."""

import argparse

from harr_ros.nodes.common.site_nodes import DEFAULT_NAMESPACE


def add_ros_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--namespace",
        default=DEFAULT_NAMESPACE,
        metavar="NAME",
        help=f"the site's ROS namespace (default {DEFAULT_NAMESPACE})",
    )
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="pass all that follows to ROS, such as -p NAME:=VALUE",
    )
