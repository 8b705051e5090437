"""`harr node`: run one ROS node. The executables in lib/harr_ros/ are short for this."""

import argparse

from harr_ros.cli.ros import add_ros_arguments
from harr_ros.errors import InputError
from harr_ros.nodes.common.settings import DESCRIPTIONS
from harr_ros.nodes.common.site_nodes import FLEET_NODES, NODE_TYPES, NodeSpec, check_namespace
from harr_ros.nodes.process import run_nodes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("node", choices=NODE_TYPES, metavar="NODE", help=", ".join(NODE_TYPES))
    parser.add_argument("fleet", nargs="?", default="", metavar="FLEET", help="for a fleet's node")
    add_ros_arguments(parser)
    parser.epilog = (
        "Give every node of a site the same parameters, by --ros-args -p NAME:=VALUE or "
        f"--ros-args --params-file FILE: {', '.join(DESCRIPTIONS)}."
    )


def run(arguments: argparse.Namespace) -> None:
    spec = NodeSpec(arguments.node, arguments.fleet)
    if (spec.executable in FLEET_NODES) != bool(spec.fleet):
        fix = "takes no fleet" if spec.fleet else "needs its fleet's name, such as `upstream`"
        raise InputError(f"a {spec.executable} node {fix}")
    check_namespace(spec.fleet)
    if summary := run_nodes([spec], arguments.namespace, {}, arguments.ros_args):
        print(summary.describe())
