"""What an experiment can vary: how each setting is read, and how it is put into words.

On a site with vehicles, a rate is kept in tasks an hour and a duration in seconds.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from harr_ros.analysis.timing import rate_unit
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.quantities import read_duration, read_rate
from harr_ros.loading.scenario import read_policy
from harr_ros.loading.vehicles import HANDLING_KEYS
from harr_ros.model import limits

Reader = Callable[[Field, bool], Any]
"""Takes a value, and whether the site has vehicles."""


class Setting(NamedTuple):
    title: str
    read: Reader
    unit: str = ""
    """The unit that its values have on a site with vehicles."""


def _whole(high: int) -> Reader:
    return lambda field, _: field.integer(1, high)


def _duration(low: int, high: int) -> Reader:
    return lambda field, in_seconds: read_duration(field, in_seconds, low, high)


def _rate(field: Field, in_seconds: bool) -> float:
    rate = read_rate(field, in_seconds)
    return round(rate * 3600, 9) if in_seconds else rate


def _dock_load(field: Field, in_seconds: bool) -> float:
    if in_seconds:
        raise field.refuse("is the paper's measure, in steps; with vehicles give 'rate', as 60/h")
    return field.number(0, limits.MAX_RATE)


def _of_vehicle(read: Callable[[Field], Any]) -> Reader:
    def reader(field: Field, in_seconds: bool) -> Any:
        if not in_seconds:
            raise field.refuse("the site has no vehicles; give a fleet a 'vehicle' in its scenario")
        return read(field)

    return reader


VEHICLE_SETTINGS = {
    "radius": Setting("Radius", _of_vehicle(Field.number), "m"),
    "speed": Setting("Speed", _of_vehicle(Field.number), "m/s"),
    "acceleration": Setting("Acceleration", _of_vehicle(Field.number), "m/s²"),
    "turn_rate": Setting("Turn rate", _of_vehicle(Field.number), "rad/s"),
    "tolerance": Setting("Tolerance", _of_vehicle(Field.number), "m"),
    "reverse": Setting("Reverses", _of_vehicle(Field.flag)),
    "rounds_corners": Setting("Rounds corners", _of_vehicle(Field.flag)),
}
SETTINGS = {
    "policy": Setting("Policy", lambda field, _: read_policy(field)),
    "rate": Setting("Rate", _rate, "/h"),
    "load": Setting("Offered dock load", _dock_load),
    "docks": Setting("Docks", _whole(limits.MAX_STATIONS)),
    "capacity": Setting("Buffer slots, B", _whole(limits.MAX_CAPACITY)),
    "robots": Setting("Robots", _whole(limits.MAX_ROBOTS)),
    "horizon": Setting("Horizon, W", _duration(1, limits.MAX_HORIZON), "s"),
    "max_tasks": Setting("Candidate tasks, M_max", _whole(limits.MAX_TASKS)),
    "max_docks": Setting("Candidate docks, k_max", _whole(limits.MAX_STATIONS)),
    "load_time": Setting("Load time", _duration(0, limits.MAX_HANDLING_TIME), "s"),
    "unload_time": Setting("Unload time", _duration(0, limits.MAX_HANDLING_TIME), "s"),
    **VEHICLE_SETTINGS,
}
BY_NAME = ("robots", *HANDLING_KEYS, *VEHICLE_SETTINGS)
"""These may also be written as KEY.FLEET, and the times as KEY.STATION."""


def setting(key: str) -> Setting:
    return SETTINGS[key.partition(".")[0]]


def show(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)


def show_setting(key: str, value: Any, in_seconds: bool) -> str:
    unit = setting(key).unit if in_seconds and key != "site" else ""
    return show(value) + (f" {unit}" if unit[:1].isalpha() else unit)


def axis_title(key: str, in_seconds: bool) -> str:
    (title, _, unit), owner = setting(key), key.partition(".")[2]
    if key.startswith("robots"):
        return f"Robots in {owner or 'all'}"
    if key == "rate":
        unit = rate_unit(in_seconds)[1]
    elif unit and not in_seconds:
        unit = "steps"
    return title + f", {owner}" * bool(owner) + f" ({unit})" * bool(unit)
