"""What the readers of LIF, GeoJSON and openTCS do alike."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.layouts.imported import ImportedLayout
from harr_ros.model.limits import (
    MAX_BENDS,
    MAX_CURVE_METRES,
    MAX_NAME_LENGTH,
    MAX_NODES,
)
from harr_ros.model.names import is_name, quote, shortened, suggest, tidy
from harr_ros.model.polyline import length
from harr_ros.model.units import Point

_USES = {
    "sources": r"\b(pick|load|pickup|loading|picking|catch)\b|取货|装货|上料",
    "destinations": r"\b(drop|unload|dropoff|unloading|put)\b|放货|卸货|下料",
    "chargers": r"(?<!stop )\b(re)?charg|充电",
    "parking": r"\bpark",
}


class Omissions:
    """Collects what is not honoured, to name each kind once."""

    def __init__(self) -> None:
        self._kinds: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, kind: str, name: object) -> None:
        """In `kind`, # stands for the number of names and their list follows "(s)"."""
        text = tidy(str(name))
        self._kinds[kind][text if is_name(text) else quote(name)] = None

    def lines(self) -> list[str]:
        lines = []
        for kind, names in self._kinds.items():
            shown = shortened(names, 5)
            kind = kind.replace("#", f"{len(names):,}")
            lines.append(kind.replace("(s)", f"{'s' * (len(names) > 1)} ({shown})"))
        return lines


def list_of(field: Field, what: str, limit: int = 4 * MAX_NODES) -> list[Field]:
    """Return the elements of a list that may be left out."""
    if isinstance(field.value, list) and len(field.value) > limit:
        raise field.refuse(f"more {what} than the limit of {limit:,}; export a smaller area")
    return field.elements(f"a list of {what}") if field.given else []


def labelled(element: Field, label: Field) -> Field:
    """Make errors name an element, since a whole file may be on one line."""
    if isinstance(label.value, str | int) and is_name(name := tidy(str(label.value))):
        return replace(element, keys=(*element.keys, name))
    return replace(element, keys=(*element.keys, f"#{int(element.keys[-1]) + 1}"))


def label_of(element: Field) -> str:
    return str(element.keys[-1])


def is_set(field: Field) -> bool:
    """Exporters have many ways to write that there is no value."""
    if isinstance(field.value, str | float):
        return str(field.value).strip().lower() not in ("", "none", "null", "nan")
    return field.value not in (None, [], {})


def known(field: Field, what: str, names: Collection[str]) -> str:
    """Return the name in a field, which must be that of some `what` in the file."""
    if (name := field.name()) not in names:
        raise field.refuse(f"unknown {what} {quote(name)}; {suggest(name, names)}")
    return name


def check_curve(controls: Sequence[Point], edge: Field) -> None:
    if (metres := length(controls)) > MAX_CURVE_METRES:
        raise edge.refuse(
            f"the control points span {metres / 1000:,.0f} km, over the limit of "
            f"{MAX_CURVE_METRES // 1000} km for a curve; check the file's units"
        )


def check_bends(count: int, edge: Field) -> None:
    if count > MAX_BENDS:
        raise edge.refuse(
            f"the curves up to here need more points than the limit of {MAX_BENDS:,}; check the "
            "file's units, or export a smaller area"
        )


def uses_of(words: Iterable[object]) -> set[str]:
    """Tell from free text, such as "Load cargo" or "startCharging", what a node is for."""
    spaced = (re.sub("(?<=[a-z])(?=[A-Z])|[-_0-9]", " ", str(word)[:200]) for word in words)
    text = ";".join(spaced).lower()
    return {use for use, pattern in _USES.items() if re.search(pattern, text)}


def add_place(layout: ImportedLayout, name: str, node: str) -> str:
    """Add a station, and return its name, which differs if a node elsewhere has it."""
    if name != node and name in layout.nodes:
        name = f"station {name}"[:MAX_NAME_LENGTH]
    layout.places[name] = node
    return name


def mark_uses(layout: ImportedLayout, uses: Mapping[str, set[str]], of_places: bool) -> None:
    """Record what places or nodes are for. A node for loading or unloading becomes a place."""
    for name, found in uses.items():
        node = layout.places[name] if of_places else name
        if found & {"sources", "destinations"}:
            layout.places[name] = node
        layout.sources += [name] * ("sources" in found)
        layout.destinations += [name] * ("destinations" in found)
        layout.chargers += [node] * ("chargers" in found)
        layout.parking += [node] * ("parking" in found)
    layout.chargers = list(dict.fromkeys(layout.chargers))
    layout.parking = list(dict.fromkeys(layout.parking))
