"""Misspelt parameters and sections are refused, and those of other nodes and adapters are not."""

import re
from pathlib import Path

import pytest
from harr_ros.msg import Presence
from helpers import ROOT, TESTS

from harr_ros.nodes.common.spelling import NODE_PARAMETERS, ROBOT_PARAMETERS

SITE = """\
/**:
  ros__parameters:
    scenario: small.yaml
    robots: diff_drive
    start_timeout: 0.1
    steps: 1
    step_time: 0.1
"""
ADAPTER = """
from helpers.gliding import GlidingRobot

class Robot(GlidingRobot):
    def __init__(self, node, name):
        super().__init__(node, name)
        self.parameters.get("max_speeds", 1.0, "")
        if not node.has_parameter("gripper.radius"):
            node.declare_parameter("gripper.radius", 1.0)

    def pose(self):
        self.parameters.get("patience", 1.0, "")
        return super().pose()
"""


def write(processes, text):
    (processes.folder / "site.yaml").write_text(SITE + text.replace("NS", processes.namespace))


def section(name, line="max_speed: 0.1"):
    return f"{name}:\n  ros__parameters:\n    {line}\n"


def node(processes, *words):
    return processes.harr("node", *words, "--ros-args", "--params-file", "site.yaml")


@pytest.mark.parametrize("words", [(), ("station_manager",), ("driver", "downstream")])
def test_every_typo_is_named_with_its_line_and_the_nearest_name(processes, words):
    names = ["max_sped", "raduis", "upstream3.max_speed", "upstream_9.max_speed", "upstream_1.sped"]
    write(processes, "".join(f"    {name}: 0.1\n" for name in names))
    process = node(processes, *words) if words else processes.harr("up", "--params", "site.yaml")
    log = process.finish(2).log
    assert "site.yaml:8: parameter 'max_sped': no such name; did you mean 'max_speed'?" in log
    assert "site.yaml:9: parameter 'raduis': no such name; did you mean 'radius'?" in log
    assert "'upstream3.max_speed': no such robot; did you mean 'upstream_3'?" in log
    assert "'upstream_9.max_speed': no such robot" in log
    assert "'upstream_1.sped': no such name" in log


def test_a_typo_on_the_command_line_is_refused(processes):
    process = processes.harr("node", "simulator", "--ros-args", "-p", "sead:=3")
    assert "parameter 'sead': no such name; did you mean 'seed'?" in process.finish(2).log


def test_misspelt_sections_are_refused(processes):
    names = ["/NS/upstream/drivr", "/NS/upstrem/driver", "/NS/driver", "/**/planer"]
    write(processes, "".join(map(section, names)))
    log, root = node(processes, "station_manager").finish(2).log, f"/{processes.namespace}"
    assert "site.yaml:8: section" in log and f"did you mean '{root}/upstream/driver'?" in log
    assert log.count("is for no node of this site") == len(names) and "WARN" not in log


def test_what_may_be_for_others_is_not_refused(processes):
    text = "    belt_port: 7\n    action_timeout: 3\n    upstream_1: {max_speed: 0.2}\n"
    text += section("/NS/belt", "max_sped: 1") + section("/**/planner_server") + section("driver")
    text += (
        section("/NS/*/driver") + "NS:\n  upstream: {driver: {ros__parameters: {radius: 0.2}}}\n"
    )
    write(processes, text)
    log = processes.harr("up", "--params", "site.yaml").finish().log
    assert "'belt_port' is ignored" in log and "'action_timeout' has no effect" in log
    assert re.findall("section '(.*?)'", log) == ["/driver"] and "max_spe" not in log


def test_an_adapter_of_one_fleet_may_take_any_name(processes, probe, tmp_path, monkeypatch):
    (tmp_path / "acme.py").write_text(ADAPTER)
    monkeypatch.setenv("PYTHONPATH", str(TESTS), prepend=":")
    text = "    max_speeds: 2\n    gripper.radius: 0.1\n    upstream_1.patience: 3\n"
    acme = section("/NS/upstream/driver", "robots: acme:Robot")
    write(processes, text + acme)
    roles = [["station_manager"], ["driver", "downstream"], ["driver", "upstream"]]
    nodes, present = (
        [node(processes, *words) for words in roles],
        probe.listen(Presence, "presence"),
    )
    probe.spin_until(lambda: len({p.node for p in present}) == 3 or any(n.poll() for n in nodes))
    assert not [n.log for n in nodes if n.poll()]
    processes.end_all()
    processes.harr("up", "--params", "site.yaml").finish()
    write(processes, text + "    raduis: 0.2\n" + acme)
    assert "did you mean 'radius'?" in node(processes, "driver", "upstream").finish(2).log


def test_every_node_knows_the_parameters_of_every_other():
    source = "".join(map(Path.read_text, ROOT.glob("harr_ros/nodes/**/*.py")))
    for_robots = re.findall(
        r'parameters\.(?:get|positive|choice|frame|ros_name)\(\s*"(\w+)"', source
    )
    assert for_robots and set(for_robots) <= set(ROBOT_PARAMETERS)
    assert set(re.findall(r'\.declare\(\s*"(\w+)"', source)) <= set(NODE_PARAMETERS)
