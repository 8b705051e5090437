"""The settings of a run: each is a parameter of the nodes, and an argument of the launch file."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import lru_cache
from pathlib import Path
from typing import Any, get_args, get_type_hints

from harr_ros.errors import InputError
from harr_ros.execution.ordered import DEFAULT_TIMEOUT, default_timeout
from harr_ros.loading.formats.yaml_file import read_document
from harr_ros.loading.scenario import load_scenario
from harr_ros.model.fingerprint import fingerprint
from harr_ros.model.policies import POLICY_CHOICES
from harr_ros.model.scenario import Scenario
from harr_ros.planning.policies.setup import check_policy
from harr_ros.resources import scenario_file
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.run_length import RunLength, read_run_length, read_steps

ROBOT_KINDS = ("sim", "diff_drive", "nav2", "vda5050", "mujoco", "gazebo")
_WATCHABLE_STEP = 0.2  # Seconds
_USUAL_SPEED = 0.4  # Metres a second, turns included


def _setting(default: Any, description: str) -> Any:
    return field(default=default, metadata={"description": description})


@dataclass(frozen=True)
class Settings:
    scenario: str = _setting("two_fleet.yaml", "Scenario file, or the name of one in config/")
    policy: str | None = _setting(None, f"{POLICY_CHOICES}; unset for the scenario's")
    seed: int = _setting(0, "Seed for all that is random")
    rate: str | float | None = _setting(
        None, "Random tasks a step, or 120/h with vehicles, in place of the scenario's tasks"
    )
    tasks: str | None = _setting(None, "A CSV or .xlsx file, in place of the scenario's tasks")
    robots: str = _setting("sim", f"{', '.join(ROBOT_KINDS)}, or an adapter as module:Class")
    step_time: float | None = _setting(
        None,
        f"Seconds a step, 0 for flat out; unset for {_WATCHABLE_STEP} in the simulator, and for a "
        f"cell at {_USUAL_SPEED} m/s with real robots. With vehicles, a step is one second",
    )
    steps: int | None = _setting(None, "The step at which to stop; unset to run until Ctrl-C")
    duration: str | None = _setting(None, "With vehicles, in place of steps: such as 90s or 8h")
    state: str | None = _setting(
        None, "Folder for state, or none; unset for none in the simulator, else one under ~/.ros"
    )
    stuck_timeout: str | int = _setting(
        DEFAULT_TIMEOUT, "Steps, or a time with vehicles, after which a robot or a fleet is stuck"
    )
    web: bool = _setting(False, "Serve the live page to a browser")
    web_host: str = _setting("127.0.0.1", "The page's address; 0.0.0.0 shows it to all networks")
    web_port: int | None = _setting(None, "The page's port; unset for 8420 or the next free one")
    web_token_file: str | None = _setting(
        None, "A file with the token that lets HTTP clients command the site; it turns on web"
    )
    web_url: str | None = _setting(
        None, "The page's address as clients see it, such as through a proxy; it turns on web"
    )
    warmup: str | int = _setting(0, "Steps, or a time with vehicles, left out of the summary")
    trace: str | None = _setting(None, "A file to record the run in")
    delay: float = _setting(0.0, "Simulator: the probability that a move is held back a step")
    stall: str | None = _setting(None, "Simulator: ROBOT:FROM[:UNTIL], with commas between")
    gui: bool = _setting(True, "Gazebo: open its window, where there is a display")
    bridge: str = _setting("harr", "Gazebo: harr for the built-in bridge, or ros_gz")

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> "Settings":
        """Read values of any type that a parameter can have. None and "" leave the default."""
        hints = get_type_hints(cls)
        values = {
            name: convert_value(name, given[name], (get_args(hint) or [hint])[0])
            for name, hint in hints.items()
            if given.get(name) not in (None, "")
        }
        for name in values.keys() & {"web_token_file", "web_url"}:
            if not values.setdefault("web", True):
                raise InputError(f"{name} is given, but web is false; leave one of them out")
        settings = cls(**values)
        settings._check()
        return settings

    @property
    def simulated(self) -> bool:
        return self.robots == "sim"

    @property
    def physics(self) -> bool:
        """Whether a floor node runs the robots in a physics engine, and gives the time."""
        return self.robots in ("mujoco", "gazebo")

    @property
    def disturbances(self) -> Disturbances:
        return Disturbances.parse(self.load(), self.delay, self._stalls)

    @property
    def length(self) -> RunLength:
        return read_run_length(self.load(), self.steps, self.duration, self.warmup)

    @property
    def patience(self) -> int:
        """`stuck_timeout` in steps."""
        if str(self.stuck_timeout) == str(DEFAULT_TIMEOUT):
            return default_timeout(self.load())
        return read_steps(self.load(), "stuck_timeout", self.stuck_timeout, 1)

    @property
    def ordered(self) -> bool:
        """Whether plans are executed by their order rather than by their times."""
        return not self.simulated or bool(self.disturbances or self.load().vehicles)

    @property
    def site(self) -> str:
        """What all the nodes of a site, and their stored state, must agree on."""
        execution = "real" if not self.simulated else "disturbed" if self.ordered else "perfect"
        return f"{fingerprint(self.load())} execution={execution}"

    @property
    def seconds_a_step(self) -> float:
        if self.step_time is not None:
            return self.step_time
        if self.simulated:
            return _WATCHABLE_STEP
        return 1.0 if self.load().vehicles else self.load().grid.cell_size / _USUAL_SPEED

    @property
    def state_folder(self) -> Path | None:
        if self.state:
            return None if self.state == "none" else Path(self.state).expanduser()
        home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
        afresh = self.simulated or self.physics
        return None if afresh else home / "harr_ros" / Path(self.scenario).stem

    def load(self) -> Scenario:
        """Return the scenario, which the nodes of one process share."""
        return _load(self)

    @property
    def _stalls(self) -> list[str]:
        return list(filter(None, (self.stall or "").split(",")))

    def _check(self) -> None:
        for name in ("step_time", "steps"):
            if (getattr(self, name) or 0) < 0:
                raise InputError(f"{name} {getattr(self, name)}: give 0 or more")
        if self.robots not in ROBOT_KINDS and ":" not in self.robots:
            raise InputError(f"robots {self.robots}: give {DESCRIPTIONS['robots']}")
        if self.bridge not in ("harr", "ros_gz"):
            raise InputError(f"bridge {self.bridge}: give harr or ros_gz")
        for name in () if self.simulated else ("delay", "stall"):
            if getattr(self, name) not in (None, 0, "0") and not (name == "stall" and self.physics):
                raise InputError(f"{name} is for the simulator; leave it out with real robots")
        if not self.simulated and self.step_time == 0:
            raise InputError("step_time 0: real robots need about the time they take for a cell")


DESCRIPTIONS: dict[str, str] = {s.name: s.metadata["description"] for s in fields(Settings)}


def convert_value(name: str, value: object, kind: type) -> Any:
    """Return a parameter as the type wanted, since a command line makes 1 of what may be 1.0."""
    text = str(value).strip()
    try:
        if kind is bool:
            return {"true": True, "1": True, "false": False, "0": False}[text.lower()]
        if kind is str and not isinstance(value, list):
            return str(value)
        if kind in (int, float) and math.isfinite(number := kind(text)) and abs(number) < 2**63:
            return number
    except (KeyError, OverflowError, ValueError):
        pass
    wanted = {bool: "true or false", int: "a whole number", float: "a number"}.get(kind, "text")
    raise InputError(f"{name} {text}: give {wanted}")


def read_params_file(path: str | Path) -> dict[str, object]:
    """Return the parameters that a ROS params file gives to all nodes."""
    for_all = read_document(Path(path).expanduser())["/**"]["ros__parameters"]
    if for_all.given and not isinstance(for_all.value, dict):
        raise for_all.expected("names with values")
    return dict(for_all.value or {})


@lru_cache(1)
def _load(settings: Settings) -> Scenario:
    """Load the scenario, and refuse any setting that does not suit it."""
    scenario = load_scenario(
        scenario_file(settings.scenario),
        policy=settings.policy,
        seed=settings.seed,
        rate=settings.rate,
        tasks=settings.tasks and Path(settings.tasks).expanduser(),
    )
    disturbances = Disturbances.parse(scenario, settings.delay, settings._stalls)
    disturbances.check(scenario)
    read_run_length(scenario, settings.steps, settings.duration, settings.warmup)
    if str(settings.stuck_timeout) != str(DEFAULT_TIMEOUT):
        read_steps(scenario, "stuck_timeout", settings.stuck_timeout, 1)
    if scenario.vehicles and not settings.simulated and settings.step_time not in (None, 1):
        raise InputError(f"step_time {settings.step_time}: vehicles go by seconds; leave it out")
    check_policy(scenario, ordered=not settings.simulated or bool(disturbances), over_ros=True)
    return scenario
