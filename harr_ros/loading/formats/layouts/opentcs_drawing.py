"""The geometry of an openTCS model: where its points are, and how its paths are drawn.

Until version 7, a point has a position in the plant and another in the drawing. Curves exist
only in the drawing, whose units are scaled millimetres with y pointing down.
"""

from collections.abc import Mapping
from dataclasses import replace

from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.layouts.curves import bezier
from harr_ros.loading.formats.layouts.reading import (
    Omissions,
    check_curve,
    is_set,
    label_of,
    list_of,
)
from harr_ros.model.limits import MAX_CONTROL_POINTS, MAX_COORDINATE
from harr_ros.model.names import tidy
from harr_ros.model.units import Point

_SHAPES = ("direct", "elbow", "slanted", "polypath", "bezier", "bezier_3")


def properties_of(element: Field) -> dict[str, Field]:
    entries = list_of(element["property"], "properties")
    return {str(entry["name"].value): entry["value"] for entry in entries}


def _metres(field: Field, scale: float = 1) -> float:
    limit = MAX_COORDINATE * 1000 / scale
    return field.number(-limit, limit, "mm" if scale == 1 else "drawing units") * scale / 1000


def _axis(element: Field, axis: str) -> Field:
    old = element[f"{axis}Position"]
    return old if old.given else element[f"position{axis.upper()}"]


class Drawing:
    def __init__(self, model: Field, points: Mapping[str, Field], omitted: Omissions) -> None:
        self._omitted = omitted
        self._scales = (50.0, 50.0)
        self._old: dict[str, dict[str, Field]] = {}
        """The properties under which version 0.0.2 and 0.0.3 keep each element's drawing."""
        for visual in list_of(model["visualLayout"], "layouts")[:1]:
            x, y = (visual[key].default(50).number(0, 1e6) or 50 for key in ("scaleX", "scaleY"))
            self._scales = x, y
            for element in list_of(visual["modelLayoutElement"], "elements", 1_000_000):
                self._old[tidy(str(element["visualizedObjectName"].value))] = properties_of(element)
        self.positions: dict[str, Point] = {
            name: (_metres(_axis(point, "x")), _metres(_axis(point, "y")))
            for name, point in points.items()
        }
        self._drawn = {name: self._drawn_at(name, point) for name, point in points.items()}
        self._place_unplaced()
        heights = {_metres(_axis(point, "z").default(0)) for point in points.values()}
        for height in sorted(heights) if len(heights) > 1 else ():
            omitted.add("that the points are at # height(s): read as one floor", f"{height:g} m")

    def _drawn_at(self, name: str, point: Field) -> Point:
        axes = [self._old.get(name, {}).get(f"POSITION_{axis}") for axis in "XY"]
        for layout in list_of(point["pointLayout"], "layouts"):
            axes = [_axis(layout, axis) for axis in "xy"]
        x, y = axes
        if x and y and is_set(x) and is_set(y):
            return _metres(x), _metres(y)
        return self.positions[name]

    def _place_unplaced(self) -> None:
        """The editor leaves a point at the origin until its drawn position is copied over."""
        unplaced = [name for name, at in self.positions.items() if at == (0, 0)]
        for name in unplaced if len(unplaced) > 1 else ():
            if self._drawn[name] != (0, 0):
                self.positions[name] = self._drawn[name]
                self._omitted.add("the position 0, 0 of # point(s): taken from the drawing", name)

    def via(self, path: Field, start: str, end: str) -> tuple[Point, ...]:
        shape, controls = self._shape(path)
        ends = self.positions[start], self.positions[end]
        if shape == "direct":
            return ()
        if shape in ("elbow", "slanted") or (
            shape != "polypath" and len(controls) not in (1, 2, 5)
        ):
            self._omitted.add("the drawn shape of # path(s): read as straight", label_of(path))
            return ()
        # The curve is moved, turned and scaled with its ends, from the drawing to the plant.
        a, b, c, d = (complex(*at) for at in (self._drawn[start], self._drawn[end], *ends))
        turn = (d - c) / (b - a) if abs(b - a) > 1e-3 else 1
        if abs(c - a) + abs(d - b) > 0.01:
            self._omitted.add(
                "where # curve(s) lay in the drawing: fitted to the plant", label_of(path)
            )
        moved = [c + (complex(*control) - a) * turn for control in controls]
        controls = [(round(at.real, 4), round(at.imag, 4)) for at in moved]
        if shape == "polypath":
            return tuple(controls)
        check_curve([ends[0], *controls, ends[1]], path)
        return tuple(bezier([ends[0], *controls * (1 + (len(controls) == 1)), ends[1]])[1:-1])

    def _shape(self, path: Field) -> tuple[str, list[Point]]:
        old = self._old.get(label_of(path), {})
        shape, pairs = old.get("CONN_TYPE"), []
        if (text := old.get("CONTROL_POINTS")) and is_set(text):
            parts = [part.split(",") for part in str(text.value).split(";") if part.strip()]
            if len(parts) > MAX_CONTROL_POINTS or any(len(part) != 2 for part in parts):
                raise text.expected(f"up to {MAX_CONTROL_POINTS:,} control points, as in x,y;x,y")
            pairs = [(replace(text, value=x), replace(text, value=y)) for x, y in parts]
        for layout in list_of(path["pathLayout"], "layouts"):
            controls = list_of(layout["controlPoint"], "control points", MAX_CONTROL_POINTS)
            shape, pairs = layout["connectionType"], [(each["x"], each["y"]) for each in controls]
        points = [(_metres(x, self._scales[0]), -_metres(y, self._scales[1])) for x, y in pairs]
        return shape.choice(_SHAPES) if shape and is_set(shape) else "direct", points
