"""`robots:=vda5050`: joins a fleet's VDA 5050 executors to the broker."""

import json
import re
from functools import partial

from harr_ros.errors import InputError
from harr_ros.execution.doubts import Answers
from harr_ros.execution.driving.trackers import make_tracker
from harr_ros.execution.vda5050.executor import TOPICS, VERSIONS, VdaExecutor
from harr_ros.execution.vda5050.outgoing import Json, Profile
from harr_ros.model.names import quote
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.robots.mqtt import MqttLink
from harr_ros.nodes.robots.parameters import RobotParameters
from harr_ros.storage.store import Store

_SERIAL_NUMBER = re.compile(r"[A-Za-z0-9_.:-]{1,200}")


class VdaFleet:
    def __init__(self, node: HarrNode, store: Store | None, answers: Answers) -> None:
        self._node, self._link, scenario = node, MqttLink(node), node.scenario
        interface = node.declare("interface_name", "uagv", "The first level of VDA 5050 topics")
        _check_level("interface_name", interface)
        self._by_address: dict[str, VdaExecutor] = {}
        for name in scenario.fleets[node.spec.fleet].robots:
            parameters = RobotParameters(node, name)
            profile = _profile(parameters)
            address = f"{interface}/v2/{profile.manufacturer}/{profile.serial_number}"
            if other := self._by_address.get(address):
                raise InputError(
                    f"{other.name} and {name} are both {address}; give each its own, as "
                    f"{name}.serial_number"
                )
            tracker = make_tracker(scenario, name, parameters.radius(), curves=False)
            publish = partial(self._publish, address)
            self._by_address[address] = VdaExecutor(
                scenario, name, tracker, profile, publish, store, answers
            )
        self.executors = list(self._by_address.values())

    def start(self) -> None:
        topics = [f"{address}/{topic}" for address in self._by_address for topic in TOPICS]
        self._link.start(topics, retained=[t for t in topics if t.endswith("/connection")])
        self._node.cleanup.callback(self._link.close)

    def listen(self, now: float) -> None:
        messages, was_cut = self._link.take()
        for executor in self.executors if was_cut else ():
            executor.lose("has sent no state since the broker was lost")
        for topic, payload in messages.items():
            address, _, last = topic.rpartition("/")
            self._by_address[address].hear(last, payload, now)
        self._node.complain("broker", self._link.problem)

    def _publish(self, address: str, topic: str, message: Json) -> None:
        self._link.publish(f"{address}/{topic}", json.dumps(message, separators=(",", ":")))


def _profile(parameters: RobotParameters) -> Profile:
    get, robot, usual = parameters.get, parameters.robot, Profile("", "")
    manufacturer = get("manufacturer", "", "As in the vehicle's topics")
    if not manufacturer:
        raise InputError(
            f"{robot}: vda5050 needs the parameter manufacturer, as in the vehicle's topics "
            "uagv/v2/MANUFACTURER/SERIAL/state; see docs/vda5050.md"
        )
    _check_level(f"{robot}: manufacturer", manufacturer)
    serial = get("serial_number", "{robot}", "As in the vehicle's topics").replace("{robot}", robot)
    if not _SERIAL_NUMBER.fullmatch(serial):
        raise InputError(
            f"{robot}: serial_number {quote(serial)}: use up to 200 of A-Z a-z 0-9 _ . : -, and "
            f"set it as {robot}.serial_number"
        )
    version = get("vda_version", "", "2.0.0 or 2.1.0; unset for the one that the vehicle reports")
    version += ".0" * (version.count(".") == 1)
    if version and version not in VERSIONS:
        raise InputError(
            f"{robot}: vda_version {quote(version)}: give {' or '.join(VERSIONS)}, or leave it out"
        )
    return Profile(
        manufacturer,
        serial,
        get("map_id", usual.map_id, "The vehicle's name for the scenario's map"),
        version,
        get("load_type", usual.load_type, "The loadType of pick and drop; empty for none"),
        get("station_type", usual.station_type, "Their stationType; empty for none"),
        parameters.positive(
            "state_timeout", usual.state_timeout, "Seconds without a state that make it silent"
        ),
    )


def _check_level(name: str, level: str) -> None:
    if not (0 < len(level) <= 200 and level.isprintable()) or set(level) & set("/+#$"):
        raise InputError(
            f"{name} {quote(level)}: is unsafe in an MQTT topic; use up to 200 printable "
            "characters, and none of / + # $"
        )
