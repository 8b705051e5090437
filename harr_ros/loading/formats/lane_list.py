"""Reads the `lanes` of a scenario: named nodes, and the edges between them."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

import networkx as nx

from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.quantities import read_point
from harr_ros.model.lanes import Group, Lane, Lanes, cell_of
from harr_ros.model.limits import MAX_LANE_METRES, MAX_NODES
from harr_ros.model.names import quote, suggest
from harr_ros.model.polyline import length
from harr_ros.model.units import Cell, Point

_EDGE = "[a, b] or {from: a, to: b}"


def read_lanes(spec: Field) -> Lanes:
    spec.allow("nodes", "edges", "groups")
    nodes = {name: _point(field) for name, field in spec["nodes"].entries(MAX_NODES).items()}
    if not nodes:
        raise spec["nodes"].expected("the nodes' names, each with [x, y] in metres")
    fields = spec["edges"].elements(f"a list of edges, each {_EDGE}")
    if not fields:
        raise spec["edges"].refuse(f"is empty; list the lanes, each as {_EDGE}")
    edges = [_lane(field, nodes) for field in fields]
    _check_repeats(edges, fields)
    _check_coincident(spec["nodes"], nodes, edges)
    ends = {frozenset((lane.start, lane.end)) for lane in edges}
    groups = {
        name: _group(field, nodes, ends)
        for name, field in spec["groups"].entries(MAX_NODES).items()
    }
    check_length(spec, lanes := Lanes(nodes, merge_opposites(edges), groups=groups))
    return lanes


def check_length(spec: Field, lanes: Lanes) -> None:
    if (metres := sum(length(lanes.line(lane)) for lane in lanes.lanes)) > MAX_LANE_METRES:
        raise spec.refuse(
            f"{metres / 1000:,.0f} km of lanes, over the limit of {MAX_LANE_METRES // 1000} km; "
            "are the positions in metres?"
        )


def directions(lane: Lane) -> list[Lane]:
    """Return a one-way lane for each way in which a lane can be driven."""
    forward = lane._replace(one_way=True)
    return [forward] if lane.one_way else [forward, _opposite(forward)]


def merge_opposites(lanes: Iterable[Lane]) -> list[Lane]:
    """Drop repeats, and make one two-way lane of two opposite one-way lanes."""
    merged: dict[Lane, None] = {}
    for lane in lanes:
        forward, both = lane._replace(one_way=True), lane._replace(one_way=False)
        if both in merged or _opposite(both) in merged:
            continue
        if _opposite(forward) in merged:
            del merged[_opposite(forward)]
            lane = both
        merged[lane] = None
    return list(merged)


def show_lane(lane: Lane) -> str:
    return f"from {quote(lane.start)} to {quote(lane.end)}"


def edge_of(spec: Field, lane: Lane) -> Field:
    """Return where in `lanes` an edge joins the ends of a lane, or else the whole of it.

    For an imported layout `spec` is the scenario's `map`.
    """
    if not isinstance(spec.value, dict):
        return spec
    for field in spec["edges"].default([]).elements(_EDGE):
        if {end.name() for end in _ends(field)} == {lane.start, lane.end}:
            return field
    return spec


def _opposite(lane: Lane) -> Lane:
    return lane._replace(start=lane.end, end=lane.start, via=lane.via[::-1])


def _point(field: Field) -> Point:
    return read_point(*field.elements("[x, y] in metres", 2))


def _ends(field: Field) -> list[Field]:
    if isinstance(field.value, dict):
        field.allow("from", "to", "one_way", "speed", "via")
        return [field["from"], field["to"]]
    return field.elements(_EDGE, 2)


def _node(field: Field, nodes: Mapping[str, Point]) -> str:
    if (name := field.name()) not in nodes:
        raise field.refuse(f"unknown node {quote(name)}; {suggest(name, nodes)}")
    return name


def _group(field: Field, nodes: Mapping[str, Point], ends: Collection[frozenset[str]]) -> Group:
    members: list[str | tuple[str, str]] = []
    for member in field.elements("a list of nodes and lanes, as in [a, [a, b]]"):
        if not isinstance(member.value, list | tuple):
            members.append(_node(member, nodes))
            continue
        start, end = (_node(each, nodes) for each in member.elements("a lane as [a, b]", 2))
        if frozenset((start, end)) not in ends:
            raise member.refuse(
                f"no edge joins {quote(start)} and {quote(end)}; list each lane of the group by "
                "its own two ends"
            )
        members.append((start, end))
    return tuple(members)


def _lane(field: Field, nodes: Mapping[str, Point]) -> Lane:
    start, end = (_node(each, nodes) for each in _ends(field))
    lane = Lane(start, end)
    if isinstance(field.value, dict):
        via = field["via"].default([]).elements("a list of points, as in [[x, y]]")
        if via and not isinstance(via[0].value, list | tuple):
            raise field["via"].expected("a list of points, as in [[x, y]]")
        speed = field["speed"].number(0.01, 100, "m/s") if field["speed"].given else math.inf
        one_way = field["one_way"].default(False).flag()
        lane = Lane(start, end, one_way, speed, tuple(map(_point, via)))
    if start == end and set(lane.via) <= {nodes[start]}:
        raise field.refuse(f"leads from {quote(start)} to itself; name another node, or remove it")
    return lane


def _check_repeats(lanes: Sequence[Lane], fields: Sequence[Field]) -> None:
    """An edge may be given twice, but not with two meanings."""
    first: dict[Lane, Lane] = {}
    for lane, field in zip(lanes, fields, strict=True):
        for way in directions(lane):
            other = first.setdefault(way._replace(speed=0), lane)
            if (other.one_way, other.speed) != (lane.one_way, lane.speed):
                key = "one_way" if other.one_way != lane.one_way else "speed"
                raise field.refuse(
                    f"the lane {show_lane(way)} is listed twice, and '{key}' differs; remove one "
                    "of the two. An edge without 'one_way: true' goes both ways"
                )


def _check_coincident(spec: Field, nodes: Mapping[str, Point], lanes: Sequence[Lane]) -> None:
    """Nodes at one position become a junction, which only an edge between them can mean."""
    joined = nx.utils.UnionFind()
    for lane in lanes:
        if cell_of(nodes[lane.start]) == cell_of(nodes[lane.end]):
            joined.union(lane.start, lane.end)
    used = {name for lane in lanes for name in (lane.start, lane.end)}
    first: dict[Cell, str] = {}
    for name in filter(used.__contains__, nodes):
        other = first.setdefault(cell := cell_of(nodes[name]), name)
        if other != name and joined[other] != joined[name]:
            raise spec[name].refuse(
                f"is at the same position as {quote(other)}, but no edge joins them; add one if "
                "robots may change lanes there, or else move one of the two",
                [cell],
            )
