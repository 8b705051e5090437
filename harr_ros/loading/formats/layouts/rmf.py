"""Reads one level of an Open-RMF nav graph, or one graph of a level of a building file."""

import cmath
import math
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path

from harr_ros.errors import SiteError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.layouts.choices import choose
from harr_ros.loading.formats.layouts.imported import Choice, ImportedLayout
from harr_ros.loading.formats.layouts.reading import Omissions
from harr_ros.loading.formats.layouts.rmf_frames import MAX_LEVELS, Alignment, level_frame, position
from harr_ros.loading.formats.layouts.rmf_values import items, parameter, row, vertex_index
from harr_ros.model.lanes import Lane
from harr_ros.model.layout_file import Picture
from harr_ros.model.limits import MAX_NAME_LENGTH, MAX_NODES
from harr_ros.model.names import listed

_VERTEX, _LANE = "[x, y, {parameters}] or [x, y, z, name, {parameters}]", "[from, to, {parameters}]"
_MAX_LIFTS = 200
_NOT_HONOURED = {
    "door_name": "# door(s)",
    "lift": "# lift(s)",
    "lift_cabin": "# lift(s)",
    "demo_mock_lift_name": "# lift(s)",
    "dock_name": "# docking manoeuvre(s)",
    "undock_name": "# docking manoeuvre(s)",
}
"""Parameters whose value is the name of a thing."""
_NOT_HONOURED_AT = {
    "orientation": "the orientation on # lane(s)",
    "orientation_constraint": "the orientation on # lane(s)",
    "is_passthrough_point": "the ban on waiting at # passthrough point(s)",
    "is_bidirectional": "'is_bidirectional', which RMF ignores too, on # lane(s)",
    "is_cleaning_zone": "# cleaning zone(s)",
}
_READ = {
    *("name", "is_parking_spot", "is_charger", "pickup_dispenser", "dropoff_ingestor"),
    *("workcell_name", "mutex", "speed_limit", "bidirectional", "graph_idx"),
}
_HARMLESS = {
    *("is_holding_point", "merge_radius", "demo_mock_floor_name"),
    *("spawn_robot_name", "spawn_robot_type", "human_goal_set_name"),
}
"""These allow what robots may do anyway, or are for RMF's simulations."""


def read_rmf(document: Field, choice: Choice) -> ImportedLayout:
    levels = {n: f for n, f in document["levels"].entries(MAX_LEVELS).items() if items(f["lanes"])}
    if not levels:
        raise document["levels"].refuse("no level has lanes; draw some in the traffic editor")
    try:
        level = levels[choose(choice.level, "level", levels)]
    except SiteError as error:
        graphs = {name: list(_graphs(level)) for name, level in levels.items()}
        if len({index for own in graphs.values() for index in own}) > 1:
            each = listed(f"{name} ({', '.join(own)})" for name, own in graphs.items())
            raise SiteError(f"{error}. Choose a graph too; the levels have these: {each}") from None
        raise
    vertices, on_level = items(level["vertices"]), _graphs(level)
    is_building = bool(vertices) and len(row(vertices[0], 2, _VERTEX)) > 3
    lanes = on_level.get(choose(choice.graph, "graph", on_level if is_building else ()))
    reader = _Reader(vertices, is_building)
    frame: Callable[[complex], complex] = complex
    if is_building:
        frame = level_frame(document, level, reader.layout.ignored)
        reader.add_building(document, level, frame)
    return reader.read(lanes or items(level["lanes"]), frame)


def _graphs(level: Field) -> dict[str, list[Field]]:
    graphs: dict[int, list[Field]] = defaultdict(list)
    for lane in items(level["lanes"]):
        index = parameter(_parameters(lane, 2, _LANE)["graph_idx"])
        graphs[index.default(0).integer(0, 10**6)].append(lane)
    return {str(index): graphs[index] for index in sorted(graphs)}


def _parameters(field: Field, index: int, shape: str) -> Field:
    """Return the mapping that ends a vertex or a lane, which may be left out."""
    fields = row(field, 2, shape)
    if len(fields) > index and fields[index].value != []:
        return fields[index]
    return Field(None, field.file, field.keys, field.lines)


def _text(field: Field) -> str:
    return value.name() if (value := parameter(field)).given else ""


def _flag(field: Field) -> bool:
    return parameter(field).default(False).flag()


