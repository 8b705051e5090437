"""Reads quantities with units. Durations and rates are in steps on a site without vehicles."""

import re
from collections.abc import Mapping

from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.text import NUMBER
from harr_ros.model.limits import MAX_COORDINATE, MAX_RATE
from harr_ros.model.names import quote
from harr_ros.model.units import Point

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
}
_METRES = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    "km": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
}
_QUANTITY = re.compile(rf"(?P<number>{NUMBER.pattern})\s*(?P<per>/?)\s*(?P<unit>[a-z]+)")
_IN_STEPS = (
    "a site without vehicles counts in steps; leave the unit out, or give a fleet a 'vehicle'"
)


def unit_seconds(unit: str) -> int | None:
    return _SECONDS.get(unit.strip().lower())


def unit_metres(unit: str) -> float | None:
    return _METRES.get(unit.strip().lower())


def seconds_in(text: str) -> float | None:
    """Return the seconds that a text such as `90 s` or `1.5h` stands for, if it is a duration."""
    return _amount(text, _SECONDS)


def _amount(text: str, units: Mapping[str, float]) -> float | None:
    match = _QUANTITY.fullmatch(text.strip().lower())
    if match and not match["per"] and match["unit"] in units:
        return float(match["number"]) * units[match["unit"]]
    return None


def read_duration(field: Field, in_seconds: bool, low: int, high: int) -> float:
    """Return a duration in steps. On a site with vehicles a step is a second."""
    seconds = seconds_in(text := str(field.value).strip())
    if not in_seconds:
        if seconds is not None:
            raise field.refuse(f"{quote(text)} has a unit, but {_IN_STEPS}")
        return field.integer(low, high)
    if NUMBER.fullmatch(text) and (seconds := float(text)):
        raise field.refuse(
            f"on a site with vehicles a duration needs a unit: s, min or h; write '{text} s' if "
            "you mean seconds"
        )
    if seconds is None or not low <= seconds <= high:
        raise field.expected(f"a duration from {low} s to {high:,} s, with its unit: s, min or h")
    return seconds


def read_rate(field: Field, in_seconds: bool) -> float:
    """Return a rate in tasks a step."""
    match = _QUANTITY.fullmatch((text := str(field.value).strip()).lower())
    rate = None
    if match and match["per"] and match["unit"] in _SECONDS:
        rate = float(match["number"]) / _SECONDS[match["unit"]]
    if not in_seconds:
        if rate is not None:
            raise field.refuse(f"{quote(text)} has a unit, but {_IN_STEPS}")
        return field.number(0, MAX_RATE)
    if NUMBER.fullmatch(text) and (rate := float(text)):
        raise field.refuse(
            "on a site with vehicles a rate needs a unit; write tasks an hour, as in '60/h'"
        )
    if rate is None or not 0 <= rate <= MAX_RATE:
        raise field.expected(f"tasks an hour, as in '60/h', up to {MAX_RATE * 3600:,}/h")
    return rate


def read_length(field: Field, low: int, high: int) -> float:
    """Return metres, from a bare number or one with a unit such as `km`."""
    text = str(field.value).strip().lower()
    metres = float(text) if NUMBER.fullmatch(text) else _amount(text, _METRES)
    if metres is None or not low <= metres <= high:
        raise field.expected(f"a length from {low} to {high:,} metres, as in 6000 or '6 km'")
    return metres


def read_share(field: Field) -> float:
    """Return a number from 0 to 1, which may be written as a percentage."""
    number, percent, rest = (part.strip() for part in str(field.value).partition("%"))
    share = float(number) / (100 if percent else 1) if NUMBER.fullmatch(number) else -1
    if rest or not 0 <= share <= 1:
        raise field.expected("a share from 0 to 1, as in 0.6, or a percentage, as in '60%'")
    return share


def read_point(x: Field, y: Field) -> Point:
    """Return a position in the map frame, in metres."""
    return (
        x.number(-MAX_COORDINATE, MAX_COORDINATE, "metres"),
        y.number(-MAX_COORDINATE, MAX_COORDINATE, "metres"),
    )
