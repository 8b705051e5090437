"""The flags that say how to read a map or a layout, for `harr new` and `harr check`."""

import argparse
from pathlib import Path

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.maps import LAYOUT_KEYS, MapOptions

_KEYS = ("cell_size", *LAYOUT_KEYS)


def add_map_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for a map or a layout").add_argument
    add("--cell-size", type=float, metavar="METRES", help="of a grid map (default 1)")
    add("--level", metavar="NAME", help="where a layout has several")
    add("--graph", metavar="N", help="where an Open-RMF building has several")
    add("--vehicle-type", metavar="ID", help="where a layout has several")
    add("--background", metavar="YAML", help="a map_server map to draw under a layout's lanes")


def map_options(arguments: argparse.Namespace) -> MapOptions:
    fields = {key: Field(getattr(arguments, key), _flag(key)) for key in _KEYS}
    return MapOptions(**fields, folder=Path())


def refuse_map_flags(arguments: argparse.Namespace, problem: str) -> None:
    """`problem` may name the {flag}, and the scenario's {key} that does the same."""
    for key in _KEYS:
        if getattr(arguments, key) is not None:
            own = f"map.{key}" if key in LAYOUT_KEYS else key
            raise InputError(problem.replace("{flag}", _flag(key)).replace("{key}", own))


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")
