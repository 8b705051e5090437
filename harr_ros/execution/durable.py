"""Saves a fleet's state. Each route is a record of its own, since few change at a time."""

import math
from dataclasses import replace

from harr_ros.execution.fleet import FleetState
from harr_ros.planning.route import Route
from harr_ros.storage.store import Store


class DurableFleet:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._saved: dict[str, Route | None] = {}

    def take(self) -> FleetState | None:
        """Hand over the state that was there on opening."""
        routes = self._store.take_all(Route, "route/")
        self._saved = dict.fromkeys(routes)
        state = self._store.take(FleetState, "fleet")
        # Earlier releases kept the routes within the fleet's record.
        return state and replace(state, routes=state.routes or list(routes.values()))

    def save(self, state: FleetState, **others: object) -> None:
        """Store all that has changed, and other records in the same transaction."""
        saved, routes = self._saved, {route.robot: route for route in state.routes}
        changes: dict[str, Route | None] = {r: None for r in saved if r not in routes}
        for robot, route in routes.items():
            if route != saved.get(robot):
                # A copy, since routes are changed in place.
                changes[robot] = route.until(math.inf, route.operations[:])
        records = {f"route/{robot}": route for robot, route in changes.items()}
        self._store.save({"fleet": replace(state, routes=[]), **records, **others})
        self._saved = {robot: route for robot, route in (saved | changes).items() if route}
