"""Chooses the reader for a scenario's floor, by its key and the content of its file."""

from pathlib import Path
from typing import NamedTuple

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.lane_list import read_lanes
from harr_ros.loading.formats.layouts.conversion import to_lanes
from harr_ros.loading.formats.layouts.detect import is_scenario, read_by_content
from harr_ros.loading.formats.layouts.imported import Choice, ImportedLayout
from harr_ros.loading.formats.map_server import read_map_server, read_picture
from harr_ros.loading.formats.movingai import check_file_size, read_inline_grid, read_movingai
from harr_ros.loading.formats.text import warn
from harr_ros.model.lanes import Lanes
from harr_ros.model.layout_file import Picture
from harr_ros.model.scenario import Floor
from harr_ros.progress import stage

IMAGE_SUFFIXES = (".pgm", ".png", ".bmp")
LAYOUT_KEYS = ("level", "graph", "vehicle_type", "background")


class MapOptions(NamedTuple):
    """How to read a map, from a scenario or from flags."""

    cell_size: Field
    level: Field
    graph: Field
    vehicle_type: Field
    background: Field
    folder: Path
    """What `background` is relative to."""


class Map(NamedTuple):
    floor: Floor
    has_frame: bool = True
    """Whether the file is in metres."""


def read_floor(spec: Field, folder: Path) -> Floor:
    """Return the floor that a scenario's `map`, `grid` or `lanes` describes."""
    if spec["lanes"].given:
        for key in ("map", "grid", "cell_size"):
            if spec[key].given:
                raise spec[key].refuse("this does not go with 'lanes'; remove one of the two")
        return read_lanes(spec["lanes"])
    if spec["map"].given == spec["grid"].given:
        raise spec["map"].refuse(
            "give either 'map: FILE', an inline 'grid: |' or 'lanes', and only one"
        )
    if spec["grid"].given:
        return read_inline_grid(spec["grid"], _cell_size(spec["cell_size"]))
    file = keys = spec["map"]
    if isinstance(keys.value, dict):
        keys.allow("file", *LAYOUT_KEYS)
        file = keys["file"]
    else:
        keys = Field(None, keys.file, keys.keys, keys.lines)
    level, graph, vehicle_type, background = (keys[key] for key in LAYOUT_KEYS)
    options = MapOptions(spec["cell_size"], level, graph, vehicle_type, background, folder)
    return read_map(file.path(folder), options).floor


@stage("reading the map")
def read_map(path: Path, options: MapOptions) -> Map:
    if path.suffix.lower() in IMAGE_SUFFIXES:
        raise InputError(f"{path}: an image has no scale; name the map's .yaml file instead")
    if path.suffix.lower() == ".map":
        check_file_size(path)
    choice = Choice(options.level, options.graph, options.vehicle_type)
    content = read_by_content(path, choice)
    if isinstance(content, ImportedLayout):
        return Map(_read_layout(content, path, options))
    if content and is_scenario(content):
        raise InputError(f"{path}: this is a scenario; name a map or a layout here")
    for field in (*vars(choice).values(), options.background):
        if field.given:
            raise field.refuse(f"this is for a layout of lanes, and {path} is a grid; leave it out")
    cell_size = _cell_size(options.cell_size)
    grid = read_map_server(content, cell_size) if content else read_movingai(path, cell_size)
    if not (content or grid.free.any()):
        warn(f"{path}: no cell is free; write '.' for a free cell, as '@', 'T' and '#' are blocked")
    return Map(grid, content is not None)


def _cell_size(field: Field) -> float:
    return field.default(1.0).number(0.001, 1000)


def _read_layout(layout: ImportedLayout, path: Path, options: MapOptions) -> Lanes:
    if options.cell_size.given:
        raise options.cell_size.refuse(f"{path} is a layout of lanes, without cells; leave it out")
    picture: Picture | None
    if options.background.given:
        picture = read_picture(options.background.path(options.folder))
    else:
        picture = layout.drawing or _picture_beside(path)
    return to_lanes(layout, path, picture)


def _picture_beside(path: Path) -> Picture | None:
    """Nav2 keeps graphs/NAME_graph.geojson and maps/NAME.yaml. A guess refuses nothing."""
    name = f"{path.stem.removesuffix('_graph')}.yaml"
    for guess in (path.with_name(name), path.parent / ".." / "maps" / name):
        if guess != path and guess.is_file():
            try:
                return read_picture(guess)
            except InputError:
                continue
    return None
