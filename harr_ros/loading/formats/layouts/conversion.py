"""Makes lanes of a layout as its file has it, and names once what is not honoured."""

from itertools import count, product
from pathlib import Path

import networkx as nx

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.lane_list import check_length, directions, merge_opposites
from harr_ros.loading.formats.layouts.imported import ImportedLayout
from harr_ros.loading.formats.layouts.reading import Omissions
from harr_ros.loading.formats.text import warn
from harr_ros.model.lanes import Group, Lane, Lanes, cell_of
from harr_ros.model.layout_file import LayoutFile, Picture
from harr_ros.model.limits import MAX_COORDINATE, MAX_NODES
from harr_ros.model.names import quote
from harr_ros.model.units import Cell, Point

_SLOWEST, _FASTEST = 0.01, 100
"""The speed limits that lanes can have, in m/s."""


def to_lanes(layout: ImportedLayout, path: Path, picture: Picture | None) -> Lanes:
    _check_size(layout, path)
    omitted = Omissions()
    nodes = {name: _rounded(point) for name, point in layout.nodes.items()}
    lanes = _distinct(layout, nodes, omitted)
    nodes |= _parted(nodes, lanes)
    marks = layout.sources, layout.destinations, layout.parking, layout.chargers, layout.no_stopping
    sources, destinations, parking, chargers, unfit = (tuple(dict.fromkeys(each)) for each in marks)
    file = LayoutFile(path, layout.places, sources, destinations, parking, chargers, unfit, picture)
    floor = Lanes(nodes, lanes, groups=_groups(layout, lanes), file=file)
    if not floor.moves:
        raise InputError(f"{path}: no lane joins two positions; draw some, or choose another file")
    check_length(Field(None, str(path)), floor)
    if ignored := layout.ignored + omitted.lines():
        warn(f"{path}: not honoured: {'; '.join(ignored)}")
    return floor


def _check_size(layout: ImportedLayout, path: Path) -> None:
    if len(layout.nodes) > MAX_NODES:
        raise InputError(f"{path}: more nodes than the limit of {MAX_NODES:,}; split the layout")
    bends = ((lane.start, point) for lane in layout.lanes for point in lane.via)
    for name, (x, y) in (*layout.nodes.items(), *bends):
        if not (abs(x) < MAX_COORDINATE and abs(y) < MAX_COORDINATE):
            raise InputError(
                f"{path}: the node {quote(name)}, or a lane from it, is at [{x:g}, {y:g}] m, over "
                f"{MAX_COORDINATE / 1000:,.0f} km from the origin; check the file's units, or move "
                "its origin"
            )


def _rounded(point: Point) -> Point:
    """Round as a trace does. Nor does noise then tell a curve from itself the other way."""
    return round(point[0], 4) + 0.0, round(point[1], 4) + 0.0


def _distinct(layout: ImportedLayout, nodes: dict[str, Point], omitted: Omissions) -> list[Lane]:
    """Return each lane once. Where repeats differ, the lowest speed limit holds."""
    ways: dict[Lane, Lane] = {}
    for lane in layout.lanes:
        lane = lane._replace(via=tuple(map(_rounded, lane.via)))
        if lane.start == lane.end and set(lane.via) <= {nodes[lane.start]}:
            omitted.add("# node(s) with a lane to itself", lane.start)
            continue
        if lane.speed < _SLOWEST:
            omitted.add(f"# speed limit(s) below {_SLOWEST} m/s", f"{lane.start} to {lane.end}")
        for way in directions(lane):
            key = Lane(way.start, way.end, via=way.via)
            other = ways.get(key, key)
            speed = way.speed if way.speed <= _FASTEST else key.speed
            ways[key] = way._replace(
                speed=max(min(speed, other.speed), _SLOWEST),
                share=min(layout.speed_shares.get((way.start, way.end), 1.0), other.share),
            )
    lanes = merge_opposites(ways.values())
    for lane in lanes:
        if lane.one_way and lane.start != lane.end and _has_no_length(lane, nodes):
            omitted.add("the direction of # lane(s) of no length", f"{lane.start} to {lane.end}")
    return lanes


def _has_no_length(lane: Lane, nodes: dict[str, Point]) -> bool:
    return cell_of(nodes[lane.start]) == cell_of(nodes[lane.end])


def _parted(nodes: dict[str, Point], lanes: list[Lane]) -> dict[str, Point]:
    """Move apart, by a millimetre, the nodes that coincide though no lane joins them.

    Nodes in one cell are a junction, where robots would change between lanes that the file keeps
    apart.
    """
    joined = nx.utils.UnionFind()
    for lane in lanes:
        if _has_no_length(lane, nodes):
            joined.union(lane.start, lane.end)
    used = {name for lane in lanes for name in (lane.start, lane.end)}
    taken = set(map(cell_of, nodes.values()))
    owners: dict[Cell, str] = {}
    rings: dict[Cell, int] = {}
    moved: dict[str, Point] = {}
    for name in filter(used.__contains__, nodes):
        root, (x, y) = joined[name], cell_of(nodes[name])
        if owners.setdefault((x, y), root) == root or root in moved:
            continue
        rings[x, y], spare = next(
            (ring, cell)
            for ring in count(rings.get((x, y), 1))
            for along, out in product(sorted(range(-ring, ring + 1), key=abs), (ring, -ring))
            for cell in ((x + out, y + along), (x + along, y + out))
            if cell not in taken
        )
        taken.add(spare)
        # On whole millimetres, no rounding in a trace or a message takes one for the other.
        moved[owners[x, y]] = x / 1000, y / 1000
        moved[root] = spare[0] / 1000, spare[1] / 1000
    return {name: moved[joined[name]] for name in used if joined[name] in moved}


def _groups(layout: ImportedLayout, lanes: list[Lane]) -> dict[str, Group]:
    """A lane that was left out, such as a locked one, is in no group."""
    ends = {frozenset((lane.start, lane.end)) for lane in lanes}
    groups = {
        name: tuple(
            member
            for member in dict.fromkeys(members)
            if (member in layout.nodes if isinstance(member, str) else frozenset(member) in ends)
        )
        for name, members in layout.groups.items()
    }
    return {name: members for name, members in groups.items() if members}
