"""Which robots have a route: placing them, taking them off, and letting them rejoin."""

from harr_ros.execution.protocol import RobotCommand, RobotObservation
from harr_ros.execution.watchdog import Watch
from harr_ros.model.units import Cell, Step
from harr_ros.planning.planner import Planner
from harr_ros.planning.route import Route


class Roster:
    def __init__(self, planner: Planner, watches: dict[str, Watch], timeout: int) -> None:
        self._planner, self._token, self._roadmap = planner, planner.token, planner.roadmap
        self._watches, self._timeout = watches, timeout
        self.has_changed = False
        """Whether routes have come or gone, which the reservation table does not yet show."""

    def place(self, observations: list[RobotObservation], now: Step) -> None:
        """Start each robot where it stands. One that stands where it may not is off its route."""
        fleet, roadmap = self._planner.fleet, self._roadmap
        inside = (o for o in observations if o.cell in roadmap and o.cell not in roadmap.docks)
        owners = {observation.cell: observation.name for observation in inside}
        for robot, start in fleet.robots.items():
            if robot not in owners.values():
                owners.setdefault(start, robot)
        cells = {robot: cell for cell, robot in owners.items()}
        spare = (cell for cell in fleet.parking if cell not in owners)
        for robot in fleet.robots:
            self._stand(robot, cells.get(robot) or next(spare), now)

    def rejoin(self, observations: list[RobotObservation], now: Step) -> None:
        """Start the robots that are at rest off their routes again from where they stand."""
        watches = self._watches
        settled = [
            o.name
            for o in observations
            if watches[o.name].off_route_at
            and not (o.committed or o.fault == "silent" or o.handling == "busy")
            and watches[o.name].has_settled(now, self._timeout)
        ]
        for robot in settled[:]:
            cell = watches[robot].off_route_at
            if not (cell and self._may_stand(robot, cell)):
                continue
            blocked = set(self._roadmap.conflicts(self._roadmap.vertex(cell)))
            routes = self._token.routes.values()
            claimants = [route.robot for route in routes if not blocked.isdisjoint(route.vertices)]
            # Those have no use for the cells of their routes.
            if all(name in settled for name in claimants):
                for other in claimants:
                    self._take_off(other)
                self._stand(robot, cell, now)
                settled.remove(robot)

    def follow_removals(self) -> bool:
        """Take in who is off the floor, and say whether that has changed."""
        watches, removed = self._watches, set(self._planner.view.removed_robots)
        changed = [r for r, watch in watches.items() if watch.removed != (r in removed)]
        for robot in changed:
            self._take_off(robot)
            watches[robot] = Watch(left_at=watches[robot].left_at, removed=robot in removed)
        return bool(changed)

    def commands(self) -> list[RobotCommand]:
        """Return those for the robots that have no route."""
        return [
            RobotCommand(robot, [watch.left_at], halt=True, removed=watch.removed)
            for robot, watch in self._watches.items()
            if watch.left_at
        ]

    def unbooked_docks(self) -> list[Cell]:
        """Return the docks in which robots have rejoined. As obstacles, nobody is granted them."""
        docks = {self._roadmap.vertex(dock): dock for dock in self._roadmap.docks}
        return [
            dock
            for robot, route in self._token.routes.items()
            if (dock := docks.get(route.vertices[0]))
            and not self._watches[robot].withdrawn
            and all(o.cell != dock or o.stage == "booked" for o in route.operations)
        ]

    def _may_stand(self, robot: str, cell: Cell) -> bool:
        """Say whether a cell is the fleet's, clear of lost robots, and no dock open to others."""
        roadmap, planner = self._roadmap, self._planner
        if cell not in roadmap:
            return False
        if station := planner.scenario.station_at.get(cell):
            state = planner.stations.get(station.name)
            if not state or state.takes_loads or any(o.robot != robot for o in state.bookings):
                return False
        blocked = roadmap.conflicts(roadmap.vertex(cell))
        others = (watch.off_route_at for name, watch in self._watches.items() if name != robot)
        return not any(at and at in roadmap and roadmap.vertex(at) in blocked for at in others)

    def _stand(self, robot: str, cell: Cell, now: Step) -> None:
        self._token.routes[robot] = Route.standing(robot, self._token.roadmap.vertex(cell), now)
        self._watches[robot], self.has_changed = Watch(), True

    def _take_off(self, robot: str) -> None:
        """Leave a robot without a route, and so without cells and bookings."""
        watch = self._watches[robot]
        if route := self._token.routes.pop(robot, None):
            watch.progressed()
            watch.left_at, self.has_changed = self._token.roadmap.cell(route.vertices[0]), True
