"""Decides when a robot that is found off its route may start again from where it stands."""

from collections.abc import Collection, Mapping

from harr_ros.execution.watchdog import Watch
from harr_ros.model.roadmap import Roadmap
from harr_ros.model.units import Cell
from harr_ros.planning.route import Route


def is_drivable(roadmap: Roadmap, cell: Cell) -> bool:
    return cell in roadmap and cell not in roadmap.docks


def claims_to_void(
    roadmap: Roadmap,
    robot: str,
    routes: list[Route],
    watches: Mapping[str, Watch],
    settled: Collection[str],
) -> list[str] | None:
    """Return the robots that must give up their routes for this one to rejoin, or None to wait.

    The `settled` robots are at rest off their routes, so they have no use for the cells of those.
    """
    cell = watches[robot].off_route_at
    if not (cell and is_drivable(roadmap, cell)):
        return None
    blocked = set(roadmap.conflicts(roadmap.vertex(cell)))
    others = (watch.off_route_at for name, watch in watches.items() if name != robot)
    if any(at and at in roadmap and roadmap.vertex(at) in blocked for at in others):
        return None
    claimants = [route.robot for route in routes if not blocked.isdisjoint(route.vertices)]
    return claimants if all(name in settled for name in claimants) else None
