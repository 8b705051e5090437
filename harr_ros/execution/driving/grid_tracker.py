"""The path tracker on a grid, where a robot holds every cell that its body reaches into."""

import math

from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.path_tracker import PathTracker, Segment, segments_of
from harr_ros.execution.driving.track import Track
from harr_ros.model.grid import Grid
from harr_ros.model.units import Cell, Point
from harr_ros.model.vehicle import Vehicle

USUAL_RADIUS_IN_CELLS = 0.3


class GridTracker(PathTracker):
    def __init__(
        self, grid: Grid, radius: float, vehicle: Vehicle | None = None, curves: bool = True
    ) -> None:
        super().__init__(grid, grid.cell_size / 2 - radius, vehicle, curves)
        self._grid, self._radius = grid, radius
        self._corner = grid.cell_size / 2 if vehicle and vehicle.rounds_corners else 0.0
        self._frame, self._height = Pose(*grid.origin).inverse(), grid.height
        self._turn = math.cos(self._frame.yaw), math.sin(self._frame.yaw)
        self._asked: tuple[Pose | None, Cell, bool] = None, self.here, False
        self._centring: Point | None = None
        """Where the robot was when it last had to drive to the centre of its cell."""

    def locate(self, pose: Pose) -> None:
        # Mostly it is well within the cell that it was last at.
        is_inside = self.holds(self.here, pose)
        self.here = here = self.here if is_inside else self._grid.cell_at(pose.x, pose.y)
        if not self.path:
            return
        if here not in self.path:
            self.cell = here
        else:
            # The last cell is confirmed only by `arrive`, since an operation may follow at once.
            while len(self.path) > 2 and here != self.path[0] and self._misses(self.path[0], pose):
                del self.path[0]
            self.cell = self.path[0]
        if here not in self.path or not self._is_on_track(here):
            self._start_over()
        self.trespass = set()
        if here not in self.path or not is_inside:
            near = self._near(pose).difference(self.path)
            self.trespass = {cell for cell in near if not self._misses(cell, pose)}

    def holds(self, cell: Cell, pose: Pose) -> bool:
        # This is asked several times a tick, and a standing robot keeps its pose.
        if pose is not self._asked[0] or cell != self._asked[1]:
            right, up = self._offsets(cell, pose)
            self._asked = pose, cell, abs(right) <= self.slack >= abs(up)
        return self._asked[2]

    def _near(self, pose: Pose) -> set[Cell]:
        """Return the cells that the square around the robot reaches into."""
        (x, y), (right, up), slack = self.here, self._offsets(self.here, pose), self.slack
        other_x, other_y = x + (right > slack) - (right < -slack), y - (up > slack) + (up < -slack)
        return {(x, y), (other_x, y), (x, other_y), (other_x, other_y)}

    def _is_on_track(self, here: Cell) -> bool:
        if not self._track:
            return here == self.cell
        is_ahead = any(segment.cell == here for segment in reversed(self._driving))
        return is_ahead or here == self._grid.cell_at(*self._track.start)

    def way_here(self, pose: Pose) -> list[Segment]:
        self._centring = pose.point
        return segments_of((pose.point, self._grid.centre(self.here)), math.inf, self.here)

    def _continues(self, track: Track, segment: Segment) -> bool:
        return track.start != self._centring and super()._continues(track, segment)

    def _offsets(self, cell: Cell, pose: Pose) -> Point:
        """Return how far the robot is from a cell's centre along each axis of the grid."""
        (x0, y0, _), (cos, sin), (x, y, _), size = (
            self._frame,
            self._turn,
            pose,
            self._grid.cell_size,
        )
        right, up = (cell[0] + 0.5) * size, (self._height - cell[1] - 0.5) * size
        return x0 + cos * x - sin * y - right, y0 + sin * x + cos * y - up

    def _misses(self, cell: Cell, pose: Pose) -> bool:
        (x, y), half = self._offsets(cell, pose), self._grid.cell_size / 2
        return math.hypot(max(abs(x) - half, 0), max(abs(y) - half, 0)) >= self._radius
