"""Reads VDMA's Layout Interchange Format."""

import math
from collections import defaultdict
from collections.abc import Collection

from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.layouts.choices import choose
from harr_ros.loading.formats.layouts.curves import nurbs
from harr_ros.loading.formats.layouts.imported import Choice, ImportedLayout
from harr_ros.loading.formats.layouts.reading import (
    Omissions,
    add_place,
    check_bends,
    check_curve,
    is_set,
    known,
    label_of,
    labelled,
    list_of,
    mark_uses,
    uses_of,
)
from harr_ros.loading.formats.quantities import read_point
from harr_ros.model.lanes import Lane
from harr_ros.model.limits import MAX_CONTROL_POINTS, MAX_DEGREE, MAX_NODES
from harr_ros.model.names import quote
from harr_ros.model.units import Point

_ANY = "any"
_AT_NODE = 0.02
"""Metres within which a trajectory is taken to end at its node."""
_PROPERTIES = {"nodes": "vehicleTypeNodeProperties", "edges": "vehicleTypeEdgeProperties"}
_RULES = {
    "vehicleOrientation": "the orientation of vehicles on # edge(s)",
    "maxRotationSpeed": "limits of rotation speed on # edge(s)",
    "minHeight": "height limits on # edge(s)",
    "maxHeight": "height limits on # edge(s)",
}
_FREE = {
    "rotationAllowed": "true",
    "rotationAtStartNodeAllowed": "both",
    "rotationAtEndNodeAllowed": "both",
}
"""The values that ban nothing."""
_PLAIN_ACTIONS = ("pick", "drop", "startCharging", "stopCharging")
_KEYS = {
    *("layoutId", "layoutName", "layoutVersion", "layoutLevelId", "layoutDescription"),
    *("nodes", "edges", "stations", "metaInformation", "layouts", "$schema"),
    *("nodeId", "nodeName", "nodeDescription", "mapId", "nodePosition", "theta", "actions"),
    *("edgeId", "edgeName", "edgeDescription", "startNodeId", "endNodeId", "vehicleTypeId"),
    *("orientationType", "maxSpeed", "loadRestriction", "trajectory", "reentryAllowed"),
    *("stationId", "stationName", "stationDescription", "stationHeight", "stationPosition"),
    *("stationType", "interactionNodeIds", *_PROPERTIES.values(), *_RULES, *_FREE),
}


def read_lif(document: Field, choice: Choice) -> ImportedLayout:
    choose(choice.graph, "graph", ())
    layouts = [labelled(each, each["layoutId"]) for each in list_of(document["layouts"], "layouts")]
    if not (layouts := [layout for layout in layouts if list_of(layout["nodes"], "nodes")]):
        raise document["layouts"].refuse("no layout has nodes; draw some, and export it again")
    chosen = _choose_level(layouts, choice.level)
    nodes, edges, stations = (_parts(chosen, kind) for kind in ("node", "edge", "station"))
    types = [
        entry["vehicleTypeId"].name()
        for kind, parts in (("nodes", nodes), ("edges", edges))
        for part in parts
        for entry in list_of(part[_PROPERTIES[kind]], "vehicle types")
        if is_set(entry["vehicleTypeId"])
    ]
    is_any = choice.vehicle_type.value == _ANY and _ANY not in types
    reader = _Reader(None if is_any else choose(choice.vehicle_type, "vehicle type", types))
    reader.everywhere = dict.fromkeys(node["nodeId"].name() for node in _parts(layouts, "node"))
    for part in (document, *chosen, *nodes, *edges, *stations):
        reader.note_unknown_keys(part)
    reader.read_nodes(nodes)
    for edge in edges:
        reader.read_edge(edge)
    reader.read_stations(stations)
    reader.layout.ignored = reader.omitted.lines()
    return reader.layout


def _parts(layouts: list[Field], kind: str) -> list[Field]:
    limit = MAX_NODES * (4 if kind == "edge" else 1)
    parts = (part for layout in layouts for part in list_of(layout[f"{kind}s"], f"{kind}s", limit))
    return [labelled(part, part[f"{kind}Id"]) for part in parts]


def _choose_level(layouts: list[Field], level: Field) -> list[Field]:
    """A layout goes by its id or its name. A level's id stands for all of its layouts."""
    options: dict[str, list[Field]] = {}
    for number, layout in enumerate(layouts, 1):
        name = label_of(layout)
        options[f"{name} #{number}" if name in options else name] = [layout]
    for key in ("layoutLevelId", "layoutName"):
        aliases = defaultdict(list)
        for layout in layouts:
            if is_set(layout[key]):
                aliases[str(layout[key].value).strip()].append(layout)
        for alias, members in aliases.items():
            is_shared = key == "layoutLevelId" and len(members) > 1
            if is_shared or (level.given and level.name() == alias):
                options.setdefault(alias, members)
    return options[choose(level, "level", options)]


