"""Fits the shipped RViz configuration to a site."""

import atexit
import math
from pathlib import Path
from tempfile import NamedTemporaryFile

import yaml

from harr_ros.model.grid import Grid
from harr_ros.resources import config_file

_VIEW = 850, 680
"""Pixels that the floor may take up in the configuration's window."""


def fitted_config(grid: Grid, frame: str) -> Path:
    """Return a copy that looks at the whole floor, and lasts as long as this process."""
    config = yaml.safe_load(config_file("harr.rviz").read_text())
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = frame
    (x0, y0), (x1, y1) = grid.centre((0, 0)), grid.centre((grid.width - 1, grid.height - 1))
    cos, sin = abs(math.cos(grid.origin[2])), abs(math.sin(grid.origin[2]))
    across, up = grid.width * cos + grid.height * sin, grid.width * sin + grid.height * cos
    scale = min(_VIEW[0] / across, _VIEW[1] / up) / grid.cell_size
    manager["Views"]["Current"].update(X=(x0 + x1) / 2, Y=(y0 + y1) / 2, Scale=scale)
    with NamedTemporaryFile("w", prefix="harr_", suffix=".rviz", delete=False) as file:
        yaml.safe_dump(config, file, sort_keys=False)
    path = Path(file.name)
    atexit.register(path.unlink, missing_ok=True)
    return path
