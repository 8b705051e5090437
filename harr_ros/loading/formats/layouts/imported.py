"""What every reader of a layout is asked for, and what it returns."""

from dataclasses import dataclass, field

from harr_ros.loading.formats.document import Field
from harr_ros.model.lanes import Lane
from harr_ros.model.layout_file import Picture
from harr_ros.model.units import Point


@dataclass(frozen=True)
class Choice:
    """Which part of a file to read. A field that is not given still refuses with its place."""

    level: Field
    graph: Field
    vehicle_type: Field


@dataclass
class ImportedLayout:
    """A layout in metres, as its file has it. Nodes may coincide, and lanes may repeat."""

    nodes: dict[str, Point] = field(default_factory=dict)
    lanes: list[Lane] = field(default_factory=list)
    places: dict[str, str] = field(default_factory=dict)
    """The file's stations, each with the node at which a robot serves it."""
    sources: list[str] = field(default_factory=list)
    destinations: list[str] = field(default_factory=list)
    """The places that the file marks for loading, and for unloading. A place may be neither."""
    parking: list[str] = field(default_factory=list)
    chargers: list[str] = field(default_factory=list)
    groups: dict[str, list[str | tuple[str, str]]] = field(default_factory=dict)
    """Nodes, and lanes by their two ends, that together admit one vehicle at a time."""
    speed_shares: dict[tuple[str, str], float] = field(default_factory=dict)
    """The limits of the lanes that give theirs as a share of a vehicle's speed."""
    no_stopping: list[str] = field(default_factory=list)
    """Nodes that are unfit for parking and places, such as those in a lift."""
    drawing: Picture | None = None
    ignored: list[str] = field(default_factory=list)
    """What is in the file and is not honoured, each kind once, as in "3 doors (a, b, c)"."""
