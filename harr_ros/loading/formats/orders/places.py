"""Turns the sources or destinations of a table into cells: from names, or from positions."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property

from harr_ros.errors import SiteError
from harr_ros.loading.formats.orders.table import Column, Numeral, fold, number_in, read_number
from harr_ros.loading.formats.quantities import unit_metres
from harr_ros.model.coordinates import Coordinates, GridCoordinates
from harr_ros.model.names import quote
from harr_ros.model.units import Cell

_CELLS = ("cell", "cells")
_PIXELS = ("px", "pixel", "pixels")


class Places:
    def __init__(self, coordinates: Coordinates) -> None:
        self._coordinates = coordinates

    @cached_property
    def _alike(self) -> dict[str | float, list[str]]:
        """The names by their lower case, and by their value: a sheet keeps `007` as 7."""
        alike: dict[str | float, list[str]] = {}
        for name in self._coordinates.named:
            for key in (fold(name), number_in(name)):
                if key is not None:
                    alike.setdefault(key, []).append(name)
        return alike

    def find(self, name: str) -> Cell | None:
        named = self._coordinates.named
        if name in named:
            return named[name]
        names = self._alike.get(float(name) if isinstance(name, Numeral) else fold(name), [])
        if len({named[each] for each in names}) > 1:
            raise SiteError(
                f"{quote(name)} could be {' or '.join(map(quote, names[:5]))}; write it exactly"
            )
        return named[names[0]] if names else None

    def read(self, end: str, columns: Mapping[str, Column]) -> list[Cell]:
        names, x, y = (columns.get(end + axis) for axis in ("", "_x", "_y"))
        first = names or x
        assert first
        size, coordinates = len(first.cells), self._coordinates
        points: list[tuple[float | None, float | None]] = [(None, None)] * size
        if x and y:
            coordinates, *scales = self._units(x, y)
            xs, ys = (_lengths(c, s, coordinates) for c, s in zip((x, y), scales, strict=True))
            points = list(zip(xs, ys, strict=True))

        @cache
        def locate(name: str, point: tuple[float, float] | None) -> Cell:
            place = self.find(name) if name else None
            if point is None:
                return place or coordinates.locate(name)
            if (cell := coordinates.locate(point)) != place and place:
                raise SiteError(
                    f"{end} is both {coordinates.show(place)} and {coordinates.show(cell)}; keep "
                    "one",
                    [place, cell],
                )
            return cell

        cells = []
        texts = names.read(lambda text: text) if names else [""] * size
        for row, (name, (left, up)) in enumerate(zip(texts, points, strict=True)):
            point = None if left is None or up is None else (left, up)
            if point is None and not (name and left is up):
                raise ((x if left is None else y) or first).refuse(row, "")
            try:
                cells.append(locate(name, point))
            except SiteError as error:
                where = f"{first.table.name}:{first.lines[row]}"
                raise SiteError(f"{where}: {error}", error.cells) from None
        return cells

    def _units(self, x: Column, y: Column) -> tuple[Coordinates, float, float]:
        """Return coordinates in the headings' kind of unit, and a factor for each axis."""
        site = self._coordinates
        notes = [column.note.removeprefix("in ") for column in (x, y)]
        units = [note for note in notes if unit_metres(note) or note in _CELLS + _PIXELS]
        if not units:
            return site, 1, 1
        on_grid = isinstance(site, GridCoordinates)
        scales = [unit_metres(unit) or 0 for unit in (units[0], units[-1])]
        if not all(scales) and not (on_grid and all(unit in _CELLS for unit in units)):
            raise x.refuse_heading(
                f"and {y.field} are in {' and '.join(map(quote, dict.fromkeys(units)))}; give "
                f"both in m, cm or mm{', or both in cells' * on_grid}"
            )
        if isinstance(site, GridCoordinates):
            site = replace(site, in_metres=all(scales))
        return site, scales[0] or 1, scales[1] or 1


def _lengths(column: Column, scale: float, coordinates: Coordinates) -> list[float | None]:
    large = scale < 0.1
    if isinstance(coordinates, GridCoordinates) and not coordinates.in_metres:
        large = max(coordinates.grid.free.shape) > 1000

    def length(text: str) -> float | None:
        if not text:
            return None
        number = read_number(text, may_be_thousands=large)
        return number if scale == 1 else round(number * scale, 9)

    return column.read(length)
