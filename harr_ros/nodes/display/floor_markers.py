"""Draws for RViz what never changes: the `map` of a grid, or the lanes, and the places."""

from itertools import pairwise

import numpy as np
from nav_msgs.msg import MapMetaData, OccupancyGrid
from visualization_msgs.msg import Marker

from harr_ros.execution.driving.geometry import Pose
from harr_ros.model.grid import Grid
from harr_ros.model.lanes import Lane, Lanes
from harr_ros.model.units import Point
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.display.pen import Pen, arrowhead, rgba
from harr_ros.simulation.results.trace import trace_header
from harr_ros.web.lane_marks import marks_along
from harr_ros.web.palette import CHARGE, WALL


def publish_floor(node: HarrNode) -> None:
    """Publish once, on a publisher of its own."""
    scenario, pen = node.scenario, Pen(node)
    floor, territories = scenario.floor, trace_header(scenario)["site"]["fleets"]
    markers = []
    for name, fleet in scenario.fleets.items():
        colour = pen.colours[name]
        if isinstance(floor, Grid):
            corners = (at for box in territories[name]["region"] for at in _triangles(floor, *box))
            markers.append(pen.triangles(f"{name}/region", rgba(colour, 0.15), corners, 0.01))
        else:
            lanes = [floor.lanes[number] for number in territories[name]["lanes"]]
            markers += _lanes(pen, floor, f"{name}/", lanes, colour)
        ends = [pen.point(floor.centre(at), 0.03) for at in (*fleet.sources, *fleet.destinations)]
        pads = (0.9, 0.9, 0.02), rgba(colour, 0.5), ends
        markers.append(pen.shapes(f"{name}/places", Marker.CUBE_LIST, *pads))
        if spots := [pen.point(floor.centre(at), 0.03) for at in fleet.chargers]:
            pads = (0.9, 0.9, 0.02), rgba(CHARGE, 0.7), spots
            markers.append(pen.shapes(f"{name}/chargers", Marker.CUBE_LIST, *pads))
    markers += [
        pen.label("place_names", number, name, floor.centre(cell), 0.5)
        for number, (name, cell) in enumerate(scenario.places)
    ]
    if isinstance(floor, Grid):
        node.latched(OccupancyGrid, "map").publish(_occupancy(node, pen, floor))
    else:
        used = {number for territory in territories.values() for number in territory["lanes"]}
        unused = [lane for number, lane in enumerate(floor.lanes) if number not in used]
        markers += _lanes(pen, floor, "unused_", unused, WALL)
    pen.publish(markers)


def _occupancy(node: HarrNode, pen: Pen, grid: Grid) -> OccupancyGrid:
    header = node.header()
    info = MapMetaData(map_load_time=header.stamp, origin=pen.origin)
    info.resolution, info.width, info.height = float(grid.cell_size), grid.width, grid.height
    occupancy = OccupancyGrid(header=header, info=info)
    # An OccupancyGrid starts with the bottom row.
    occupancy.data.frombytes(((~grid.free[::-1]).astype(np.int8) * 100).tobytes())
    return occupancy


def _lanes(pen: Pen, floor: Lanes, prefix: str, lanes: list[Lane], colour: str) -> list[Marker]:
    ends = [
        pen.point(at, 0.01) for lane in lanes for leg in pairwise(floor.line(lane)) for at in leg
    ]
    corners = (
        corner
        for lane in lanes
        if lane.one_way
        for pose in marks_along(floor.line(lane), pen.unit)
        for corner in arrowhead(Pose(*pose), -0.25 * pen.unit, 0.25 * pen.unit, 0.4 * pen.unit)
    )
    return [
        pen.shapes(f"{prefix}lanes", Marker.LINE_LIST, (0.5, 0, 0), rgba(colour, 0.25), ends),
        pen.triangles(f"{prefix}directions", rgba(colour, 0.8), corners, 0.02),
    ]


def _triangles(grid: Grid, x0: int, y0: int, x1: int, y1: int) -> list[Point]:
    left, right = x0 * grid.cell_size, (x1 + 1) * grid.cell_size
    top, bottom = (grid.height - y0) * grid.cell_size, (grid.height - y1 - 1) * grid.cell_size
    corners = (left, top), (left, bottom), (right, bottom), (right, top)
    return [Pose(*grid.origin).compose(Pose(*corners[n], 0.0))[:2] for n in (0, 1, 2, 0, 2, 3)]
