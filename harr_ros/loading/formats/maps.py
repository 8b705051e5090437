"""Chooses the reader for a scenario's floor, by its key and the kind of file."""

from pathlib import Path

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.lane_list import read_lanes
from harr_ros.loading.formats.map_server import read_map_server
from harr_ros.loading.formats.movingai import read_inline_grid, read_movingai
from harr_ros.model.grid import Grid
from harr_ros.model.scenario import Floor

IMAGE_SUFFIXES = (".pgm", ".png", ".bmp")


def read_floor(spec: Field, folder: Path) -> Floor:
    """Return the floor that a scenario's `map`, `grid` or `lanes` describes."""
    if not spec["lanes"].given:
        return read_grid(spec, folder)
    for key in ("map", "grid", "cell_size"):
        if spec[key].given:
            raise spec[key].refuse("this does not go with 'lanes'; remove one of the two")
    return read_lanes(spec["lanes"])


def read_grid(spec: Field, folder: Path) -> Grid:
    cell_size = read_cell_size(spec["cell_size"])
    if spec["map"].given == spec["grid"].given:
        raise spec["map"].refuse(
            "give either 'map: FILE', an inline 'grid: |' or 'lanes', and only one"
        )
    if spec["map"].given:
        return read_map(spec["map"].path(folder), cell_size)
    return read_inline_grid(spec["grid"], cell_size)


def read_cell_size(field: Field) -> float:
    return field.default(1.0).number(0.001, 1000)


def is_map_server(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def read_map(path: Path, cell_size: float) -> Grid:
    if is_map_server(path):
        return read_map_server(path, cell_size)
    if path.suffix.lower() in IMAGE_SUFFIXES:
        raise InputError(f"{path}: an image has no scale; name the map's .yaml file instead")
    return read_movingai(path, cell_size)