class _Reader:
    def __init__(self, vehicle_type: str | None) -> None:
        """Without a vehicle type, all that is open to some type is read."""
        self.layout, self.omitted = ImportedLayout(), Omissions()
        self.everywhere: Collection[str] = ()
        """The nodes of all levels and vehicle types."""
        self._vehicle_type = vehicle_type
        self._bends = 0
        self._barred: set[str] = set()
        self._uses: dict[str, set[str]] = {}

    def note_unknown_keys(self, part: Field) -> None:
        for key in part.value or ():
            if key not in _KEYS and is_set(part[key]):
                self.omitted.add("# key(s) that LIF does not define", key)

    def _properties(self, part: Field, kind: str) -> Field | None:
        """Return None if the vehicle type is barred. An empty list bars none."""
        entries = list_of(part[_PROPERTIES[kind]], "vehicle types")
        named = [entry for entry in entries if is_set(entry["vehicleTypeId"])]
        own = [e for e in named if self._vehicle_type in (None, e["vehicleTypeId"].name())]
        if self._vehicle_type is None:
            own = sorted(own, key=_speed_limit)[:1]
        own += [entry for entry in entries if not is_set(entry["vehicleTypeId"])]
        if not entries:
            self.omitted.add(
                f"the empty list of vehicle types of # {kind[:-1]}(s): read as open to all",
                label_of(part),
            )
            return Field({}, part.file)
        if own[1:] and own[0].value != own[1].value:
            self.omitted.add(f"repeats of a vehicle type on # {kind[:-1]}(s)", label_of(part))
        if own:
            self.note_unknown_keys(own[0])
        return own[0] if own else None

    def _actions(self, properties: Field) -> list[str]:
        actions = list_of(properties["actions"], "actions")
        kinds = [str(action["actionType"].value) for action in actions]
        for action, kind in zip(actions, kinds, strict=True):
            need = f"{action['requirementType'].value} {action['required'].value}".lower().split()
            if {"required", "true"} & set(need):
                self.omitted.add("# required action(s)", kind)
            elif is_set(action["actionParameters"]) or kind not in _PLAIN_ACTIONS:
                self.omitted.add("# action(s) on nodes, or their parameters", kind)
        return kinds

    def read_nodes(self, nodes: list[Field]) -> None:
        maps = set()
        for node in nodes:
            name, at = node["nodeId"].name(), node["nodePosition"]
            point = read_point(at["x"], at["y"])
            if self.layout.nodes.get(name, point) != point:
                raise node.refuse(f"another node is also called {quote(name)}; rename one of them")
            if (properties := self._properties(node, "nodes")) is None:
                self._barred.add(name)
                barred = f"# node(s) of other vehicle types, which the type '{_ANY}' would open"
                self.omitted.add(barred, name)
                continue
            self.layout.nodes[name] = point
            self._uses[name] = uses_of(self._actions(properties))
            if is_set(properties["theta"]) or is_set(at["theta"]):
                self.omitted.add("the orientation of vehicles at # node(s)", name)
            if is_set(node["mapId"]):
                maps.add(str(node["mapId"].value))
        for name in sorted(maps) if len(maps) > 1 else ():
            self.omitted.add("that the nodes are on # map(s): read as one floor", name)

    def read_edge(self, edge: Field) -> None:
        name, nodes = label_of(edge), self.layout.nodes
        ends = [known(edge[key], "node", self.everywhere) for key in ("startNodeId", "endNodeId")]
        properties = self._properties(edge, "edges")
        if properties is None or any(end in self._barred for end in ends):
            return
        if not all(end in nodes for end in ends):
            self.omitted.add("# edge(s) to other levels", name)
            return
        loads = properties["loadRestriction"]
        if is_set(loads):
            allowed = [
                not is_set(loads[key]) or loads[key].flag() for key in ("loaded", "unloaded")
            ]
            if not any(allowed):
                self.omitted.add("# edge(s), left out as closed with and without a load", name)
                return
            if not all(allowed) or is_set(loads["loadSetNames"]):
                self.omitted.add("load restrictions on # edge(s)", name)
        self._note_rules(name, properties)
        limit = _speed_limit(properties)
        # LIF has no blocked edges, so a limit of 0 is an editor's blank.
        if limit == math.inf and is_set(properties["maxSpeed"]):
            self.omitted.add("a maxSpeed of 0 on # edge(s): read as no limit", name)
        start, end = ends
        via = self._via(name, properties["trajectory"], nodes[start], nodes[end])
        self._bends += len(via)
        check_bends(self._bends, edge)
        self.layout.lanes.append(Lane(start, end, True, limit, via))

    def _note_rules(self, edge: str, properties: Field) -> None:
        for key, kind in _RULES.items():
            if is_set(properties[key]):
                self.omitted.add(kind, edge)
        for key, free in _FREE.items():
            if is_set(properties[key]) and str(properties[key].value).lower() != free:
                self.omitted.add("bans on rotation on # edge(s)", edge)
        if str(properties["reentryAllowed"].value).lower() == "false":
            self.omitted.add("bans on re-entry on # edge(s)", edge)
        for action in list_of(properties["actions"], "actions"):
            self.omitted.add("# action(s) on edges", action["actionType"].value)

    def _via(self, edge: str, trajectory: Field, start: Point, end: Point) -> tuple[Point, ...]:
        if not is_set(trajectory) or not is_set(trajectory["controlPoints"]):
            return ()
        line = _trajectory(trajectory)
        gaps = [math.dist(start, line[a]) + math.dist(end, line[b]) for a, b in ((0, -1), (-1, 0))]
        if gaps[1] < gaps[0] / 2:  # It was copied from the opposite edge.
            line.reverse()
        first, last = math.dist(start, line[0]) <= _AT_NODE, math.dist(end, line[-1]) <= _AT_NODE
        if not (first and last):
            self.omitted.add("gaps between trajectory and node on # edge(s): joined straight", edge)
        return tuple(line[first : len(line) - last])

    def read_stations(self, stations: list[Field]) -> None:
        layout, uses = self.layout, {}
        first: dict[str, str] = {}
        on_lanes = {end for lane in layout.lanes for end in (lane.start, lane.end)}
        for station in stations:
            name = station["stationId"].name()
            fields = list_of(station["interactionNodeIds"], "nodes")
            nodes = [
                node for node in dict.fromkeys(map(Field.name, fields)) if node in layout.nodes
            ]
            if not nodes:
                self.omitted.add("# station(s) with no node for this level and vehicle type", name)
                continue
            node, *others = sorted(nodes, key=lambda node: node not in on_lanes)
            if first.setdefault(name, node) != node:
                self.omitted.add("all but the first station with # repeated id(s)", name)
                continue
            if others:
                self.omitted.add("all but the first node of # station(s)", name)
            if is_set(height := station["stationHeight"]) and height.value not in (0, "0", "0.0"):
                self.omitted.add("the height of # station(s)", name)
            kind = uses_of([station["stationType"].value])
            uses[add_place(layout, name, node)] = self._uses[node] | kind
            for other in others:
                self._uses[other] |= kind & {"chargers", "parking"}
        mark_uses(layout, uses, of_places=True)
        served = set(layout.places.values())
        rest = {node: found for node, found in self._uses.items() if node not in served}
        mark_uses(layout, rest, of_places=False)