class _Reader:
    def __init__(self, vertices: list[Field], is_building: bool) -> None:
        self.layout = ImportedLayout()
        self._vertices, self._is_building = vertices, is_building
        self._omitted = Omissions()
        self._workcells: dict[str, str] = {}
        self._cabins: list[tuple[complex, complex, float, float]] = []
        """Each lift's centre, its direction, its width and its depth."""

    def add_building(
        self, building: Field, level: Field, frame: Callable[[complex], complex]
    ) -> None:
        """A nav graph has its doors and lifts on its lanes, and a building has them apart."""
        for door in items(level["doors"]):
            self._omitted.add("# door(s)", _text(_parameters(door, 2, _LANE)["name"]) or "unnamed")
        lifts = {} if building["lifts"].value == [] else building["lifts"].entries(_MAX_LIFTS)
        levels = building["levels"].entries(MAX_LEVELS)
        usual = _text(building["reference_level_name"]) or next(iter(levels))
        frame_of = cache(lambda name: level_frame(building, levels.get(name, level), []))
        for name, lift in lifts.items():
            self._omitted.add("# lift(s)", name)
            to_metres = frame_of(_text(lift["reference_floor_name"]) or usual)
            x, y, yaw, width, depth = (
                lift[key].default(0).number() for key in ("x", "y", "yaw", "width", "depth")
            )
            self._cabins.append((to_metres(complex(x, y)), cmath.rect(1, yaw), width, depth))
        if isinstance(frame, Alignment) and (file := level["drawing"]["filename"]).given:
            origin = frame.corner.real, frame.corner.imag, cmath.phase(frame.pixel)
            path = Path(building.file).parent / str(file.value)
            self.layout.drawing = Picture(path, abs(frame.pixel), origin, hangs=True)

    def read(self, lanes: list[Field], frame: Callable[[complex], complex]) -> ImportedLayout:
        size, layout = len(self._vertices), self.layout
        ends = [[vertex_index(end, size) for end in row(lane, 2, _LANE)[:2]] for lane in lanes]
        # A building's other vertices are those of walls, floors and other graphs.
        used = sorted({i for pair in ends for i in pair}) if self._is_building else range(size)
        given = {index: self._given_name(self._vertices[index]) for index in used}
        names = self._unique(given)
        for index, name in names.items():
            vertex = self._vertices[index]
            parameters = _parameters(vertex, 4 if self._is_building else 2, _VERTEX)
            self._add_vertex(name, frame(position(vertex)), parameters, bool(given[index]))
        for lane, (start, end) in zip(lanes, ends, strict=True):
            self._add_lane(names[start], names[end], _parameters(lane, 2, _LANE))
        layout.places |= {n: node for n, node in self._workcells.items() if n not in layout.nodes}
        layout.ignored += self._omitted.lines()
        return layout

    def _given_name(self, vertex: Field) -> str:
        if self._is_building:
            return _text(row(vertex, 4, "[x, y, z, name, {parameters}]")[3])
        return _text(_parameters(vertex, 2, _VERTEX)["name"])

    def _unique(self, given: dict[int, str]) -> dict[int, str]:
        """Name a vertex by its index in the file, if it has no name or an earlier vertex has it."""
        first = {name: index for index, name in reversed(given.items())}
        names = {}
        for index, name in given.items():
            if not name or first[name] != index:
                stem = f"{name[: MAX_NAME_LENGTH - 20]}_{index}" if name else f"v{index}"
                own = next(new for n in count() if (new := stem + "_" * n) not in first)
                if name:
                    self._omitted.add("# repeated name(s)", f"another {name} is {own}")
                name, first[own] = own, index
            names[index] = name
        return names

    def _add_vertex(self, name: str, at: complex, parameters: Field, is_named: bool) -> None:
        layout = self.layout
        layout.nodes[name] = at.real, at.imag
        marks = {"is_parking_spot": layout.parking, "is_charger": layout.chargers}
        for key, nodes in marks.items():
            nodes += [name] * _flag(parameters[key])
        is_place = is_named and not any(_flag(parameters[key]) for key in marks)
        in_lift = _text(parameters["lift"]) or _text(parameters["lift_cabin"]) or self._in_cabin(at)
        if in_lift or _flag(parameters["is_passthrough_point"]):
            layout.no_stopping.append(name)
        elif is_place:
            layout.places[name] = name
        for key, kinds in (
            ("pickup_dispenser", [layout.sources]),
            ("dropoff_ingestor", [layout.destinations]),
            ("workcell_name", [layout.sources, layout.destinations]),
        ):
            if workcell := _text(parameters[key]):
                layout.places[name] = name
                self._workcells.setdefault(workcell, name)
                for places in kinds:
                    places.append(name)
        if group := _text(parameters["mutex"]):
            layout.groups.setdefault(group, []).append(name)
        self._note(parameters, name)

    def _in_cabin(self, at: complex) -> bool:
        return any(
            abs(offset.real) <= width / 2 and abs(offset.imag) <= depth / 2
            for centre, direction, width, depth in self._cabins
            for offset in [(at - centre) / direction]
        )

    def _add_lane(self, start: str, end: str, parameters: Field) -> None:
        limit = parameter(parameters["speed_limit"]).default(0).number(unit="m/s")
        both_ways = self._is_building and _flag(parameters["bidirectional"])
        self.layout.lanes.append(Lane(start, end, not both_ways, limit if limit > 0 else math.inf))
        if group := _text(parameters["mutex"]):
            self.layout.groups.setdefault(group, []).append((start, end))
        self._note(parameters, " to ".join(sorted((start, end))))

    def _note(self, parameters: Field, where: str) -> None:
        for key, field in parameters.entries(MAX_NODES).items():
            if key in _READ or key in _HARMLESS:
                continue
            is_pair = isinstance(field.value, list) and len(field.value) == 2
            value = field.value[1] if is_pair else field.value
            if str(value).strip().lower() in ("", "none", "false"):
                continue
            if key in _NOT_HONOURED:
                self._omitted.add(_NOT_HONOURED[key], _text(field))
            elif key in _NOT_HONOURED_AT:
                self._omitted.add(_NOT_HONOURED_AT[key], where)
            else:
                self._omitted.add("# unknown parameter(s)", key)
