"""The words in which a robot says what it waits for."""

from harr_ros.execution.clock import StepClock
from harr_ros.execution.status import show_moment


def test_a_booking_is_named_by_its_step_or_with_vehicles_by_its_time():
    assert show_moment(3725, in_seconds=False) == "step 3725"
    assert show_moment(3725, in_seconds=True) == "1:02:05"
    assert show_moment(100_000, in_seconds=True) == "27:46:40"


def test_a_clock_that_is_set_to_the_date_adds_no_steps():
    clock = StepClock(1.0)
    assert [clock.step(at) for at in (5, 8, 3608, 1.8e9, 1.8e9 + 2)] == [0, 3, 3603, 3603, 3605]
