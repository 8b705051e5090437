"""BatteryState as the standard has it, and as drivers really fill it in."""

from math import inf, nan

import pytest
from sensor_msgs.msg import BatteryState

from harr_ros.nodes.robots.battery import BatteryDecoder


def decode(*messages):
    decoder = BatteryDecoder()
    return [decoder.decode(BatteryState(**{"present": True} | each)) for each in messages][-1]


@pytest.mark.parametrize(
    ("messages", "charge"),
    [
        ([{"percentage": 0.4}], 0.4),
        ([{"percentage": 0.0}], 0),
        ([{"percentage": 1.05}, {"percentage": 0.9}], 0.9),
        ([{"percentage": 1.05}], 1),
        ([{"percentage": 40.0}], 0.4),
        ([{"percentage": 111.0}], 1),
        ([{"percentage": 20.0}, {"percentage": 1.0}], 0.01),
        ([{"percentage": 255.0}], -1),
        ([{"percentage": 255.0}, {"percentage": 0.5}], 0.5),
        ([{"percentage": nan}], -1),
        ([{"percentage": inf, "charge": inf, "capacity": inf}], -1),
        ([{"percentage": -1.0}], -1),
        ([{"percentage": nan, "charge": 3.0, "capacity": 12.0, "design_capacity": 30.0}], 0.25),
        ([{"percentage": nan, "charge": 3.0, "capacity": nan, "design_capacity": 30.0}], 0.1),
        ([{"percentage": nan, "charge": nan, "capacity": 12.0}], -1),
        ([{"charge": 3.0, "capacity": 12.0}], 0.25),
        ([{"percentage": nan, "power_supply_status": BatteryState.POWER_SUPPLY_STATUS_FULL}], 1),
        ([{"percentage": 0.4, "present": False}], 0.4),
        ([{"voltage": 24.0, "present": False}], -1),
        ([{"percentage": 0.4}, {"percentage": 0.4, "present": False}], -1),
    ],
)
def test_the_charge_of_the_last_message(messages, charge):
    assert decode(*messages).charge == pytest.approx(charge)


def test_only_a_known_status_says_whether_it_charges():
    messages = ({"percentage": 0.5, "power_supply_status": status} for status in range(6))
    assert [decode(each).charging for each in messages] == [None, True, False, False, False, None]
