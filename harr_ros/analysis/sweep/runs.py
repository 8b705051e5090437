"""One simulation of a sweep: what identifies it, and what it yields."""

import hashlib
import inspect
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

from harr_ros.analysis.capacity import find_limit
from harr_ros.analysis.sweep.experiment import Point, Study
from harr_ros.analysis.sweep.variants import Variants
from harr_ros.errors import InputError, RuleViolation
from harr_ros.model.fingerprint import fingerprint
from harr_ros.model.scenario import Scenario
from harr_ros.planning.policies.setup import check_policy, policy_class
from harr_ros.simulation.simulation import Simulation, simulate

Result = dict[str, Any]
"""The site's limits, and either the run's summary or its `violation`."""

_STEPS, _SECONDS = 4000, 7200
_LAYERS = "model", "loading", "stations", "planning", "execution", "simulation", "analysis"


@dataclass(frozen=True)
class Run:
    point: Point
    seed: int
    steps: int
    warmup: int
    facts: dict[str, Any]
    """The settings that the scenario ends up with, whether or not the study names them."""
    key: str
    """Equal for two runs only if site, tasks, settings and program are all the same."""


def plan_runs(study: Study, variants: Variants) -> Iterator[Run]:
    """Yield a study's runs, refusing any that could not start."""
    for point in study.points():
        for seed in range(study.seeds):
            try:
                scenario = variants.build(point, seed)
                check_policy(scenario, ordered=False, over_ros=False)
                steps, warmup = _length(study, scenario)
            except InputError as error:
                keys = (key for key, values in study.settings.items() if len(values) > 1)
                case = "".join(f"{key} {study.show(key, point[key])}, " for key in keys)
                problem = str(error).removeprefix(f"{study.origin.file}: ")
                raise study.origin.refuse(f"with {case}seed {seed}: {problem}") from None
            key = _key(scenario, steps, warmup)
            yield Run(point, seed, steps, warmup, _facts(scenario), key)


def perform(run: Run, variants: Variants, stopped: Callable[[], bool]) -> Result | None:
    """Return None if the run was stopped. A task file's run ends with its last delivery."""
    scenario = variants.build(run.point, run.seed)
    if _key(scenario, run.steps, run.warmup) != run.key:
        raise InputError(
            f"{scenario.name}: its task file or its policy changed during the sweep; run it again"
        )
    limit = find_limit(scenario)
    result: Result = {"max_rate": limit.max_rate, "min_service_time": limit.min_service_time}
    if scenario.vehicles:
        result["max_tasks_per_hour"] = limit.max_tasks_per_hour

    def keep_going(simulation: Simulation) -> bool:
        finished = 0 < len(scenario.tasks) == simulation.simulator.state.tally.completed
        return not (finished or stopped())

    try:
        summary = simulate(scenario, run.steps, warmup=run.warmup, keep_going=keep_going)
        if summary.ran_flat:
            raise RuleViolation(summary.who_ran_flat())
        result |= {key: value for key, value in summary.as_json().items() if key != "ran_flat"}
    except RuleViolation as error:
        result["violation"] = str(error)
    return None if stopped() else result


def _length(study: Study, scenario: Scenario) -> tuple[int, int]:
    usual = _SECONDS if scenario.vehicles else _STEPS
    steps = study.steps or usual + (scenario.tasks[-1].release if scenario.tasks else 0)
    warmup = (0 if scenario.tasks else steps // 4) if study.warmup is None else study.warmup
    if warmup >= steps:
        length = scenario.show_steps(steps)
        raise InputError(
            f"a warmup of {scenario.show_steps(warmup)} leaves none of the {length}; lower it"
        )
    return steps, warmup


def _facts(scenario: Scenario) -> dict[str, Any]:
    capacities = {station.capacity for station in scenario.stations.values()}
    return asdict(scenario.planner) | {
        "rate": scenario.rate or None,
        **({"rate_per_hour": scenario.rate * 3600 or None} if scenario.vehicles else {}),
        "robots": sum(len(fleet.robots) for fleet in scenario.fleets.values()),
        "docks": len(scenario.stations),
        "capacity": capacities.pop() if len(capacities) == 1 else None,
    }


def _key(scenario: Scenario, steps: int, warmup: int) -> str:
    # The fingerprint has the rate only to six digits.
    content = [_program(), _policy(scenario), fingerprint(scenario), scenario.rate, steps, warmup]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]


def _policy(scenario: Scenario) -> str:
    """Digest the files that a policy and its base classes are in: they may be the user's own."""
    digest = hashlib.sha256()
    for kind in policy_class(scenario).__mro__:
        with suppress(OSError, TypeError):  # A built-in class has no file.
            digest.update(Path(inspect.getfile(kind)).read_bytes())
    return digest.hexdigest()


@cache
def _program() -> str:
    """Digest the code that decides a result, so that an upgrade never mixes with older runs."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for layer in _LAYERS:
        for path in sorted((package / layer).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
