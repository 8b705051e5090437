"""Checks a fleet's report, which may come from any vendor's planner, before it is believed."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from harr_ros.model.names import listed, quote
from harr_ros.stations.manager import StationManager
from harr_ros.stations.protocol import FleetReport, Timing

_LATEST = 20
"""In horizons: how far ahead a late operation may be expected."""
_MAX_OFFERS = 10_000

_Item = TypeVar("_Item")


def vetted(manager: StationManager, report: FleetReport) -> tuple[FleetReport, str]:
    """Return as much of a report as is the fleet's to say, and what was wrong with the rest."""
    fleet, bookings = manager.scenario.fleets[report.fleet], manager.bookings
    latest, mistakes = manager.now + _LATEST * manager.rules.horizon, []

    def kept(what: str, items: list[_Item], is_right: Callable[[_Item], bool]) -> list[_Item]:
        if wrong := [item for item in items if not is_right(item)]:
            mistakes.append(f"{what}: {listed(map(quote, wrong), 3)}")
        return list(filter(is_right, items)) if wrong else items

    def is_own(key: str) -> bool:
        """An unknown id is no mistake: the operation may just have been withdrawn."""
        return key not in bookings.operations or bookings.operations[key].robot in fleet.robots

    def had_its_turn(key: str) -> bool:
        operation = bookings.operations.get(key)
        return not (operation and operation.needs_grant and operation.stage == "booked")

    def own(what: str, keys: list[str]) -> list[str]:
        return kept(f"other fleets' operations as {what}", keys, is_own)

    timings = kept("times for other fleets' operations", report.timings, lambda t: is_own(t.id))
    timings = kept("times that end before they begin", timings, lambda t: t.start <= t.end)
    if len(report.strays) > len(fleet.robots):
        mistakes.append("more robots off their route than it has")
    is_time = math.isfinite(report.planning_ms) and 0 <= report.planning_ms < 1e9
    checked = replace(
        report,
        # Clocks differ a little, and only the manager's says what step it is.
        step=min(report.step, manager.now),
        held=own("held", report.held),
        done=kept("done, but never granted", own("done", report.done), had_its_turn),
        wanted=own("wanted", report.wanted),
        failed=own("failed", report.failed),
        timings=[
            Timing(t.id, *(min(max(x, 0), latest) for x in (t.start, t.end))) for t in timings
        ],
        stuck=kept("robots not its own as stuck", report.stuck, fleet.robots.__contains__),
        charged=kept("robots not its own as charged", report.charged, fleet.robots.__contains__),
        # The cells round a lost robot may reach into another region, whose fleet reports them.
        obstacles=[cell for cell in report.obstacles if cell in fleet.roadmap],
        strays=report.strays[: len(fleet.robots)],
        max_offers=min(report.max_offers, _MAX_OFFERS),
        planning_ms=report.planning_ms if is_time else 0.0,
    )
    return checked, "; ".join(mistakes)
