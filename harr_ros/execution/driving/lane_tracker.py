"""The path tracker on lanes, where a robot holds the two ends of the piece that it is on."""

import math
from collections import deque
from itertools import pairwise

from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.path_tracker import PathTracker, Segment, segments_of
from harr_ros.model.lanes import ON_LANE, Lanes
from harr_ros.model.polyline import project
from harr_ros.model.units import Cell, Point
from harr_ros.model.vehicle import Vehicle


class LaneTracker(PathTracker):
    """Beyond its tolerance a robot steers back while others keep clear. Further off, it is lost."""

    def __init__(self, lanes: Lanes, vehicle: Vehicle, curves: bool = True) -> None:
        super().__init__(lanes, vehicle.tolerance, vehicle, curves)
        self._lanes, self._gap = lanes, 2 * vehicle.reach

    def _start_over(self) -> None:
        super()._start_over()
        self._ahead: deque[Segment] = deque()
        """The segments that the robot has yet to finish. It is judged against the first alone."""

    def locate(self, pose: Pose) -> None:
        point, off = pose.point, math.inf
        if self._laid:
            off = self._follow_way(point)
        if off > (ON_LANE if self._track or self._waiting else self.slack):
            self._start_over()
            off = self._find(point)
        self.trespass = set()
        if off > self.slack and self.path:
            near = self._lanes.moves_near(point, self._gap)
            self.trespass = {
                cell
                for move in near
                for cell in (move.start, move.end)
                if not (move.start in self.path or move.end in self.path)
                or math.dist(self._lanes.centre(cell), point) < self._gap
            }.difference(self.path)

    def holds(self, cell: Cell, pose: Pose) -> bool:
        return math.dist(self._lanes.centre(cell), pose.point) <= self.slack

    def _follow_way(self, point: Point) -> float:
        """Confirm the cells that the robot has passed, and return how far it is off its way."""
        ahead, path = self._ahead, self.path
        while ahead:
            segment = ahead[0]
            share, off = project(point, segment.start, segment.end)
            # Where it stops, only `arrive` confirms it: an operation may follow at once.
            if share < 1 or not self._driving or segment is self._driving[-1]:
                self.here = segment.cell
                return off if segment.cell != path[0] else max(off, self._from_own_cell(point))
            ahead.popleft()
            if segment.arrives:
                self.confirm(segment.cell)
                path = self.path
        self.here = path[0]
        return math.dist(self._lanes.centre(path[0]), point)

    def _from_own_cell(self, point: Point) -> float:
        """On the way to its first cell, a robot is on a piece that it was not granted."""
        return min(math.dist(self._lanes.centre(self.path[0]), point), ON_LANE)

    def _find(self, point: Point) -> float:
        """Look for the robot on its path, and then anywhere. Return how far off its path it is."""
        segments = [segment for cells in pairwise(self.path) for segment in self._segments(*cells)]
        offs = [project(point, segment.start, segment.end)[1] for segment in segments]
        least = min(offs, default=math.inf)
        self.here, move = self._lanes.way_on(point)
        self._way = segments_of(move.points, move.speed, self.here) if move else []
        if self.path and math.dist(self._lanes.centre(self.path[0]), point) <= self.slack:
            self.here, self._way, least = self.path[0], [], 0.0
        elif least <= ON_LANE:
            # Where the path passes twice, the earlier place gives up fewer cells.
            index = next(i for i, off in enumerate(offs) if off <= max(least, self.slack))
            self.here = segments[index].cell
            rest = [segment.end for segment in segments[index:] if segment.cell == self.here]
            # Going back to a point that it has just passed could be against a one-way lane.
            if offs[index] <= self.slack and project(point, *segments[index][:2])[0] >= 1:
                del rest[0]
            self._way = segments_of((point, *rest), segments[index].speed, self.here)
        if self.path:
            self.cell = self.path[0] if self.here in self.path else self.here
        return least

    def way_here(self, pose: Pose) -> list[Segment]:
        return self._way

    def _lay(self, segments: list[Segment]) -> None:
        super()._lay(segments)
        self._ahead += segments

    def arrive(self, pose: Pose) -> bool:
        last = self._driving[-1]
        while any(segment is last for segment in self._ahead):
            self._ahead.popleft()
        return super().arrive(pose)
