"""Tests each step of a run against every rule of the model, knowing nothing of the planners."""

from collections.abc import Mapping

from harr_ros.errors import RuleViolation
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell
from harr_ros.simulation.results.payloads import CheckerState, Event, PayloadChecker


class Checker:
    def __init__(self, scenario: Scenario, state: CheckerState | None = None) -> None:
        self.state = state or CheckerState()
        self._payloads = PayloadChecker(scenario, self.state)
        self._regions = {
            robot: fleet.roadmap for fleet in scenario.fleets.values() for robot in fleet.robots
        }

    def step(self, step: int, cells: Mapping[str, Cell], events: list[Event]) -> None:
        """Raise RuleViolation, naming the step and the rule, unless this may follow."""
        try:
            if step != self.state.step + 1:
                raise RuleViolation(f"it follows step {self.state.step}; no step may be missing")
            self.state.step = step
            for robot in self.state.follow_robots(events, self._regions):
                self.state.cells.pop(robot, None)
            self._move(cells)
            for event in events:
                self._payloads.apply(event, step)
        except RuleViolation as error:
            raise RuleViolation(f"step {step}: {error}") from None

    def _move(self, cells: Mapping[str, Cell]) -> None:
        before = self.state.cells
        if cells.keys() != self._regions.keys():
            odd = min(cells.keys() ^ self._regions.keys())
            raise RuleViolation(f"robot {odd} is not in both the scenario and the step")
        if self.state.removed:
            cells = {
                robot: cell for robot, cell in cells.items() if robot not in self.state.removed
            }
        holders = {cell: robot for robot, cell in cells.items()}
        for robot, cell in cells.items():
            if holders[cell] != robot:
                raise RuleViolation(f"{robot} and {holders[cell]} share cell {list(cell)}")
            origin = before.get(robot)
            if origin == cell:
                continue
            self.state.settled[robot] = self.state.step
            if cell not in self._regions[robot]:
                raise RuleViolation(f"{robot} is at {list(cell)}, outside its fleet's region")
            if origin and abs(origin[0] - cell[0]) + abs(origin[1] - cell[1]) > 1:
                raise RuleViolation(f"{robot} jumps from {list(origin)} to {list(cell)}")
            if origin in holders and before.get(holders[origin]) == cell:
                raise RuleViolation(f"{robot} and {holders[origin]} swap cells")
        self.state.cells = dict(cells)
