"""Writes small layouts in other tools' formats, and reads them back."""

import json
from xml.sax.saxutils import quoteattr

from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.json_file import read_json
from harr_ros.loading.formats.layouts.geojson import read_geojson
from harr_ros.loading.formats.layouts.imported import Choice
from harr_ros.loading.formats.layouts.lif import read_lif
from harr_ros.loading.formats.layouts.opentcs import read_opentcs


def read(folder, kind, content, **chosen):
    path = folder / f"plant.{kind}"
    if not isinstance(content, str | bytes):
        content = json.dumps(content, indent=1, ensure_ascii=False)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    keys = ("level", "graph", "vehicle_type")
    choice = Choice(*(Field(chosen.get(key), "site.yaml", ("map", key)) for key in keys))
    if kind == "xml":
        return read_opentcs(path, choice)
    return {"lif": read_lif, "geojson": read_geojson}[kind](read_json(path), choice)


def lif_node(name, x, y, types=("cart",), **properties):
    entries = [{"vehicleTypeId": kind, **properties} for kind in types]
    return {"nodeId": name, "nodePosition": {"x": x, "y": y}, "vehicleTypeNodeProperties": entries}


def lif_edge(start, end, types=("cart",), **properties):
    ends = {"edgeId": f"{start}-{end}", "startNodeId": start, "endNodeId": end}
    return ends | {"vehicleTypeEdgeProperties": [{"vehicleTypeId": t, **properties} for t in types]}


def lif(nodes, edges, stations=(), name="ground", **more):
    layout = {"layoutId": name, "nodes": nodes, "edges": edges, "stations": list(stations)}
    return {"metaInformation": {"lifVersion": "1.0.0"}, "layouts": [layout | more]}


def feature(kind, coordinates, **properties):
    return {"properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def tag(kind, /, *children, **attributes):
    written = "".join(f" {key}={quoteattr(str(value))}" for key, value in attributes.items())
    return f"<{kind}{written}>{''.join(children)}</{kind}>\n"


def tcs_point(name, x, y, *children, **more):
    return tag("point", *children, name=name, positionX=x, positionY=y, **more)


def tcs_path(start, end, *children, **more):
    ends = {"name": f"{start}-{end}", "sourcePoint": start, "destinationPoint": end}
    return tag("path", *children, **ends | {"maxVelocity": 1000} | more)
