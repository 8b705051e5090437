"""Follows each robot's charge, by its reports or else by the model, and finds dead chargers."""

from harr_ros.execution.protocol import RobotObservation
from harr_ros.model.battery import ENOUGH
from harr_ros.model.units import Cell, Step
from harr_ros.planning.batteries import Batteries, Charge, ChargerFault
from harr_ros.planning.route import Route

_TO_BEGIN = 60
"""Seconds in which a robot on a charger must say that it charges, or gain some charge."""
_TO_GAIN, _TO_GAIN_COARSELY = 0.15, 1.5
"""Shares of its charge time within which it must gain some, and if it reports LOW or ENOUGH."""
_GAIN = 0.002
"""Less than this may be noise."""
_SAG = 0.02
"""How much a full battery may lose before it is charged again."""


class ChargeMeter:
    def __init__(self, batteries: Batteries) -> None:
        self._batteries = batteries
        self.reported: dict[str, float] = {}
        """What the robots without a battery in the scenario say of their own."""

    def drove(self, route: Route, moves: int) -> None:
        if own := self._batteries.ranges.get(route.robot):
            metres = own.metres(route.vertices[: moves + 1])
            charge = self._batteries.charges[route.robot]
            charge.level = own.battery.after(charge.level, metres, 0, charging=False)

    def read(self, route: Route, observation: RobotObservation, now: Step) -> None:
        batteries, robot = self._batteries, route.robot
        is_reported = 0 <= observation.charge <= 1
        if not (charge := batteries.charges.get(robot)):
            if is_reported:
                self.reported[robot] = observation.charge
            return
        battery, seconds = batteries.ranges[robot].battery, now - charge.step
        if is_reported:
            charge.level = observation.charge
        elif charge.step >= 0:
            charge.level = battery.after(charge.level, 0, seconds, observation.charging)
        charge.step = now
        if charge.is_full and charge.full_at is None:
            charge.full_at = charge.level
        elif charge.full_at is not None and charge.level < charge.full_at - _SAG:
            charge.full_at = None
        charger = batteries.charger_of(route) if batteries.is_charging(route) else None
        if charger and not observation.fault:
            self._watch(robot, charge, charger, observation.charging)
        else:
            charge.mark = None

    def _watch(self, robot: str, charge: Charge, charger: Cell, says_charging: bool) -> None:
        batteries, now = self._batteries, charge.step
        since, level = charge.mark = charge.mark or (now, charge.level)
        if charge.level >= level + _GAIN:
            charge.mark = now, charge.level
            batteries.faults.pop(charger, None)
            return
        share = says_charging * (_TO_GAIN_COARSELY if charge.is_coarse else _TO_GAIN)
        if now > since + max(_TO_BEGIN, share * batteries.ranges[robot].battery.charge_time):
            # Many batteries are set to stop short of full.
            if charge.level >= ENOUGH - 1e-6:
                charge.full_at = charge.level
            else:
                batteries.faults[charger] = ChargerFault(charger, robot, now)
