"""Draws for RViz what changes: stations, payloads, robots and their routes."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from visualization_msgs.msg import Marker

from harr_ros import msg
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.status import RobotState
from harr_ros.model.polyline import Polyline
from harr_ros.model.units import Cell
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.display.pen import Pen, arrowhead, rgba
from harr_ros.web.palette import ALERT, INK


class StationMarkers:
    """Docks with their buffer fill, and the payloads that no robot carries."""

    def __init__(self, node: HarrNode) -> None:
        self._pen = pen = Pen(node)
        self._docks = [pen.floor.centre(each.dock) for each in node.scenario.stations.values()]
        self._labels = [pen.label("buffers", n, "", at, 0.6) for n, at in enumerate(self._docks)]

    def publish(self, stations: Sequence[msg.Station], sources: Iterable[Cell]) -> None:
        pen = self._pen
        if not pen.is_watched():
            return
        slabs = [pen.point(dock, 0.04) for dock in self._docks]
        docks = pen.shapes("docks", Marker.CUBE_LIST, (1, 1, 0.06), rgba(INK), slabs)
        docks.colors = [rgba(INK if station.in_service else ALERT) for station in stations]
        for label, station in zip(self._labels, stations, strict=True):
            closed = "" if station.in_service else " closed"
            label.text = f"{station.name} {station.fill}/{station.capacity}{closed}"
        buffered = zip(self._docks, (station.fill for station in stations), strict=True)
        stacks = [*buffered, *Counter(map(pen.floor.centre, sources)).items()]
        pen.publish([docks, pen.payloads("payloads", stacks, 0.08), *self._labels])


class FleetMarkers:
    """One fleet's robots, what they carry, and where they will go."""

    def __init__(self, node: HarrNode, name: str) -> None:
        self._pen = pen = Pen(node)
        self._fleet = fleet = node.scenario.fleets[name]
        self._labels = [
            pen.label(f"{name}/names", number, "", (0, 0), 0.45)
            for number in range(len(fleet.robots))
        ]

    def publish(
        self, robots: Sequence[RobotState], poses: Sequence[Pose], ways: Iterable[Polyline]
    ) -> None:
        pen, fleet = self._pen, self._fleet.name
        if not pen.is_watched():
            return
        ends = [pen.point(at, 0.1) for way in ways for leg in pairwise(way) for at in leg]
        colour = rgba(pen.colours[fleet], 0.6)
        paths = pen.shapes(f"{fleet}/paths", Marker.LINE_LIST, (0.1, 0, 0), colour, ends)
        carried = [
            (pose[:2], 1) for robot, pose in zip(robots, poses, strict=True) if robot.payload
        ]
        for label, robot, pose in zip(self._labels, robots, poses, strict=True):
            charge = f" {robot.charge:.0%}" * (robot.charge >= 0) + "+" * (
                robot.state == "charging"
            )
            label.text = robot.name.removeprefix(f"{fleet}_") + charge
            label.text += " removed" * (robot.state == "removed")
            pen.move_label(label, pose[:2])
        payloads = pen.payloads(f"{fleet}/payloads", carried, 0.8)
        pen.publish([*self._bodies(robots, poses), paths, payloads, *self._labels])

    def _bodies(self, robots: Sequence[RobotState], poses: Sequence[Pose]) -> list[Marker]:
        pen, fleet = self._pen, self._fleet
        name, colour = f"{fleet.name}/robots", pen.colours[fleet.name]
        colours = [
            rgba(
                ALERT if robot.state == "stuck" else colour,
                0.1 if robot.state == "removed" else 1.0,
            )
            for robot in robots
        ]
        if not fleet.vehicles:
            centres = [pen.point(pose[:2], 0.4) for pose in poses]
            bodies = pen.shapes(name, Marker.SPHERE_LIST, (0.8,) * 3, rgba(colour), centres)
            bodies.colors = colours
            return [bodies]
        discs, noses = [], []
        for number, (robot, pose) in enumerate(zip(robots, poses, strict=True)):
            radius = fleet.vehicles[robot.name].radius
            discs.append(pen.disc(name, number, colours[number], pose, radius))
            noses += arrowhead(pose, 0.3 * radius, 0.95 * radius, 0.9 * radius)
        return [*discs, pen.triangles(f"{fleet.name}/headings", rgba("#ffffff"), noses, 0.52)]
