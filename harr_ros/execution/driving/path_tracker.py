"""Compares one robot's pose with its granted cells: what is confirmed, and where to drive next."""

import math

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Line, Point, Pose
from harr_ros.execution.watchdog import surroundings
from harr_ros.model.grid import Grid
from harr_ros.model.units import Cell

_NOWHERE = (-1, -1)
USUAL_RADIUS_IN_CELLS = 0.3
_MAX_RADIUS_IN_CELLS = 0.45
"""Leaves a twentieth of a cell on each side for steering errors."""


def check_radius(owner: str, radius: float, cell_size: float) -> None:
    if not 0 < radius <= _MAX_RADIUS_IN_CELLS * cell_size:
        raise InputError(
            f"{owner}: a radius of {radius:g} m does not fit cells of {cell_size:g} m; give a "
            f"radius above 0 and at most {_MAX_RADIUS_IN_CELLS * cell_size:g}, or raise the "
            "scenario's cell_size"
        )


class PathTracker:
    """The robot is a disc. It drives from centre to centre in straight runs."""

    def __init__(self, grid: Grid, radius: float) -> None:
        self.cell: Cell | None = None
        """The confirmed cell; off the path, the cell that the robot's centre is in.

        None until there is a path: only that tells which of two cells a robot is leaving.
        """
        self.here = _NOWHERE
        """The cell that its centre was last in."""
        self.path: list[Cell] = []
        self.trespass: set[Cell] = set()
        """The cells that the robot last reached into and was not granted."""
        self._grid, self._radius = grid, radius
        self._slack = grid.cell_size / 2 - radius
        self._frame = Pose(*grid.origin).inverse()
        self._rest: Cell | None = None
        """Where the robot last stood centred, unless it has been moved since."""
        self._centring: Line | None = None

    @property
    def is_off_route(self) -> bool:
        return bool(self.path) and self.cell != self.path[0]

    def follow(self, path: list[Cell]) -> None:
        """Take a commanded path, which may begin before the confirmed cell."""
        self.cell = self.cell or path[0]
        self.path = path[path.index(self.cell) :] if self.cell in path else list(path)

    def locate(self, pose: Pose) -> None:
        """Confirm the cells that the robot has passed."""
        self.here = here = self._grid.cell_at(*pose.point)
        if not self.path:
            return
        if here not in self.path:
            self.cell, self._rest, self._centring = here, None, None
        else:
            # The last cell is confirmed only by `arrive`, since an operation may follow at once.
            while len(self.path) > 2 and here != self.path[0] and self._misses(self.path[0], pose):
                del self.path[0]
            self.cell = self.path[0]
        near = {here} if self.holds(here, pose) else surroundings([here])
        self.trespass = {c for c in near if c not in self.path and not self._misses(c, pose)}

    def line(self, pose: Pose) -> Line | None:
        """Return what to drive now, or None if the robot must stand. Call `locate` first."""
        here, centre = self.here, self._grid.centre
        if here not in self.path:
            return None
        run = self._run()
        if here not in run or (len(run) == 1 and not self.holds(here, pose)):
            self._rest = None
            if self._centring is None or self._centring.goal != centre(here):
                self._centring = Line(pose.point, centre(here))
            if math.dist(*self._centring) > self._slack / 4:
                return self._centring
            self._centring = None
            self.arrive(centre(here), pose)
            run = self._run()
        return Line(centre(run[0]), centre(run[-1])) if run[1:] else None

    def arrive(self, goal: Point, pose: Pose) -> bool:
        """Take the robot's word that it stands at a goal, if it is wholly within that cell."""
        cell = self._grid.cell_at(*goal)
        self._centring = None
        if not self.holds(cell, pose):
            self._rest = None
            return False
        self.cell = self._rest = cell
        self.follow(self.path)
        return True

    def holds(self, cell: Cell, pose: Pose) -> bool:
        return max(self._offsets(cell, pose)) <= self._slack

    def _run(self) -> list[Cell]:
        """Return the cells from the last rest to the next corner or the end of the path."""
        if self._rest is None:
            return []
        run = [self._rest]
        for cell in self.path[1:] if self.path[0] == self._rest else self.path:
            in_line = any(run[0][axis] == run[-1][axis] == cell[axis] for axis in (0, 1))
            if not in_line or math.dist(run[0], cell) <= math.dist(run[0], run[-1]):
                break
            run.append(cell)
        return run

    def _offsets(self, cell: Cell, pose: Pose) -> Point:
        """Return how far the robot is from a cell's centre along each axis of the grid."""
        robot = self._frame.compose(pose)
        centre = self._frame.compose(Pose(*self._grid.centre(cell), 0.0))
        return abs(robot.x - centre.x), abs(robot.y - centre.y)

    def _misses(self, cell: Cell, pose: Pose) -> bool:
        gaps = (max(offset - self._grid.cell_size / 2, 0) for offset in self._offsets(cell, pose))
        return math.hypot(*gaps) >= self._radius
