"""Decides when a robot that is found off its route may start again from where it stands."""

from collections.abc import Collection, Mapping

from harr_ros.execution.watchdog import Watch
from harr_ros.model.units import Cell
from harr_ros.planning.planner import Planner


def claims_to_void(
    planner: Planner, robot: str, watches: Mapping[str, Watch], settled: Collection[str]
) -> list[str] | None:
    """Return the robots that must give up their routes for this one to rejoin, or None to wait.

    The `settled` robots are at rest off their routes, so they have no use for the cells of those.
    """
    roadmap, cell = planner.roadmap, watches[robot].off_route_at
    if not (cell and cell in roadmap) or _may_be_entered(planner, cell, robot):
        return None
    blocked = set(roadmap.conflicts(roadmap.vertex(cell)))
    others = (watch.off_route_at for name, watch in watches.items() if name != robot)
    if any(at and at in roadmap and roadmap.vertex(at) in blocked for at in others):
        return None
    routes = planner.token.routes.values()
    claimants = [route.robot for route in routes if not blocked.isdisjoint(route.vertices)]
    return claimants if all(name in settled for name in claimants) else None


def unbooked_docks(planner: Planner, watches: Mapping[str, Watch]) -> list[Cell]:
    """Return the docks in which robots have rejoined. As obstacles, they are granted to nobody."""
    docks = {planner.roadmap.vertex(dock): dock for dock in planner.roadmap.docks}
    return [
        dock
        for robot, route in planner.token.routes.items()
        if (dock := docks.get(route.vertices[0]))
        and not watches[robot].withdrawn
        and all(
            operation.cell != dock or operation.stage == "booked" for operation in route.operations
        )
    ]


def _may_be_entered(planner: Planner, cell: Cell, robot: str) -> bool:
    """Say whether a cell is a dock that another robot has been granted, or yet could be."""
    if not (station := planner.scenario.station_at.get(cell)):
        return False
    state = planner.stations.get(station.name)
    return not state or state.takes_loads or any(o.robot != robot for o in state.bookings)
