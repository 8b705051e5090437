"""Reads the GeoJSON graphs of Nav2's route server."""

import math

from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.layouts.choices import choose
from harr_ros.loading.formats.layouts.imported import Choice, ImportedLayout
from harr_ros.loading.formats.layouts.reading import (
    Omissions,
    add_place,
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
from harr_ros.model.limits import MAX_CONTROL_POINTS, MAX_NODES
from harr_ros.model.polyline import project
from harr_ros.model.units import Point

_ASTRAY = 0.1
"""Metres from the straight line, beyond which an edge's drawing is worth a word."""
_NODE_KEYS = ("id", "fid", "frame", "name", "metadata", "operations")
_EDGE_KEYS = (
    *(*_NODE_KEYS, "startid", "endid", "speed_limit", "abs_speed_limit"),
    *("overridable", "cost", "penalty"),
)


def read_geojson(document: Field, choice: Choice) -> ImportedLayout:
    choose(choice.level, "level", ())
    choose(choice.graph, "graph", ())
    choose(choice.vehicle_type, "vehicle type", ())
    layout, omitted = ImportedLayout(), Omissions()
    nodes, edges = [], []
    for feature in list_of(document["features"], "features", 5 * MAX_NODES):
        feature = labelled(feature, feature["properties"]["id"])
        if (kind := feature["geometry"]["type"].value) == "Point":
            nodes.append(feature)
        elif kind in ("LineString", "MultiLineString"):
            edges.append(feature)
        else:
            omitted.add("# feature(s) other than points and lines", label_of(feature))
    if not nodes or not edges:
        raise document["features"].refuse(
            "this is no route graph of Nav2; give points with an 'id', and lines with a 'startid' "
            "and an 'endid'"
        )
    _read_nodes(nodes, layout, omitted)
    for edge in edges:
        _read_edge(edge, layout, omitted)
    layout.ignored = omitted.lines()
    return layout


def _point(coordinates: Field) -> Point:
    if len(axes := coordinates.elements("[x, y] in metres")) < 2:
        raise coordinates.expected("[x, y] in metres")
    return read_point(axes[0], axes[1])


def _id(field: Field) -> Field:
    """A column of real numbers in QGIS gives 7.0 for 7."""
    if isinstance(field.value, float) and field.value.is_integer():
        return Field(int(field.value), field.file, field.keys, field.lines)
    return field


def _setting(properties: Field, key: str) -> Field:
    """Nav2 looks in `metadata`, and QGIS writes its columns beside that."""
    inner = properties["metadata"][key]
    return inner if is_set(inner) else properties[key]


def _note_rest(properties: Field, read: tuple[str, ...], omitted: Omissions) -> None:
    operations = properties["operations"].value or []
    if isinstance(operations, dict):
        operations = list(operations.values())
    for entry in operations if isinstance(operations, list) else [operations]:
        omitted.add("# operation(s)", entry.get("type") if isinstance(entry, dict) else entry)
    for part in (properties, properties["metadata"]):
        for key in part.value or ():
            if key not in read and is_set(part[key]):
                omitted.add("# other key(s) of nodes and edges", key)


def _read_nodes(nodes: list[Field], layout: ImportedLayout, omitted: Omissions) -> None:
    by_id = {}
    for node in nodes:
        name, point = _id(node["properties"]["id"]).name(), _point(node["geometry"]["coordinates"])
        if layout.nodes.get(name, point) != point:
            omitted.add("all but the last node with # repeated id(s), as in Nav2", name)
        layout.nodes[name], by_id[name] = point, node["properties"]
    frames = dict.fromkeys(str(each["frame"].value or "map") for each in by_id.values())
    for frame in frames if list(frames) != ["map"] else ():
        omitted.add("# frame(s): all positions are taken to be in the map frame", frame)
    of_places, of_nodes = {}, {}
    for name, properties in by_id.items():
        uses = uses_of([_setting(properties, "class").value])
        _note_rest(properties, (*_NODE_KEYS, "class") if uses else _NODE_KEYS, omitted)
        title = _setting(properties, "name")
        if is_set(title) and title.name() not in layout.places:
            of_places[add_place(layout, title.name(), name)] = uses
            continue
        if is_set(title):
            omitted.add("all but the first node with # repeated name(s)", title.name())
        of_nodes[name] = uses
    mark_uses(layout, of_places, of_places=True)
    mark_uses(layout, of_nodes, of_places=False)


def _read_edge(edge: Field, layout: ImportedLayout, omitted: Omissions) -> None:
    name, properties = label_of(edge), edge["properties"]
    for key in ("startid", "endid"):
        if not properties[key].given:
            raise properties[key].expected("the 'id' of a point, as Nav2 needs")
    start, end = (known(_id(properties[key]), "node", layout.nodes) for key in ("startid", "endid"))
    # To Nav2, a limit of 0 is none.
    absolute, relative = (
        _setting(properties, "abs_speed_limit"),
        _setting(properties, "speed_limit"),
    )
    speed = absolute.number(-1e9, 1e9, "m/s") if is_set(absolute) else 0
    layout.lanes.append(Lane(start, end, True, speed if speed > 0 else math.inf))
    percent = relative.number(0, 1e9, "percent") if is_set(relative) else 0
    if 0 < percent <= 1:
        omitted.add("the unit of speed_limit on # edge(s): 0.5 is read as 50%", name)
        percent *= 100
    if 0 < percent < 100 * layout.speed_shares.get((start, end), 1):
        layout.speed_shares[start, end] = percent / 100
    if any(_setting(properties, key).value for key in ("cost", "penalty")):
        omitted.add("costs and penalties on # edge(s)", name)
    _note_rest(properties, _EDGE_KEYS, omitted)
    ends = layout.nodes[start], layout.nodes[end]
    if any(project(point, *ends)[1] > _ASTRAY for point in _drawing(edge["geometry"])):
        omitted.add("the drawing of # edge(s): as in Nav2, they run straight between nodes", name)


def _drawing(geometry: Field) -> list[Point]:
    """Nav2 does not look at it, so whatever is not a position is passed over."""
    points: list[Point] = []
    parts = [geometry["coordinates"].value]
    while parts and len(points) < MAX_CONTROL_POINTS:
        match parts.pop():
            case [int() | float() as x, int() | float() as y, *_]:
                points.append((float(x), float(y)))
            case list(inner):
                parts += inner
    return points
