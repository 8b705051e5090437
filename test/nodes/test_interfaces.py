import re
from dataclasses import fields, is_dataclass

import pytest
from helpers import ROOT

from harr_ros import msg
from harr_ros.execution import protocol as execution
from harr_ros.execution.clock import StepClock
from harr_ros.stations import protocol as stations

RECORDS = [
    kind
    for kind in (*vars(stations).values(), *vars(execution).values())
    if is_dataclass(kind) and kind.__module__.endswith("protocol") and kind is not stations.Verdict
]


def test_every_field_is_commented():
    for path in [*ROOT.glob("msg/*"), *ROOT.glob("srv/*")]:
        for line in path.read_text().splitlines():
            assert not re.fullmatch(r"[\w/\[\]]+ [a-z][^#]*", line), f"{path.name}: {line}"


@pytest.mark.parametrize("record", RECORDS)
def test_a_message_carries_every_field_of_its_record(record):
    carried = getattr(msg, record.__name__).get_fields_and_field_types()
    assert {field.name for field in fields(record)} == carried.keys() - {"site"}


def test_step_clocks_out_of_phase_agree_without_racing():
    first, second = StepClock(1.0), StepClock(1.0, 40)
    one = other = 0
    for tenth in range(1000):
        one = first.step(tenth / 10, other)
        other = second.step(tenth / 10 + 7.5, one) if tenth >= 5 else 0
    assert 139 <= one == other <= 140
