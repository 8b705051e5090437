"""Tells a layout's format by its content, and hands it to the reader of that format."""

import re
from pathlib import Path

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.json_file import read_json
from harr_ros.loading.formats.layouts.choices import choose
from harr_ros.loading.formats.layouts.geojson import read_geojson
from harr_ros.loading.formats.layouts.imported import Choice, ImportedLayout
from harr_ros.loading.formats.layouts.lif import read_lif
from harr_ros.loading.formats.layouts.opentcs import read_opentcs
from harr_ros.loading.formats.layouts.rmf import read_rmf
from harr_ros.loading.formats.text import read_bytes
from harr_ros.loading.formats.yaml_file import read_document
from harr_ros.model.limits import MAX_LAYOUT_BYTES

_UNSEEN = b"\0\xef\xbb\xbf\xfe\xff"
"""Without byte-order marks and zeros, the ASCII in any Unicode text is plain."""
_JSON = re.compile(rb'\s*(\{\s*["}\'/]|\[\s*[{\[\]])')
_XML = re.compile(rb"\s*<[?!A-Za-z]")
_YAML = re.compile(rb"^(levels|image|fleets) *:", re.MULTILINE)
_LAYOUT_KEY = re.compile(rb'"(layouts|features)"')
_READERS = {"layouts": read_lif, "features": read_geojson, "levels": read_rmf}
MAP_KEYS = ("image", *_READERS)
_KINDS = "LIF, an Open-RMF nav graph or building, a Nav2 route graph, or an openTCS plant model"


def read_by_content(path: Path, choice: Choice) -> ImportedLayout | Field | None:
    """Return a layout, or YAML that is none, or nothing for a file that may be rows of cells."""
    data = _plain_bytes(path)
    is_yaml = path.suffix.lower() in (".yaml", ".yml")
    if _XML.match(data):
        return read_opentcs(path, choice)
    if _JSON.match(data) or path.suffix.lower() in (".json", ".geojson"):
        try:
            document = read_json(path)
        except InputError:
            if not (is_yaml or _YAML.search(data)):
                raise
            document = read_document(path)
    elif is_yaml or _YAML.search(data):
        document = read_document(path)
    else:
        return None
    if is_scenario(document) or document["image"].given:
        return document
    for key, reader in _READERS.items():
        if key in document.value:
            if reader is read_rmf:
                choose(choice.vehicle_type, "vehicle type", ())
            return reader(document, choice)
    if is_yaml and document.value.keys() & {"image", "resolution", "origin"}:
        return document
    raise InputError(
        f"{path}: has no 'layouts', 'levels', 'features' or 'image'; give {_KINDS}, or a "
        "map_server map"
    )


def looks_like_layout(path: Path) -> bool:
    """Tell whether a file that is no valid scenario is rather a layout in XML or JSON."""
    data = _plain_bytes(path) if path.is_file() and path.stat().st_size <= MAX_LAYOUT_BYTES else b""
    return bool(_XML.match(data) or (_JSON.match(data) and _LAYOUT_KEY.search(data)))


def _plain_bytes(path: Path) -> bytes:
    return read_bytes(path, MAX_LAYOUT_BYTES).translate(None, _UNSEEN)


def is_scenario(document: Field) -> bool:
    return "fleets" in document.value
