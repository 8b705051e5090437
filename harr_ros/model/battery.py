"""A vehicle's battery. Charge is a share of a full one, and all changes are linear."""

from dataclasses import dataclass

UNKNOWN_CHARGE = -1.0
LOW = 0.2
"""At this charge a robot takes no more work."""
ENOUGH = 0.8
"""From this charge on it may leave its charger to work.

Some VDA 5050 vehicles report no other values than these two.
"""


@dataclass(frozen=True)
class Battery:
    range: float
    """Metres on a full charge."""
    charge_time: float
    """Seconds from empty to full."""
    standby: float | None = None
    """Seconds that a full charge lasts off a charger, without driving. None is for ever."""
    start: float = 1.0

    @property
    def idle_rate(self) -> float:
        """The charge that each second off a charger takes, standing or driving."""
        return 1 / self.standby if self.standby else 0.0

    def drain(self, metres: float, seconds: float) -> float:
        return metres / self.range + seconds * self.idle_rate

    def after(self, charge: float, metres: float, seconds: float, charging: bool) -> float:
        change = seconds / self.charge_time if charging else -self.drain(metres, seconds)
        return min(max(charge + change, 0.0), 1.0)
