"""One robot's battery over ROS: its BatteryState, and a service that starts and stops charging."""

import math

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import BatteryState
from std_srvs.srv import SetBool

from harr_ros.errors import InputError
from harr_ros.execution.driving.robot_executor import BatteryReading
from harr_ros.model.battery import UNKNOWN_CHARGE
from harr_ros.nodes.robots.parameters import RobotParameters
from harr_ros.nodes.robots.polled_call import PolledCall

_ANY_PUBLISHER = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_OVERFULL = 1.5
"""The most that a report may be of a full battery. A charge judged by voltage overshoots."""
_IS_CHARGING = {
    BatteryState.POWER_SUPPLY_STATUS_CHARGING: True,
    BatteryState.POWER_SUPPLY_STATUS_DISCHARGING: False,
    BatteryState.POWER_SUPPLY_STATUS_NOT_CHARGING: False,
    BatteryState.POWER_SUPPLY_STATUS_FULL: False,
}


class BatteryDecoder:
    """Reads one robot's messages. It remembers how their driver departs from the standard."""

    def __init__(self) -> None:
        self._full = 1
        self._sets_present = False

    def decode(self, state: BatteryState) -> BatteryReading:
        self._sets_present |= state.present
        charge = self._charge(state)
        # Many drivers never set `present`. Then a charge above 0 shows that a battery is there.
        if not state.present and (self._sets_present or not charge):
            return BatteryReading()
        return BatteryReading(min(charge, 1.0), _IS_CHARGING.get(state.power_supply_status))

    def _charge(self, state: BatteryState) -> float:
        # Once a driver has counted to 100, its 1 is a battery that is nearly flat.
        if _OVERFULL < state.percentage <= 100 * _OVERFULL:
            self._full = 100
        share = float(state.percentage) / self._full
        capacity = state.capacity if state.capacity > 0 else state.design_capacity
        counted = float(state.charge / capacity) if capacity > 0 else math.nan
        # A field that a driver leaves alone is 0, where the standard asks for NaN.
        for value in (share, counted):
            if 0 < value <= _OVERFULL:
                return value
        if state.power_supply_status == BatteryState.POWER_SUPPLY_STATUS_FULL:
            return 1.0
        return 0.0 if 0 in (share, counted) else UNKNOWN_CHARGE


class BatteryTopic:
    def __init__(self, parameters: RobotParameters) -> None:
        self._node, self._robot = parameters.node, parameters.robot
        usual, about = "/{robot}/battery_state", "The robot's BatteryState, or none"
        self._timeout = parameters.positive(
            "battery_timeout", 30.0, "The age in seconds at which a report gives way to the model"
        )
        self._decoder, self._reading = BatteryDecoder(), BatteryReading()
        self._heard_at, self._has_spoken = 0.0, False
        self._topic, self._is_expected = "", False
        if parameters.get("battery_topic", usual, about) not in ("", "none"):
            self._topic = parameters.ros_name("battery_topic", usual, about)
            self._is_expected = parameters.is_given("battery_topic")
            _require_own(parameters, "battery_topic")
            self._node.create_subscription(BatteryState, self._topic, self._hear, _ANY_PUBLISHER)

    def read(self) -> BatteryReading:
        # Simulated time stands at 0 until /clock starts.
        now = self._node.seconds()
        self._heard_at = self._heard_at or now
        problem = ""
        if abs(now - self._heard_at) > self._timeout:
            self._reading = BatteryReading()
            problem = f"nothing on {self._topic} for {self._timeout:g} s; check its publisher"
        elif self._has_spoken and self._reading.charge == UNKNOWN_CHARGE:
            problem = f"{self._topic} tells no charge; fill in `percentage` and `present`"
        if self._robot in self._node.scenario.batteries and (self._is_expected or self._has_spoken):
            estimated = problem and f"{problem}. Until then its charge is an estimate"
            self._node.complain(f"{self._robot}'s battery", estimated)
        return self._reading

    def _hear(self, state: BatteryState) -> None:
        self._reading, self._heard_at = self._decoder.decode(state), self._node.seconds()
        self._has_spoken = True


class ChargingSwitch:
    """Without a service, a robot is taken to charge whenever it stands on a charger."""

    def __init__(self, parameters: RobotParameters) -> None:
        self._node = node = parameters.node
        about = "A SetBool service that starts and stops charging, such as /{robot}/charge"
        service = parameters.ros_name("charging_service", "", about)
        self._timeout = parameters.positive(
            "charging_timeout", 30.0, "Seconds after which an unanswered request is sent again"
        )
        self._call: PolledCall | None = None
        if service and parameters.robot in node.scenario.batteries:
            _require_own(parameters, "charging_service")
            self._call = PolledCall(node.create_client(SetBool, service))
        self._wanted = False

    def turn(self, on: bool) -> bool:
        """Begin or go on with a request, and return whether it is done."""
        if not (call := self._call):
            return True
        if on != self._wanted:
            call.forget()
        self._wanted, now = on, self._node.seconds()
        purpose = "start charging" if on else "stop charging"
        if call.poll(SetBool.Request(data=on), purpose, now):
            return True
        if call.waited(now) > self._timeout:
            call.fail(purpose, f"has not answered in {self._timeout:g} s")
        return False


def _require_own(parameters: RobotParameters, name: str) -> None:
    """Neither a report nor a request says which robot it is about."""
    node, robot = parameters.node, parameters.robot
    if len(node.scenario.fleets[node.spec.fleet].robots) > 1 and not parameters.is_its_own(name):
        raise InputError(
            f"{robot}: {name} is the same for the whole fleet; put {{robot}} in it, or set "
            f"{robot}.{name} and so on for each robot"
        )
