"""Reads how long a run lasts: in steps, or in time with a unit on a site with vehicles."""

import math
from typing import NamedTuple

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.quantities import read_duration
from harr_ros.model.limits import MAX_STEP
from harr_ros.model.scenario import Scenario


class RunLength(NamedTuple):
    steps: int | None
    """None for a run with no fixed end."""
    warmup: int


def read_steps(scenario: Scenario, name: str, value: object, least: int = 0) -> int:
    """Return the value of a flag or a parameter in whole steps."""
    return math.ceil(read_duration(Field(value, name), bool(scenario.vehicles), least, MAX_STEP))


def read_run_length(
    scenario: Scenario,
    steps: int | None,
    duration: str | None,
    warmup: object,
    default: int | None = None,
) -> RunLength:
    if scenario.vehicles and steps is not None:
        raise InputError(
            f"--steps {steps}: {scenario.name} has vehicles, so a run needs a time with its unit, "
            "such as --duration 10min"
        )
    if duration is not None:
        if not scenario.vehicles:
            raise InputError(
                f"--duration {duration}: {scenario.name} has no vehicles and counts in steps; give "
                "--steps, or give a fleet a 'vehicle'"
            )
        steps = read_steps(scenario, "--duration", duration)
    length = RunLength(
        default if steps is None else steps, read_steps(scenario, "--warmup", warmup)
    )
    if length.steps is not None and length.warmup >= max(length.steps, 1):
        raise InputError(
            f"--warmup {warmup} leaves none of the {scenario.show_steps(length.steps)} to measure; "
            f"lower it, or raise --{'duration' if scenario.vehicles else 'steps'}"
        )
    return length
