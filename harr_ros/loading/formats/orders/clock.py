"""Reads dates and times of day, without guessing which number is the day.

dateutil reads ISO 8601 and the names of months. It would swap a day and a month to make one date
fit, so dates in figures go through strptime, once for each order that they could have.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

DAY = 86_400
DATE_ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
_LONGEST = 60
_TIME = re.compile(
    r"(?:^|(?<=[ ,T_]))(?P<hour>[0-9]{1,3})"
    r"(?:(?P<mark>[:.])(?P<minute>[0-5][0-9])(?:(?P=mark)(?P<second>[0-5][0-9](?:[.,][0-9]+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h|hrs)?"
    r" ?(?P<zone>z|utc|gmt|[a-z]{1,3}[ sdem]?t|mes?z)??"
    r" ?(?:(?P<sign>[-+])(?P<hours>[01]?[0-9]):?(?P<minutes>[0-5][0-9])?)?$",
    re.IGNORECASE,
)
_FIGURES = re.compile(r"([0-9]{1,4}) ?([-./]) ?([0-9]{1,2}) ?\2 ?([0-9]{1,4})\.?")
_COMPACT = re.compile(r"(19|20)[0-9]{6}(T?[0-9]{4}.*)?|[0-9]{4}-?W[0-9]{2}-?[1-7](T.*)?")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)


class Moment(NamedTuple):
    days: Mapping[str, int]
    """The number of its day for each order that its date could have. Empty without a date."""
    seconds: float | None
    """Since midnight. None for a date alone."""
    zone: str = ""
    """`UTC` once an offset has been taken off, or else the zone's name as written."""


def order_in(note: str) -> str | None:
    """Return the order of a format such as `dd/mm/yyyy hh:mm`, or its German spelling."""
    letters = note.translate(str.maketrans("tj", "dy"))
    parts = re.search(r"\b([dmy])\1*[-./ ]([dmy])\2*(?:[-./ ]([dmy])\3*)?\b", letters)
    order = "".join(parts.groups("y")) if parts else DATE_ORDERS.get(note.replace(" ", "-"))
    return order if order in DATE_ORDERS.values() else None


def usual_orders(text: str) -> tuple[str, ...]:
    """Return the orders in which people write a date with these marks."""
    figures = _FIGURES.search(text)
    marks = {".": ("dmy",), "/": ("dmy", "mdy")}
    return marks.get(figures[2] if figures else "", tuple(DATE_ORDERS.values()))


def read_moment(text: str) -> Moment | None:
    """Return None for anything but a whole date, a time of day, or both."""
    if len(text) > _LONGEST:
        return None
    if _COMPACT.fullmatch(text):
        return _read_compact(text)
    time = _TIME.search(text)
    if not time or not (time["half"] or time["mark"] == ":" or (time["mark"] and time.start())):
        return Moment(days, None) if (days := _read_date(text)) else None
    written = text[: time.start()].rstrip(" ,T_-").removesuffix(" at")
    days, hour = _read_date(written) if written else {}, int(time["hour"])
    if (written and not days) or hour > (12 if time["half"] else 24 if days else 999):
        return None
    if time["half"]:
        hour = hour % 12 + 12 * (time["half"].lower() == "p")
    second = float((time["second"] or "0").replace(",", "."))
    seconds = hour * 3600 + int(time["minute"] or 0) * 60 + second
    zone = (time["zone"] or "").upper()
    if time["sign"]:
        offset = int(time["hours"]) * 3600 + int(time["minutes"] or 0) * 60
        seconds -= offset if time["sign"] == "+" else -offset
        seconds = seconds if days else seconds % DAY
    return Moment(days, seconds, "UTC" if time["sign"] or zone in ("Z", "GMT") else zone)


def _read_compact(text: str) -> Moment | None:
    from dateutil.parser import isoparse

    with suppress(ValueError, OverflowError):
        moment = isoparse(re.sub("^([0-9]{8})(?=[0-9])", r"\1T", text))
        clock = moment.replace(tzinfo=None) - datetime(moment.year, moment.month, moment.day)
        zoned = moment.tzinfo is not None
        seconds = (clock - moment.utcoffset() if zoned else clock).total_seconds()
        return Moment(_certain(moment), seconds if len(text) > 10 else None, "UTC" * zoned)
    return None


@lru_cache(10_000)
def _read_date(text: str) -> Mapping[str, int]:
    text = _WEEKDAY.sub("", text)
    if _COMPACT.fullmatch(text):
        return moment.days if (moment := _read_compact(text)) else {}
    if not (figures := _FIGURES.fullmatch(text)):
        return _read_named_month(text)
    first, _, second, third = figures.groups()
    days = {}
    for order in DATE_ORDERS.values():
        year = "%Y" if len(first if order == "ymd" else third) == 4 else "%y"
        pattern = " ".join(year if letter == "y" else f"%{letter}" for letter in order)
        with suppress(ValueError):
            days[order] = datetime.strptime(f"{first} {second} {third}", pattern).toordinal()
    if len(first) == 4:
        return _certain(date.fromordinal(days["ymd"])) if "ymd" in days else {}
    return days


def _read_named_month(text: str) -> Mapping[str, int]:
    if not re.search("[A-Za-z]{3}", text) or len(re.findall("[0-9]+", text)) != 2:
        return {}
    from dateutil.parser import parse

    with suppress(ValueError, ArithmeticError):
        # A part that the text lacks comes from the default, and so differs.
        one, other = (parse(text, default=datetime(2000 + n, n, n), ignoretz=True) for n in (1, 3))
        if one == other:
            return _certain(one)
    return {}


def _certain(day: date) -> Mapping[str, int]:
    return dict.fromkeys(DATE_ORDERS.values(), day.toordinal())
