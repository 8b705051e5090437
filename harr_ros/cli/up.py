"""`harr up`: run all the ROS nodes of a site in one process."""

import argparse
import os
import sys
from pathlib import Path

from harr_ros.cli.ros import add_ros_arguments
from harr_ros.cli.running import add_run_arguments, print_summary, progress_bar
from harr_ros.errors import InputError
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.common.settings import DESCRIPTIONS, Settings, read_params_file
from harr_ros.nodes.common.site_nodes import site_nodes
from harr_ros.nodes.manager import ManagerNode
from harr_ros.nodes.process import run_nodes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_arguments(parser, "until Ctrl-C")
    # What is not given here may come from the params file.
    parser.set_defaults(scenario=None, seed=None, warmup=None, delay=None)
    add = parser.add_argument
    add("--step-time", type=float, metavar="SECONDS", help=DESCRIPTIONS["step_time"])
    add("--robots", metavar="KIND", help=DESCRIPTIONS["robots"])
    add("--state", metavar="DIR", help=DESCRIPTIONS["state"])
    add("--web", action="store_true", default=None, help=DESCRIPTIONS["web"])
    add("--web-host", metavar="HOST", help=DESCRIPTIONS["web_host"])
    add("--web-port", type=int, metavar="PORT", help=DESCRIPTIONS["web_port"])
    add("--web-token-file", metavar="FILE", help=DESCRIPTIONS["web_token_file"])
    add("--web-url", metavar="URL", help=DESCRIPTIONS["web_url"])
    add("--no-gui", dest="gui", action="store_false", default=None, help="no window for Gazebo")
    add("--params", type=Path, metavar="FILE", help="a ROS params file; flags override it")
    add("--network", action="store_true", help="let other hosts see and command the site")
    add_ros_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.web_token_file == "":  # As from a shell variable that is not set
        raise InputError("--web-token-file is empty; name the file that holds the token")
    flags = vars(arguments) | {"stall": ",".join(arguments.stall) or None}
    overrides: dict[str, object] = {
        name: str(flags[name]) for name in DESCRIPTIONS if flags.get(name) is not None
    }
    from_file = read_params_file(arguments.params) if arguments.params else {}
    settings = Settings.parse(from_file | overrides)
    if settings.physics:
        overrides["use_sim_time"] = True
    specs = site_nodes(settings)
    _confine(arguments.network)
    # Log lines would tear the progress bar, which says the same.
    ros_arguments = ["--log-level", "warn"] if sys.stderr.isatty() else []
    ros_arguments += ["--params-file", str(arguments.params)] if arguments.params else []

    def watch(nodes: list[HarrNode]) -> None:
        node = next(node for node in nodes if isinstance(node, ManagerNode))
        show(node.manager.now, node.manager.ledger.counts["done"], node.health.backlog)

    with progress_bar(settings.load(), settings.length.steps) as show:
        summary = run_nodes(
            specs, arguments.namespace, overrides, ros_arguments + arguments.ros_args, watch
        )
    if summary:
        print_summary(summary, arguments)


def _confine(network: bool) -> None:
    """Sourcing ROS sets the range to SUBNET, so the environment alone cannot open the site."""
    if not network:
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        os.environ.pop("ROS_STATIC_PEERS", None)
        if os.environ.get("ROS_DISTRO") == "humble":
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
