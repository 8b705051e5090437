"""Works out from a vehicle's reports where it is, and which cells its body has left."""

from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.path_tracker import PathTracker
from harr_ros.execution.vda5050.incoming import Position, State, plain
from harr_ros.execution.vda5050.waypoints import Waypoint, Waypoints
from harr_ros.model.polyline import heading, project
from harr_ros.model.units import Cell

_CLOCK_JUMP = 2.0
"""Seconds. A position that is older than the last by more shows a clock that was set back."""


class Progress:
    def __init__(self, tracker: PathTracker, waypoints: Waypoints, map_id: str) -> None:
        self._tracker, self._waypoints, self._map_id = tracker, waypoints, map_id
        self.pose: Pose | None = None
        """For a vehicle that reports only nodes, that of its last node."""
        self.lost = ""
        """Why there is no pose."""
        self._position: Position | None = None
        self._node: Waypoint | None = None

    def hear(self, position: Position) -> None:
        """`state` and `visualization` may overtake each other."""
        if not (self._position and 0 < self._position.stamp - position.stamp < _CLOCK_JUMP):
            self._position = position

    def forget(self) -> None:
        self.pose = self._position = None

    def locate(self, state: State) -> None:
        if position := self._position:
            self._node = None
            self.pose = position.pose if position.map_id == self._map_id else None
            self.lost = "has not found its position; localise it"
            if self.pose:
                self._tracker.sight(self.pose)
            elif position.pose:
                self.lost = (
                    f"is on the map {plain(position.map_id)!r}, not {self._map_id!r}; set map_id"
                )
        else:
            self._locate_by_node(state)

    def is_on(self, cell: Cell) -> bool:
        return self.pose is not None and self._tracker.holds(cell, self.pose)

    def way_on(self) -> list[Waypoint]:
        """Return a new order's base: from where the vehicle stands to its last granted cell."""
        tracker, waypoints, pose = self._tracker, self._waypoints, self.pose
        assert pose
        here = tracker.here
        onward = waypoints.along(tracker.path[tracker.path.index(here) :])
        centre = waypoints.of_cell(here)
        if self.is_on(here):
            return [centre, *onward]
        start = self._node or waypoints.of_point(pose.point)
        if onward and project(pose.point, centre.point, onward[0].point)[1] <= tracker.slack:
            return [start, *onward]
        legs = tracker.way_here(pose)
        bends = [waypoints.of_point(leg.end, leg.speed) for leg in legs[:-1]]
        return [start, *bends, centre._replace(speed=legs[-1].speed) if legs else centre, *onward]

    def _locate_by_node(self, state: State) -> None:
        tracker, before = self._tracker, self.pose
        self._node = node = self._waypoints.find(state.last_node.id)
        if not node or not state.is_commanded:
            self.pose = None
            self.lost = (
                f"{state.hindrance}, and reports no position"
                if node
                else f"reports no position, and its lastNodeId {plain(state.last_node.id)!r} is "
                "no node of the layout; set it on one"
            )
            return
        self.pose = Pose(*node.point, before.yaw if before else 0.0)
        if before and before.point != node.point:
            self.pose = Pose(*node.point, heading(before.point, node.point))
        is_short = state.base or state.driving or state.hindrance
        if not is_short or not tracker.path or (node.cell and node.cell not in tracker.path):
            tracker.sight(self.pose)
        elif node.cell:
            # It names a node some way before it is there, so only the one before is surely passed.
            tracker.here, tracker.trespass = node.cell, set()
            tracker.confirm(tracker.path[max(tracker.path.index(node.cell) - 1, 0)])
        elif not state.base:
            tracker.locate(self.pose)
