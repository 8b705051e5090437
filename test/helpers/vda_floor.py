"""The broker and the virtual vehicles of `make vda5050`, and a witness of all that they say."""

import importlib.util
import json
import math
import os
import subprocess
from itertools import combinations

from paho.mqtt import client as paho

from helpers import ROOT
from helpers.processes import wait_for

_spec = importlib.util.spec_from_file_location("floor", ROOT / "scripts" / "vda5050" / "floor.py")
floor = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(floor)

_VALIDATE = """
const lib = require("vda-5050-lib/common/vda-5050-validators-2.0");
const checks = { order: lib.validateOrder, instantActions: lib.validateInstantActions };
for (const [topic, message] of JSON.parse(require("fs").readFileSync(0)))
  if (!checks[topic](message)) console.log(JSON.stringify([checks[topic].errors, message]));
"""


class Witness:
    """An MQTT client of its own, which keeps each message as (serial number, topic, content)."""

    def __init__(self, port):
        versions = getattr(paho, "CallbackAPIVersion", None)
        self.client = client = paho.Client(*([versions.VERSION2] if versions else []))
        self.messages, subscribed = [], []
        client.on_connect = lambda *_: client.subscribe("uagv/v2/#")
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = self._hear
        client.reconnect_delay_set(0.05, 0.05)
        client.connect("127.0.0.1", port)
        client.loop_start()
        wait_for(lambda: subscribed)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def _hear(self, client, _, message):
        if message.payload.startswith(b"{"):
            self.messages.append((*message.topic.split("/")[3:], json.loads(message.payload)))

    def states(self, serial=""):
        return [m for s, topic, m in self.messages[:] if topic == "state" and s.startswith(serial)]

    def handlings(self, status, serial=""):
        """Return the ids of the picks and drops that have had some status."""
        actions = (a for state in self.states(serial) for a in state["actionStates"])
        found = (a for a in actions if a["actionType"] in ("pick", "drop"))
        return {action["actionId"] for action in found if action["actionStatus"] == status}

    def least_gap(self, site):
        """Return how near two bodies came, by positions that were reported at about one time."""
        latest, least = {}, math.inf
        for serial, _, message in self.messages:
            if position := message.get("agvPosition"):
                latest[serial] = (position["x"], position["y"]), message["timestamp"][:19]
                for one, other in (pair for pair in combinations(latest, 2) if serial in pair):
                    if latest[one][1] == latest[other][1]:
                        radii = site.vehicles[one].radius + site.vehicles[other].radius
                        least = min(least, math.dist(latest[one][0], latest[other][0]) - radii)
        return least

    def schema_errors(self):
        """Judge what master control has sent by the library's compiled schemas of 2.0."""
        sent = [(topic, m) for _, topic, m in self.messages if topic in ("order", "instantActions")]
        assert {topic for topic, _ in sent} == {"order", "instantActions"}
        environment = os.environ | {"NODE_PATH": str(floor.MODULES)}
        command = ["node", "-e", _VALIDATE]
        return subprocess.check_output(command, input=json.dumps(sent), env=environment, text=True)
