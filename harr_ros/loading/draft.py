"""A site as far as it has been read, which can be drawn even if it is then refused."""

from dataclasses import dataclass, field

from harr_ros.loading.lane_aisles import PieceGraph
from harr_ros.model.flood import Mask
from harr_ros.model.lanes import Lane
from harr_ros.model.scenario import Floor
from harr_ros.model.units import Cell
from harr_ros.model.vehicle import Vehicle


@dataclass
class FleetDraft:
    fence: Mask | None = None
    """The cells inside the `region` rectangles."""
    floor: Mask | None = None
    """The cells that the fleet reaches, without docks."""
    lanes: list[Lane] = field(default_factory=list)
    """On lanes, these stand in place of `floor`."""
    pieces: PieceGraph | None = None
    """Those lanes, cut to the size of the vehicles."""
    vehicles: dict[str, Vehicle] = field(default_factory=dict)
    parking: list[Cell] = field(default_factory=list)
    chargers: list[Cell] = field(default_factory=list)
    starts: dict[str, Cell] = field(default_factory=dict)
    sources: list[Cell] = field(default_factory=list)
    destinations: list[Cell] = field(default_factory=list)

    @property
    def stands(self) -> list[Cell]:
        """Where robots may stand for long, all at once: parking and chargers."""
        return list(dict.fromkeys([*self.parking, *self.chargers]))


@dataclass
class Draft:
    floor: Floor | None = None
    in_metres: bool = False
    in_seconds: bool = False
    """Whether the site has vehicles."""
    places: dict[str, Cell] = field(default_factory=dict)
    docks: dict[str, Cell] = field(default_factory=dict)
    fleets: dict[str, FleetDraft] = field(default_factory=dict)
