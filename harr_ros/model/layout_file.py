"""What another tool's layout file tells about its floor, besides the lanes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Picture:
    """An image of the floor, which plots show under the lanes."""

    path: Path
    resolution: float
    """Metres a pixel."""
    origin: tuple[float, float, float]
    """The pose (x, y, yaw) of its bottom-left corner in the map frame."""
    hangs: bool = False
    """Whether `origin` is the top-left corner instead."""


@dataclass(frozen=True)
class LayoutFile:
    path: Path
    places: Mapping[str, str] = field(default_factory=dict)
    """The file's stations, each with the name of its node."""
    sources: tuple[str, ...] = ()
    destinations: tuple[str, ...] = ()
    """The places that the file marks for loading, and for unloading."""
    parking: tuple[str, ...] = ()
    chargers: tuple[str, ...] = ()
    no_stopping: tuple[str, ...] = ()
    """Nodes that are never chosen as parking or places, such as those in a lift."""
    picture: Picture | None = None
