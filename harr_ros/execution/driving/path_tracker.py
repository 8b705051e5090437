"""Compares one robot's pose with its granted cells: what is confirmed, and where to drive next."""

import math
from abc import ABC, abstractmethod
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from harr_ros.execution.driving.geometry import Pose, wrap
from harr_ros.execution.driving.track import Track
from harr_ros.model.scenario import Floor
from harr_ros.model.units import Cell, Point
from harr_ros.model.vehicle import Vehicle

_NOWHERE = (-1, -1)


class Segment(NamedTuple):
    """A straight part of the way."""

    start: Point
    end: Point
    speed: float
    cell: Cell
    """The cell that it leads towards."""
    arrives: bool
    """Whether it ends at that cell's centre."""


class PathTracker(ABC):
    """The robot is a disc. It drives from centre to centre, in tracks that end where it stops."""

    _corner = 0.0
    """The radius with which it rounds a right angle."""

    def __init__(self, floor: Floor, slack: float, vehicle: Vehicle | None, curves: bool) -> None:
        """`slack` is how far from a centre it may stand. Without `curves`, tracks are straight."""
        self.cell: Cell | None = None
        """The confirmed cell; off the path, the cell that the robot is at.

        None until there is a path: only that tells which of two cells a robot is leaving.
        """
        self.here = _NOWHERE
        """The cell that it was last at."""
        self.path: list[Cell] = []
        self.trespass: set[Cell] = set()
        """The cells that the robot last reached into and was not granted."""
        self._floor, self.slack, self._vehicle = floor, slack, vehicle if curves else None
        self._start_over()

    def _start_over(self) -> None:
        """Forget the way, because the robot is not where it should be."""
        self._laid: Cell | None = None
        """The cell up to which the way is known."""
        self._waiting: deque[Segment] = deque()
        """The part of the way that is in no track yet."""
        self._track: Track | None = None
        self._driving: list[Segment] = []
        """The segments of that track."""

    @property
    def is_off_route(self) -> bool:
        return bool(self.path) and self.cell != self.path[0]

    @abstractmethod
    def locate(self, pose: Pose) -> None:
        """Confirm the cells that the robot has passed."""

    @abstractmethod
    def holds(self, cell: Cell, pose: Pose) -> bool:
        """Say whether a robot that stands so is on a cell, and in nobody else's way."""

    @abstractmethod
    def way_here(self, pose: Pose) -> list[Segment]:
        """Return the way from a pose to the centre of `here`, or none if that is near enough."""

    def sight(self, pose: Pose) -> None:
        """Locate a robot that is given no tracks, and that may be seen only now and then."""
        self.locate(pose)
        if self.here in self.path and not self.trespass:
            index = self.path.index(self.here)
            self.confirm(self.path[index if self.holds(self.here, pose) else max(index - 1, 0)])

    def follow(self, path: list[Cell]) -> None:
        """Take a commanded path, which may begin before the confirmed cell."""
        self.cell = self.cell or path[0]
        self.path = path[path.index(self.cell) :] if self.cell in path else list(path)
        if self._laid not in self.path:
            self._start_over()

    def track(self, pose: Pose) -> Track | None:
        """Return what to drive now, or None if the robot must stand. Call `locate` first."""
        here = self.here
        if here not in self.path:
            return None
        if not (self._track or self._waiting or self.holds(here, pose)):
            self._start_over()
        if self._laid is None:
            self._laid = here
            is_off = math.dist(pose.point, self._floor.centre(here)) > self.slack / 4
            if is_off and (way := self.way_here(pose)):
                self._lay(way)
            else:
                self.confirm(here)
        if self._laid != self.path[-1]:
            for cells in pairwise(self.path[self.path.index(self._laid) :]):
                self._lay(self._segments(*cells))
            self._laid = self.path[-1]
        waiting = self._waiting
        if not self._track and waiting:
            self._driving = [segment := waiting.popleft()]
            self._track = Track(segment.start, segment.end, segment.speed, self._vehicle)
            if self._vehicle and self._vehicle.reverse:
                error = wrap(self._track.sections[0].start.yaw - pose.yaw)
                self._track.backwards = abs(error) > math.pi / 2 + 0.1
        while self._track and waiting and self._continues(self._track, waiting[0]):
            self._driving.append(waiting.popleft())
        return self._track

    def arrive(self, pose: Pose) -> bool:
        """Take the robot's word that it stands at the end of its track, if its pose agrees."""
        segment, self._track = self._driving[-1], None
        self._driving = []
        if segment.arrives:
            if not self.holds(segment.cell, pose):
                self._start_over()
                return False
            self.confirm(segment.cell)
        return True

    def _continues(self, track: Track, segment: Segment) -> bool:
        return track.extend(segment.end, segment.speed, self._corner)

    def confirm(self, cell: Cell) -> None:
        self.cell = cell
        self.follow(self.path)

    def _segments(self, start: Cell, end: Cell) -> list[Segment]:
        move = self._floor.move(start, end)
        return segments_of(move.points, move.speed, end) if move else []

    def _lay(self, segments: list[Segment]) -> None:
        self._waiting += segments


def segments_of(points: tuple[Point, ...], speed: float, cell: Cell) -> list[Segment]:
    ends = [(start, end) for start, end in pairwise(points) if start != end]
    return [Segment(*each, speed, cell, number == len(ends)) for number, each in enumerate(ends, 1)]
