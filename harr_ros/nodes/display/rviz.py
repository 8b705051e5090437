"""Fits the shipped RViz configuration to a site."""

import atexit
from itertools import product
from pathlib import Path
from tempfile import NamedTemporaryFile

import yaml

from harr_ros.model.grid import Grid
from harr_ros.model.scenario import Floor
from harr_ros.resources import config_file

_VIEW = 850, 680
"""Pixels that the floor may take up in the configuration's window."""
_LANE_MARGIN = 4.0
"""Metres, for the robots and labels on the outermost lanes."""


def fitted_config(floor: Floor, frame: str) -> Path:
    """Return a copy that looks at the whole floor, and lasts as long as this process."""
    config = yaml.safe_load(config_file("harr.rviz").read_text())
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = frame
    if isinstance(floor, Grid):
        corners = product((0, floor.width - 1), (0, floor.height - 1))
        points, margin = [floor.centre((x, y)) for x, y in corners], floor.cell_size
    else:
        points = [point for lane in floor.lanes for point in floor.line(lane)]
        margin = _LANE_MARGIN
        # Lanes have no occupancy map, and RViz would warn of the silent topic.
        manager["Displays"] = [each for each in manager["Displays"] if each["Name"] != "Map"]
    (x0, x1), (y0, y1) = ((min(axis), max(axis)) for axis in zip(*points, strict=True))
    scale = min(_VIEW[0] / (x1 - x0 + margin), _VIEW[1] / (y1 - y0 + margin))
    manager["Views"]["Current"].update(X=(x0 + x1) / 2, Y=(y0 + y1) / 2, Scale=scale)
    with NamedTemporaryFile("w", prefix="harr_", suffix=".rviz", delete=False) as file:
        yaml.safe_dump(config, file, sort_keys=False)
    path = Path(file.name)
    atexit.register(path.unlink, missing_ok=True)
    return path
