"""A site as far as it has been read, which can be drawn even if it is then refused."""

from dataclasses import dataclass, field

from harr_ros.model.flood import Mask
from harr_ros.model.grid import Grid
from harr_ros.model.units import Cell


@dataclass
class FleetDraft:
    fence: Mask | None = None
    """The cells inside the `region` rectangles."""
    floor: Mask | None = None
    """The cells that the fleet reaches, without docks."""
    parking: list[Cell] = field(default_factory=list)
    starts: dict[str, Cell] = field(default_factory=dict)
    sources: list[Cell] = field(default_factory=list)
    destinations: list[Cell] = field(default_factory=list)


@dataclass
class Draft:
    grid: Grid | None = None
    in_metres: bool = False
    places: dict[str, Cell] = field(default_factory=dict)
    docks: dict[str, Cell] = field(default_factory=dict)
    fleets: dict[str, FleetDraft] = field(default_factory=dict)
