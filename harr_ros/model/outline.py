"""Enough of a scenario to tell an edited site from another site, and to follow its stations."""

from dataclasses import dataclass

from harr_ros.model.lanes import Lanes
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell


@dataclass(frozen=True)
class Outline:
    frame: str
    """All that gives stored cells and times their meaning."""
    robots: list[str]
    nodes: list[Cell]
    docks: dict[str, Cell]

    @classmethod
    def of(cls, scenario: Scenario) -> "Outline":
        floor, nodes = scenario.floor, []
        if isinstance(floor, Lanes):
            frame, nodes = "lanes", sorted(floor.names)
        else:
            frame = (
                f"{floor.width} x {floor.height} cells of {floor.cell_size:g} m at "
                f"{[float(value) for value in floor.origin]}"
            ) + ", with vehicles" * bool(scenario.vehicles)
        docks = {name: station.dock for name, station in scenario.stations.items()}
        return cls(frame, list(scenario.fleet_of), nodes, docks)

    def renamed_stations(self, scenario: Scenario) -> dict[str, str]:
        """Return the new names, by the old, of the stations that an edit has only renamed."""
        return {
            name: station.name
            for name, dock in self.docks.items()
            if name not in scenario.stations
            and (station := scenario.station_at.get(dock))
            and station.name not in self.docks
        }

    def why_another_site(self, before: "Outline") -> str:
        if self.frame != before.frame:
            return f"its floor was {before.frame}, and is now {self.frame}"
        if set(self.robots).isdisjoint(before.robots):
            return "none of its robots is left"
        kept = len(set(self.nodes).intersection(before.nodes))
        if 2 * kept < min(len(self.nodes), len(before.nodes)):
            return "most of its nodes have moved or gone"
        return ""
