"""Finds the parameters and the sections of params files that ROS would drop in silence.

A file may also serve other people's nodes. So a name is refused only if it is plainly meant for
this site, and any other name that nothing here takes is a warning.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import fields
from difflib import SequenceMatcher, get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import yaml

from harr_ros.errors import InputError
from harr_ros.execution.driving.steering import Limits
from harr_ros.model.names import quote, suggest
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.common.settings import DESCRIPTIONS, ROBOT_KINDS
from harr_ros.nodes.common.site_nodes import FLEET_NODES, NODE_TYPES

# `/**` gives every name to every node, so each node must know the names of the others.
ROBOT_PARAMETERS = (
    *("radius", "handling_service", "station_service", "handling_timeout"),
    *("battery_topic", "battery_timeout", "charging_service", "charging_timeout"),
    *("odom_frame", "odom_topic", "odom_timeout", "odom_clock", "map_frame", "spawn_yaw"),
    *("amcl_topic", "tf_topic", "base_frame", "correction_timeout"),
    *("cmd_vel_topic", "stamped", *(limit.name for limit in fields(Limits))),
    *("action", "action_timeout", "controller_server", "speed_limit_topic"),
    *("controller_id", "goal_checker_id", "progress_checker_id"),
    *("manufacturer", "serial_number", "map_id", "vda_version", "state_timeout"),
    *("load_type", "station_type"),
)
NODE_PARAMETERS = (
    *(*DESCRIPTIONS, "frame_id", "start_timeout", "real_time_factor", "weakest_motor"),
    *("mqtt_host", "mqtt_port", "mqtt_username", "mqtt_password_file", "interface_name"),
    *("mqtt_tls", "mqtt_ca_file", "mqtt_cert_file", "mqtt_key_file"),
)


class _Entry(NamedTuple):
    """A parameter in a params file. A place is FILE:LINE."""

    section: str
    section_place: str
    name: str
    place: str
    value: str


class _Finding(NamedTuple):
    words: str
    refused: bool


def check_spelling(nodes: Sequence[HarrNode], ros_arguments: Sequence[str]) -> None:
    """Call this once the nodes of a process have declared their parameters."""
    files = [file for flag, file in pairwise(ros_arguments) if flag == "--params-file"]
    entries = [entry for file in files for entry in _read(file)]
    findings = [*_check_sections(nodes, entries), *_check_names(nodes, entries)]
    findings += _check_kinds(nodes, entries)
    for words, refused in findings:
        if not refused:
            nodes[0].get_logger().warning(words)
    if refusals := [words for words, refused in findings if refused]:
        raise InputError("\n".join(refusals))


def _check_names(nodes: Sequence[HarrNode], entries: list[_Entry]) -> Iterator[_Finding]:
    declared = {name for node in nodes for name in node.get_parameters_by_prefix("")}
    robots = [robot for fleet in nodes[0].scenario.fleets.values() for robot in fleet.robots]
    splits = (_split(name, robots) for name in declared)
    for_robots = {*ROBOT_PARAMETERS, *(name for robot, name in splits if robot)}
    for_all = {*NODE_PARAMETERS, *for_robots, *declared}
    drivers = [node for node in nodes if node.spec.executable == "driver"]
    kinds = {node.settings.robots for node in nodes}
    custom = (kinds | {e.value for e in entries if e.name == "robots"}).difference(ROBOT_KINDS)
    # Only the driver that has loaded a user's adapter knows which names that takes.
    certain = custom <= {driver.settings.robots for driver in drivers}
    places = {entry.name: f"{entry.place}: " for entry in entries}
    for given in sorted({name for node in nodes for name in node.given_parameters} - declared):
        robot, name = _split(given, robots)
        known = for_robots if robot else for_all
        owner, _, last = given.rpartition(".")
        subject = f"{places.get(given, '')}parameter {quote(given)}"
        if name in known:
            for driver in drivers:
                ours = not robot or robot in driver.scenario.fleets[driver.spec.fleet].robots
                if ours and name in ROBOT_PARAMETERS and given in driver.given_parameters:
                    yield _Finding(f"{subject} has no effect on {driver.spec.name}", False)
        elif given.startswith("qos_overrides.") or not (certain or drivers):
            continue
        elif owner and not robot and _misspelt(last, for_robots):
            yield _Finding(f"{subject}: no such robot; {suggest(owner, robots)}", certain)
        elif _misspelt(name, known) or (robot and not custom):
            yield _Finding(f"{subject}: no such name; {suggest(name, sorted(known))}", certain)
        else:
            hint = f"; {suggest(name, known)}" if get_close_matches(name, known) else ""
            yield _Finding(f"{subject} is ignored, unless it is for another node{hint}", False)


def _check_kinds(nodes: Sequence[HarrNode], entries: list[_Entry]) -> Iterator[_Finding]:
    """A fleet may have its own kind of robot, but only a driver can have that."""
    for entry in entries:
        if entry.name != "robots" or not entry.section.endswith("/driver"):
            continue
        subject = f"{entry.place}: robots {entry.value}"
        for node in nodes:
            if node.spec.executable == "simulator":
                fix = "the site is simulated, and has no driver; set robots under /** too"
                yield _Finding(f"{subject} is ignored: {fix}", False)
            elif node.settings.robots != entry.value and _matches(
                entry.section, node.get_fully_qualified_name()
            ):
                fix = "set the site's robots in the file, under /** and before this section"
                yield _Finding(f"{subject} gives way to {node.settings.robots}; {fix}", False)


def _check_sections(nodes: Sequence[HarrNode], entries: list[_Entry]) -> Iterator[_Finding]:
    root, fleets = nodes[0].root, nodes[0].scenario.fleets
    ours = [f"{root}/{kind}" for kind in NODE_TYPES if kind not in FLEET_NODES]
    ours += [f"{root}/{fleet}/{kind}" for fleet in fleets for kind in FLEET_NODES]
    ours += [node.get_fully_qualified_name() for node in nodes]
    for section, place in {entry.section: entry.section_place for entry in entries}.items():
        if any(_matches(section, name) for name in ours):
            continue
        namespace, _, last = section.rpartition("/")
        beside_ours = any(_matches(namespace, name.rpartition("/")[0]) for name in ours)
        below_root = bool(root) and section.startswith(f"{root}/")
        # In another namespace, the same names may be those of another site.
        refused = (beside_ours or below_root) and _misspelt(last, NODE_TYPES)
        if refused or _misspelt(last, [*NODE_TYPES, *fleets]) or last == "*":
            words = f"{place}: section {quote(section)} is for no node of this site"
            yield _Finding(f"{words}; {suggest(section, ours)}", refused)


def _split(name: str, robots: Iterable[str]) -> tuple[str, str]:
    robot = max((robot for robot in robots if name.startswith(f"{robot}.")), key=len, default="")
    return robot, name.removeprefix(f"{robot}.")


def _misspelt(word: str, known: Collection[str]) -> bool:
    """Say whether a word is at most one slip from a known word, or two slips from a long one."""
    for name in known:
        blocks = SequenceMatcher(None, word.casefold(), name.casefold()).get_matching_blocks()
        slips = max(len(word), len(name)) - sum(block.size for block in blocks)
        if slips <= (1 if len(name) < 10 else 2):
            return True
    return False


def _matches(section: str, node: str) -> bool:
    wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
    parts = (wildcards.get(part, re.escape(f"/{part}")) for part in section.split("/")[1:])
    return re.fullmatch("".join(parts), node) is not None


def _read(file: str) -> Iterator[_Entry]:
    """rclpy tells neither the lines of a file, nor what its sections for other nodes hold."""
    # ROS has already accepted this file, which may be a pipe that is now empty.
    with suppress(OSError, yaml.YAMLError):
        text = Path(file).read_bytes() if Path(file).is_file() else b""
        for document in yaml.compose_all(text, yaml.SafeLoader):
            for keys, value in _leaves(document, []):
                words = [str(key.value) for key in keys]
                if "ros__parameters" in words[1:]:
                    at = words.index("ros__parameters", 1)
                    section = "/" + "/".join(word.strip("/") for word in words[:at])
                    head, line = (f"{file}:{keys[n].start_mark.line + 1}" for n in (at - 1, -1))
                    yield _Entry(section, head, ".".join(words[at + 1 :]), line, value)


def _leaves(node: yaml.Node, keys: list[yaml.Node]) -> Iterator[tuple[list[yaml.Node], str]]:
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            yield from _leaves(value, [*keys, key])
    else:
        yield keys, str(node.value)
