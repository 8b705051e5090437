"""The time that robots must spend on chargers, once their batteries neither fill nor empty.

A robot that is on a charger for a share c of its time gains c / charge_time. It loses its standby
drain for the rest, and the drain of the metres that it drives. This module solves that for c.
"""

import math
from collections.abc import Collection

from harr_ros.model.battery import Battery
from harr_ros.model.scenario import Scenario


def standby_share(battery: Battery | None) -> float:
    """Return the share of its time that a robot charges even if it never drives."""
    if not (battery and battery.standby):
        return 0.0
    return battery.charge_time / (battery.charge_time + battery.standby)


def seconds_a_metre(battery: Battery) -> float:
    """Return the time on a charger that each metre adds to that."""
    return battery.charge_time / battery.range * (1 - standby_share(battery))


def best_battery(batteries: Collection[Battery | None]) -> Battery | None:
    """Return one that needs no more charging than any of these. None needs none."""
    given = [battery for battery in batteries if battery]
    if len(given) < len(batteries):
        return None
    standby = max(battery.standby or math.inf for battery in given)
    return Battery(
        max(battery.range for battery in given),
        min(battery.charge_time for battery in given),
        standby if standby < math.inf else None,
    )


def standby_problem(scenario: Scenario) -> str:
    """Return what is wrong if some fleet's robots would run flat without any work."""
    for name, fleet in scenario.fleets.items():
        need = sum(standby_share(vehicle.battery) for vehicle in fleet.vehicles.values())
        if need and need >= len(fleet.chargers):
            return (
                f"the robots of {name} keep {need:.3g} chargers busy by their standby drain alone, "
                f"and it has {len(fleet.chargers)}, so they will run flat; give it at least "
                f"{math.floor(need) + 1} 'chargers', or check 'standby' and 'charge_time'"
            )
    return ""
