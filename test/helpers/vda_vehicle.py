"""A VDA 5050 vehicle that holds master control to the standard, and has nothing of the product."""

import json
import math
from datetime import datetime, timezone
from itertools import pairwise

ENDED = ("FINISHED", "FAILED")


class Vehicle:
    """Its options are the ways in which real ones differ."""

    def __init__(self, point, node, speed, hand_over, **options):
        self.point, self.yaw, self.speed, self._hand_over = point, 0.0, speed, hand_over
        self.has_pose = self.visualizes = self.senses_load = self.reports_events = True
        self.early = 0.0
        """Metres before a node at which it names that node, whatever deviation is allowed."""
        self.stops_only_at_nodes = False
        self.version, self.period, self.work = "2.0.0", 30.0, 2.0
        assert options.keys() <= vars(self).keys()
        vars(self).update(options)
        self.mode, self.paused, self.estop, self.fatal = "AUTOMATIC", False, "NONE", False
        self.loaded, self.charge, self.charging = False, 80.0, False
        self.rejects = self.failing = 0
        """How many of the next orders it rejects, and how many picks or drops fail."""
        self.outbox, self.received, self.rejections = [], [], []
        self.now = self._told_at = self._shown_at = 0.0
        self.last = {"nodeId": node, "sequenceId": 0}
        self.reboot()

    def reboot(self):
        self.order_id, self.update_id, self.actions, self.errors = "", 0, {}, []
        self.last = self.last | {"sequenceId": 0}
        self.nodes, self.edges, self.working = [], [], None
        self._goal = self._cancel = self._told = None
        self.driving = False

    def set_mode(self, mode):
        self.mode = mode
        self._clear()

    @property
    def base(self):
        return [node for node in self.nodes if node["released"]]

    def receive(self, topic, message):
        assert "null" not in json.dumps(message)
        self.received.append((topic, message))
        self._told = None
        if message["version"] != self.version:
            self._reject("validationError")
        elif topic == "order":
            if error := self._take_order(message):
                self._reject(error)
        else:
            for action in message["actions"]:
                self._take_instant(action["actionType"], action["actionId"])

    def advance(self, seconds):
        self.now += seconds
        is_free = self.mode == "AUTOMATIC" and self.estop == "NONE"
        is_free &= not (self.paused or self.fatal)
        before = self.point
        if self.working and is_free:
            self._work(seconds)
        elif is_free:
            self._drive(seconds)
        self.driving = self.point != before
        self.charge = min(100.0, self.charge + self.charging * seconds)
        if self._cancel and not (self._goal or self.working):
            self._clear()
        self._report()

    def _take_order(self, order):
        """Return the type of the error, if it is rejected."""
        nodes, edges = order["nodes"], order["edges"]
        first, released = nodes[0], [node["released"] for node in nodes]
        assert first["released"] and released == sorted(released, reverse=True)
        assert len(edges) == len(nodes) - 1 and first["sequenceId"] % 2 == 0
        for edge, (start, end) in zip(edges, pairwise(nodes), strict=True):
            assert (edge["startNodeId"], edge["endNodeId"]) == (start["nodeId"], end["nodeId"])
            assert start["sequenceId"] + 1 == edge["sequenceId"] == end["sequenceId"] - 1
            assert edge["released"] == end["released"]
        if (order["orderId"], order["orderUpdateId"]) == (self.order_id, self.update_id):
            return ""
        if self.rejects or self.mode != "AUTOMATIC" or self.charging or self._cancel:
            self.rejects = max(self.rejects - 1, 0)
            return "orderError"
        if order["orderId"] == self.order_id:
            stitch = (self.base or [self.last])[-1]
            is_stitched = all(first[key] == stitch[key] for key in ("nodeId", "sequenceId"))
            if order["orderUpdateId"] < self.update_id or not is_stitched or first["actions"]:
                return "orderUpdateError"
            self.nodes = self.base + nodes[1:]
            self.edges = [edge for edge in self.edges if edge["released"]] + edges
        else:
            if self.nodes or any(status not in ENDED for status in self.actions.values()):
                return "orderError"
            if first["sequenceId"] or not self._is_at(first):
                return "noRouteError"
            self.nodes, self.edges, self.actions, self.last = nodes[1:], edges, {}, first
            for action in first["actions"]:
                self.actions[action["actionId"]] = "RUNNING"
                self.working = [action, self.work]
        assert not any(node["actions"] for node in nodes[1:])
        self.order_id, self.update_id, self.errors = order["orderId"], order["orderUpdateId"], []
        return ""

    def _is_at(self, node):
        if not self.has_pose:
            return node["nodeId"] == self.last["nodeId"]
        return math.dist(point_of(node), self.point) <= node["nodePosition"]["allowedDeviationXY"]

    def _take_instant(self, kind, action_id):
        self.actions[action_id] = "FINISHED"
        if kind == "cancelOrder" and not (self.nodes or self.working):
            self.actions[action_id] = "FAILED"
            self._reject("noOrderToCancel")
        elif kind == "cancelOrder":
            if self._cancel:
                self.actions[self._cancel] = "FAILED"
            self._cancel, self.actions[action_id] = action_id, "RUNNING"
            self._goal = self._goal if self.stops_only_at_nodes else None
        elif kind == "startCharging" and self.nodes:
            self.actions[action_id] = "FAILED"
            self._reject("orderInProgress")
        elif kind != "stateRequest":
            self.charging = {"startCharging": True, "stopCharging": False}[kind]

    def _reject(self, kind):
        self.rejections.append(kind)
        self.errors = [{"errorType": kind, "errorLevel": "WARNING"}]

    def _clear(self):
        for action, status in self.actions.items():
            if status not in ENDED:
                self.actions[action] = "FINISHED" if action == self._cancel else "FAILED"
        self.nodes, self.edges = [], []
        self._goal = self._cancel = self.working = None

    def _work(self, seconds):
        self.working[1] -= seconds
        (action, left), failed = self.working, self.failing > 0
        if left <= 0:
            self.working, self.failing = None, self.failing - failed
            self.actions[action["actionId"]] = "FAILED" if failed else "FINISHED"
            if not failed:
                assert self.loaded == (action["actionType"] == "drop")
                self.loaded = not self.loaded
                self._hand_over()

    def _drive(self, seconds):
        while seconds > 0 and (self._goal or (self.base and not self._cancel)):
            if not self._goal:
                self._goal = self.nodes[0], min(self.speed, self.edges[0].get("maxSpeed", math.inf))
            (node, speed), (x, y) = self._goal, self.point
            goal = point_of(node)
            left = math.dist(goal, self.point)
            if left > speed * seconds:
                self.yaw, step = math.atan2(goal[1] - y, goal[0] - x), speed * seconds
                self.point = x + step * math.cos(self.yaw), y + step * math.sin(self.yaw)
            else:
                self.point, self._goal = goal, None
            seconds -= left / speed
            if self.nodes and self.nodes[0] is node and math.dist(goal, self.point) <= self.early:
                self.last = self.nodes.pop(0)
                del self.edges[0]

    def state(self):
        fatal = [{"errorType": "laserDirty", "errorLevel": "FATAL"}] * self.fatal
        keys = ("nodeId", "sequenceId", "released")
        return {
            "orderId": self.order_id,
            "orderUpdateId": self.update_id,
            "lastNodeId": self.last["nodeId"],
            "lastNodeSequenceId": self.last["sequenceId"],
            "nodeStates": [{key: node[key] for key in keys} for node in self.nodes],
            "edgeStates": [],
            "actionStates": [{"actionId": a, "actionStatus": s} for a, s in self.actions.items()],
            "driving": self.driving,
            "paused": self.paused,
            "operatingMode": self.mode,
            "errors": self.errors + fatal,
            "safetyState": {"eStop": self.estop, "fieldViolation": False},
            "batteryState": {"batteryCharge": round(self.charge), "charging": self.charging},
        } | ({"loads": [{}] * self.loaded} if self.senses_load else {})

    def header(self):
        stamp = datetime.fromtimestamp(1.8e9 + self.now, timezone.utc).isoformat()
        position = dict(zip("xy", self.point, strict=True))
        position |= {"theta": self.yaw, "mapId": "map", "positionInitialized": True}
        header = {"timestamp": stamp, "version": self.version}
        return header | ({"agvPosition": position} if self.has_pose else {})

    def _report(self):
        state = self.state()
        is_news = self._told is None or (self.reports_events and state != self._told)
        if is_news or self.now >= self._told_at + self.period:
            self._told, self._told_at = state, self.now
            self.outbox.append(("state", self.header() | state))
        if self.has_pose and self.visualizes and self.driving and self.now >= self._shown_at + 0.5:
            self._shown_at = self.now
            self.outbox.append(("visualization", self.header()))


def point_of(node):
    return node["nodePosition"]["x"], node["nodePosition"]["y"]
