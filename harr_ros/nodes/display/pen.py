"""Makes and publishes RViz markers.

A late subscriber gets only each publisher's last message, so every message restates all of its
publisher's markers, under ids that never change.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from geometry_msgs.msg import Point as PointMessage
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from harr_ros.execution.driving.geometry import Pose
from harr_ros.model.grid import Grid
from harr_ros.model.units import Point
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.common.poses import pose_message
from harr_ros.web.lane_marks import symbol_size
from harr_ros.web.palette import INK, PAYLOAD, fleet_colours

_PAYLOAD_SIDE, _HIGHEST_STACK = 0.4, 5


class Pen:
    """Positions are metres in the map frame. Sizes and heights are in `unit`: a cell, on a grid."""

    def __init__(self, node: HarrNode) -> None:
        self.floor = floor = node.scenario.floor
        if isinstance(floor, Grid):
            self.unit, origin = float(floor.cell_size), Pose(*floor.origin)
        else:
            radii = (vehicle.radius for vehicle in node.scenario.vehicles.values())
            self.unit, origin = symbol_size(radii), Pose(0.0, 0.0, 0.0)
        self._publisher = node.latched(MarkerArray, "markers")
        # With no stamp, RViz needs no transform from any particular time.
        self._header = Header(frame_id=node.frame_id)
        # Shapes are drawn from the grid's origin, so that cubes line up with its cells.
        self.origin, self._from_map = pose_message(*origin), origin.inverse()
        self.colours = fleet_colours(node.scenario.fleets)
        self.point = lru_cache(20_000)(self._point)

    def is_watched(self) -> bool:
        """Markers cost more than all other state together, so they are drawn only for somebody."""
        return self._publisher.get_subscription_count() > 0

    def shapes(
        self, name: str, kind: int, size: tuple[float, ...], colour: Any, points: list[PointMessage]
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

    def triangles(self, name: str, colour: Any, corners: Iterable[Point], up: float) -> Marker:
        # For triangles the scale is a factor, not a size.
        points, factor = [self.point(at, up) for at in corners], (1 / self.unit,) * 3
        return self.shapes(name, Marker.TRIANGLE_LIST, factor, colour, points)

    def disc(self, name: str, number: int, colour: Any, pose: Pose, radius: float) -> Marker:
        """Return a cylinder on the floor, 0.4 high. Its radius is in metres."""
        marker = Marker(header=self._header, ns=name, id=number, type=Marker.CYLINDER)
        marker.pose, marker.color = pose_message(*pose), colour
        marker.scale = Vector3(x=2.0 * radius, y=2.0 * radius, z=0.4 * self.unit)
        marker.pose.position.z = 0.3 * self.unit
        return marker

    def payloads(self, name: str, stacks: Iterable[tuple[Point, int]], base: float) -> Marker:
        points = [
            self.point(at, base + (level + 0.5) * _PAYLOAD_SIDE * 1.1)
            for at, count in stacks
            for level in range(min(count, _HIGHEST_STACK))
        ]
        return self.shapes(name, Marker.CUBE_LIST, (_PAYLOAD_SIDE,) * 3, rgba(PAYLOAD), points)

    def label(self, name: str, number: int, text: str, at: Point, height: float) -> Marker:
        marker = Marker(header=self._header, ns=name, id=number, type=Marker.TEXT_VIEW_FACING)
        # RViz reads x as the width of a space.
        marker.text, marker.scale, marker.color = text, self._scale((0.2, 0, height)), rgba(INK)
        self.move_label(marker, at)
        return marker

    def move_label(self, marker: Marker, at: Point) -> None:
        marker.pose.position = PointMessage(x=float(at[0]), y=at[1] + self.unit, z=self.unit)

    def publish(self, markers: list[Marker]) -> None:
        self._publisher.publish(MarkerArray(markers=markers))

    def _scale(self, size: tuple[float, ...]) -> Vector3:
        x, y, z = (side * self.unit for side in size)
        return Vector3(x=x, y=y, z=z)

    def _point(self, at: Point, up: float) -> PointMessage:
        """Return a point relative to `origin`."""
        x, y, _ = self._from_map.compose(Pose(*at, 0.0))
        return PointMessage(x=float(x), y=float(y), z=up * self.unit)


def arrowhead(pose: Pose, back: float, tip: float, width: float) -> list[Point]:
    """Return a triangle that points along a pose. The distances ahead of it are in metres."""
    corners = (tip, 0.0), (back, width / 2), (back, -width / 2)
    return [pose.compose(Pose(*corner, 0.0))[:2] for corner in corners]


@lru_cache
def rgba(colour: str, alpha: float = 1.0) -> Any:
    red, green, blue = (part / 255 for part in bytes.fromhex(colour[1:]))
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)
