"""The path tracker on a grid, where a robot holds every cell that its body reaches into."""

import math

from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.path_tracker import Leg, PathTracker, legs_of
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
        self._frame = Pose(*grid.origin).inverse()
        self._centring: Point | None = None
        """Where the robot was when it last had to drive to the centre of its cell."""

    def locate(self, pose: Pose) -> None:
        self.here = here = self._grid.cell_at(*pose.point)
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
        if here not in self.path or not self.holds(here, pose):
            near = self._grid.surroundings([here]).difference(self.path)
            self.trespass = {cell for cell in near if not self._misses(cell, pose)}

    def holds(self, cell: Cell, pose: Pose) -> bool:
        return max(self._offsets(cell, pose)) <= self.slack

    def _is_on_track(self, here: Cell) -> bool:
        if not self._track:
            return here == self.cell
        is_ahead = any(leg.cell == here for leg in reversed(self._driving))
        return is_ahead or here == self._grid.cell_at(*self._track.start)

    def way_here(self, pose: Pose) -> list[Leg]:
        self._centring = pose.point
        return legs_of((pose.point, self._grid.centre(self.here)), math.inf, self.here)

    def _continues(self, track: Track, leg: Leg) -> bool:
        return track.start != self._centring and super()._continues(track, leg)

    def _offsets(self, cell: Cell, pose: Pose) -> Point:
        """Return how far the robot is from a cell's centre along each axis of the grid."""
        (x, y, _), grid = self._frame.compose(pose), self._grid
        right, up = cell[0] + 0.5, grid.height - cell[1] - 0.5
        return abs(x - right * grid.cell_size), abs(y - up * grid.cell_size)

    def _misses(self, cell: Cell, pose: Pose) -> bool:
        (x, y), half = self._offsets(cell, pose), self._grid.cell_size / 2
        return math.hypot(max(x - half, 0), max(y - half, 0)) >= self._radius
