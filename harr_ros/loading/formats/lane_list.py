"""Reads the `lanes` of a scenario: named nodes, and the edges between them."""

import math

from harr_ros.loading.formats.document import Field
from harr_ros.model.lanes import Lane, Lanes
from harr_ros.model.limits import MAX_COORDINATE, MAX_LANE_METRES, MAX_NODES
from harr_ros.model.names import quote, suggest
from harr_ros.model.polyline import length
from harr_ros.model.units import Point

_EDGE = "[a, b] or {from: a, to: b}"


def read_lanes(spec: Field) -> Lanes:
    spec.allow("nodes", "edges")
    nodes = {name: _point(field) for name, field in spec["nodes"].entries(MAX_NODES).items()}
    if not nodes:
        raise spec["nodes"].expected("the nodes' names, each with [x, y] in metres")
    fields = spec["edges"].elements(f"a list of edges, each {_EDGE}")
    if not fields:
        raise spec["edges"].refuse(f"is empty; list the lanes, each as {_EDGE}")
    lanes = Lanes(nodes, [_lane(field, nodes) for field in fields])
    metres = 0.0
    for field, lane in zip(fields, lanes.lanes, strict=True):
        metres += length(line := lanes.line(lane))
        if lane.start == lane.end and len(line) == 1:
            raise field.refuse(f"leads from {quote(lane.start)} to itself; name another node")
    if metres > MAX_LANE_METRES:
        raise spec.refuse(
            f"{metres / 1000:,.0f} km of lanes, over the limit of {MAX_LANE_METRES // 1000} km; "
            "are the positions in metres?"
        )
    return lanes


def _point(field: Field) -> Point:
    x, y = field.elements("[x, y] in metres", 2)
    return x.number(-MAX_COORDINATE, MAX_COORDINATE), y.number(-MAX_COORDINATE, MAX_COORDINATE)


def _lane(field: Field, nodes: dict[str, Point]) -> Lane:
    def node(end: Field) -> str:
        if (name := end.name()) not in nodes:
            raise end.refuse(f"unknown node {quote(name)}; {suggest(name, nodes)}")
        return name

    if not isinstance(field.value, dict):
        start, end = field.elements(_EDGE, 2)
        return Lane(node(start), node(end))
    field.allow("from", "to", "one_way", "speed", "via")
    return Lane(
        node(field["from"]),
        node(field["to"]),
        field["one_way"].default(False).flag(),
        field["speed"].number(0.01, 100) if field["speed"].given else math.inf,
        tuple(map(_point, field["via"].default([]).elements("a list of points, as in [[x, y]]"))),
    )
