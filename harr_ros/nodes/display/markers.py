"""Draws the site for RViz: the `map` and the `markers`.

A late subscriber gets only each publisher's last message, so every message restates all of its
publisher's markers, under ids that never change.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, Vector3
from nav_msgs.msg import MapMetaData, OccupancyGrid
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from harr_ros import msg
from harr_ros.execution.status import RobotState
from harr_ros.model.units import Cell
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.common.poses import point_at, quaternion
from harr_ros.simulation.results.trace import trace_header
from harr_ros.web.palette import ALERT, INK, PAYLOAD, fleet_colours

_PAYLOAD_SIDE, _HIGHEST_STACK = 0.4, 5


class _Pen:
    """Makes and publishes markers. All lengths are in cells."""

    def __init__(self, node: HarrNode) -> None:
        self._grid = grid = node.scenario.grid
        self._publisher = node.latched(MarkerArray, "markers")
        # With no stamp, RViz needs no transform from any particular time.
        self._header = Header(frame_id=node.frame_id)
        x, y, yaw = grid.origin
        self.origin = Pose(position=Point(x=float(x), y=float(y)), orientation=quaternion(yaw))
        self.colours = fleet_colours(node.scenario.fleets)
        self.point = lru_cache(20_000)(self._point)

    def is_watched(self) -> bool:
        """Markers cost more than all other state together, so they are drawn only for somebody."""
        return self._publisher.get_subscription_count() > 0

    def shapes(
        self, name: str, kind: int, size: tuple[float, ...], colour: ColorRGBA, points: list[Point]
    ) -> Marker:
        """Return many shapes as one marker, which is far cheaper than one for each."""
        return Marker(
            header=self._header,
            ns=name,
            type=kind,
            action=Marker.ADD if points else Marker.DELETE,
            pose=self.origin,
            scale=self._scale(size),
            color=colour,
            points=points,
        )

    def payloads(self, name: str, stacks: Iterable[tuple[Cell, int]], base: float) -> Marker:
        points = [
            self.point(*cell, base + (level + 0.5) * _PAYLOAD_SIDE * 1.1)
            for cell, count in stacks
            for level in range(min(count, _HIGHEST_STACK))
        ]
        return self.shapes(name, Marker.CUBE_LIST, (_PAYLOAD_SIDE,) * 3, _rgba(PAYLOAD), points)

    def label(self, name: str, number: int, text: str, cell: Cell, height: float) -> Marker:
        marker = Marker(header=self._header, ns=name, id=number, type=Marker.TEXT_VIEW_FACING)
        # RViz reads x as the width of a space.
        marker.text, marker.scale, marker.color = text, self._scale((0.2, 0, height)), _rgba(INK)
        self.move_label(marker, cell)
        return marker

    def move_label(self, marker: Marker, cell: Cell) -> None:
        marker.pose.position = point_at(self._grid, (cell[0], cell[1] - 1))
        marker.pose.position.z = float(self._grid.cell_size)

    def publish(self, markers: list[Marker]) -> None:
        self._publisher.publish(MarkerArray(markers=markers))

    def _scale(self, size: tuple[float, ...]) -> Vector3:
        x, y, z = (float(side * self._grid.cell_size) for side in size)
        return Vector3(x=x, y=y, z=z)

    def _point(self, column: float, row: float, up: float) -> Point:
        """Return a point relative to `origin`."""
        size, height = float(self._grid.cell_size), self._grid.height
        return Point(x=(column + 0.5) * size, y=(height - row - 0.5) * size, z=up * size)


def publish_floor(node: HarrNode) -> None:
    """Publish what never changes, once, on a publisher of its own."""
    scenario, pen = node.scenario, _Pen(node)
    grid, header = scenario.grid, node.header()
    info = MapMetaData(map_load_time=header.stamp, origin=pen.origin)
    info.resolution, info.width, info.height = float(grid.cell_size), grid.width, grid.height
    occupancy = OccupancyGrid(header=header, info=info)
    # An OccupancyGrid starts with the bottom row.
    occupancy.data.frombytes(((~grid.free[::-1]).astype(np.int8) * 100).tobytes())
    node.latched(OccupancyGrid, "map").publish(occupancy)

    markers = []
    for name, fleet in trace_header(scenario)["site"]["fleets"].items():
        colour = pen.colours[name]
        corners = [pen.point(*at, 0.01) for box in fleet["region"] for at in _triangles(*box)]
        region = pen.shapes(
            f"{name}/region", Marker.TRIANGLE_LIST, (1, 1, 1), _rgba(colour, 0.15), corners
        )
        region.scale = Vector3(x=1.0, y=1.0, z=1.0)  # For triangles it is a factor, not a size.
        ends = [pen.point(*cell, 0.03) for cell in (*fleet["sources"], *fleet["destinations"])]
        pads = (0.9, 0.9, 0.02), _rgba(colour, 0.5), ends
        markers += [region, pen.shapes(f"{name}/places", Marker.CUBE_LIST, *pads)]
    markers += [
        pen.label("place_names", number, name, cell, 0.5)
        for number, (name, cell) in enumerate(scenario.places)
    ]
    pen.publish(markers)


class StationMarkers:
    """Docks with their buffer fill, and the payloads that no robot carries."""

    def __init__(self, node: HarrNode) -> None:
        self._pen = pen = _Pen(node)
        self._docks = [station.dock for station in node.scenario.stations.values()]
        self._labels = [
            pen.label("buffers", n, "", cell, 0.6) for n, cell in enumerate(self._docks)
        ]

    def publish(self, stations: Sequence[msg.Station], sources: Iterable[Cell]) -> None:
        pen = self._pen
        if not pen.is_watched():
            return
        slabs = [pen.point(*dock, 0.04) for dock in self._docks]
        docks = pen.shapes("docks", Marker.CUBE_LIST, (1, 1, 0.06), _rgba(INK), slabs)
        docks.colors = [_rgba(INK if station.in_service else ALERT) for station in stations]
        for label, station in zip(self._labels, stations, strict=True):
            closed = "" if station.in_service else " closed"
            label.text = f"{station.name} {station.fill}/{station.capacity}{closed}"
        buffered = zip(self._docks, (station.fill for station in stations), strict=True)
        stacks = [*buffered, *Counter(sources).items()]
        pen.publish([docks, pen.payloads("payloads", stacks, 0.08), *self._labels])


class FleetMarkers:
    """One fleet's robots, what they carry, and where they will go."""

    def __init__(self, node: HarrNode, fleet: str) -> None:
        self._pen = pen = _Pen(node)
        self._fleet = fleet
        self._labels = [
            pen.label(f"{fleet}/names", number, robot.removeprefix(f"{fleet}_"), cell, 0.45)
            for number, (robot, cell) in enumerate(node.scenario.fleets[fleet].robots.items())
        ]

    def publish(self, robots: Sequence[RobotState], routes: Iterable[list[Cell]]) -> None:
        pen, fleet = self._pen, self._fleet
        if not pen.is_watched():
            return
        colour = pen.colours[fleet]
        centres = [pen.point(*robot.cell, 0.4) for robot in robots]
        bodies = pen.shapes(
            f"{fleet}/robots", Marker.SPHERE_LIST, (0.8,) * 3, _rgba(colour), centres
        )
        bodies.colors = [_rgba(ALERT if robot.state == "stuck" else colour) for robot in robots]
        ends = [pen.point(*cell, 0.1) for route in routes for cell in _straight_stretches(route)]
        paths = pen.shapes(
            f"{fleet}/paths", Marker.LINE_LIST, (0.1, 0, 0), _rgba(colour, 0.6), ends
        )
        carried = [(robot.cell, 1) for robot in robots if robot.payload]
        for label, robot in zip(self._labels, robots, strict=True):
            pen.move_label(label, robot.cell)
        pen.publish([bodies, paths, pen.payloads(f"{fleet}/payloads", carried, 0.8), *self._labels])


def _straight_stretches(route: list[Cell]) -> list[Cell]:
    """Return the first and the last cell of each."""
    moves = ((a, b) for a, b in pairwise(route) if a != b)
    ends = []
    for _, group in groupby(moves, _direction):
        stretch = list(group)
        ends += [stretch[0][0], stretch[-1][1]]
    return ends


def _direction(move: tuple[Cell, Cell]) -> Cell:
    (x, y), (to_x, to_y) = move
    return to_x - x, to_y - y


def _triangles(x0: int, y0: int, x1: int, y1: int) -> list[tuple[float, float]]:
    left, top, right, bottom = x0 - 0.5, y0 - 0.5, x1 + 0.5, y1 + 0.5
    return [
        (left, top),
        (left, bottom),
        (right, bottom),
        (left, top),
        (right, bottom),
        (right, top),
    ]


@lru_cache
def _rgba(colour: str, alpha: float = 1.0) -> Any:
    red, green, blue = (part / 255 for part in bytes.fromhex(colour[1:]))
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)
