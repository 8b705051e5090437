"""Which nodes make up a site. The launch file, `harr up` and the tests all start this list."""

import re
from typing import NamedTuple

from harr_ros.errors import InputError
from harr_ros.nodes.common.settings import Settings

DEFAULT_NAMESPACE = "harr"
MANAGER = "station_manager"
NODE_TYPES = {
    MANAGER: "harr_ros.nodes.recording:RecordingManagerNode",
    "planner": "harr_ros.nodes.planner:PlannerNode",
    "simulator": "harr_ros.nodes.simulator:SimulatorNode",
    "driver": "harr_ros.nodes.robots.driver:DriverNode",
    "mujoco_floor": "harr_ros.nodes.worlds.mujoco:MujocoNode",
    "gazebo_floor": "harr_ros.nodes.worlds.gazebo:GazeboNode",
    "web": "harr_ros.nodes.web:WebNode",
}
"""Each executable in lib/harr_ros/, and the class that it runs."""
FLEET_NODES = ("planner", "driver")


class NodeSpec(NamedTuple):
    executable: str
    fleet: str = ""

    @property
    def name(self) -> str:
        """The node's name below the site's namespace."""
        return f"{self.fleet}/{self.executable}" if self.fleet else self.executable

    def arguments(self, namespace: str) -> list[str]:
        return [*filter(None, [self.fleet]), "--namespace", check_namespace(namespace)]


def site_nodes(settings: Settings) -> list[NodeSpec]:
    fleets = settings.load().fleets
    nodes = [NodeSpec(MANAGER), *(NodeSpec("planner", fleet) for fleet in fleets)]
    if settings.web:
        nodes.append(NodeSpec("web"))
    if settings.simulated:
        return [*nodes, NodeSpec("simulator")]
    if settings.physics:
        nodes.append(NodeSpec(f"{settings.robots}_floor"))
    return nodes + [NodeSpec("driver", fleet) for fleet in fleets]


def check_namespace(namespace: str) -> str:
    """Return a namespace in its absolute form."""
    absolute = "/" + namespace.strip("/")
    if not re.fullmatch(r"/|(/[A-Za-z_]\w{0,99}){1,10}", absolute, re.ASCII):
        raise InputError(
            f"namespace {namespace!r}: use ASCII letters, digits and underscores, with slashes "
            "between parts and no digit first"
        )
    return absolute