def _speed_limit(properties: Field) -> float:
    speed = properties["maxSpeed"]
    return (is_set(speed) and speed.number(0, 1e300, "m/s")) or math.inf


def _trajectory(trajectory: Field) -> list[Point]:
    controls = list_of(trajectory["controlPoints"], "control points", MAX_CONTROL_POINTS)
    points = [read_point(control["x"], control["y"]) for control in controls]
    degree = trajectory["degree"].integer(1, MAX_DEGREE) if is_set(trajectory["degree"]) else 1
    if degree == 1 or len(points) <= 2:
        return points
    check_curve(points, trajectory)
    if len(points) <= degree:
        raise trajectory["degree"].refuse(
            f"{len(points)} control points are too few for degree {degree}; lower it, or add some"
        )
    weights = [c["weight"].number(0, 1e9) if is_set(c["weight"]) else 1.0 for c in controls]
    field, count = trajectory["knotVector"], len(points) + degree + 1
    knots = [knot.number() for knot in list_of(field, "numbers", 2 * MAX_CONTROL_POINTS)]
    if len(knots) != count or knots != sorted(knots) or knots[-degree - 1] - knots[degree] < 1e-9:
        raise field.expected(
            f"{count} numbers that rise from 0 to 1, for {len(points)} control points and degree "
            f"{degree}"
        )
    try:
        return nurbs(points, weights, knots, degree)
    except ValueError:
        raise trajectory["controlPoints"].refuse(
            "these weights leave part of the curve undefined; make them positive"
        ) from None
