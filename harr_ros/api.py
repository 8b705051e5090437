"""The public Python API, which later releases keep working. Every other module is internal."""

from collections.abc import Iterable
from pathlib import Path

from harr_ros.analysis.capacity import Limit, find_limit
from harr_ros.errors import InputError, RuleViolation
from harr_ros.loading import scenario as loading
from harr_ros.model.scenario import Scenario
from harr_ros.planning.planner import Planner, Target
from harr_ros.planning.policies.policy import Policy
from harr_ros.resources import scenario_file
from harr_ros.simulation import simulation
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.results.metrics import Summary
from harr_ros.simulation.results.trace_check import check_trace
from harr_ros.stations.protocol import Offer

__all__ = [
    "InputError",
    "Limit",
    "Offer",
    "Planner",
    "Policy",
    "RuleViolation",
    "Scenario",
    "Summary",
    "Target",
    "check_trace",
    "find_limit",
    "load_scenario",
    "simulate",
]


def load_scenario(
    path: str | Path,
    *,
    policy: str | None = None,
    seed: int = 0,
    rate: float | str | None = None,
    tasks: str | Path | None = None,
) -> Scenario:
    """Read and validate a scenario. The options are those of `harr sim`."""
    path = scenario_file(path)
    return loading.load_scenario(path, policy=policy, seed=seed, rate=rate, tasks=tasks)


def simulate(
    scenario: Scenario,
    steps: int,
    *,
    warmup: int = 0,
    trace: str | Path | None = None,
    delay: float = 0.0,
    stalls: Iterable[str] = (),
) -> Summary:
    """Run a scenario without ROS. The options are those of `harr sim`.

    On a site with vehicles, `steps` and `warmup` are seconds.
    """
    disturbances = Disturbances.parse(scenario, delay, stalls)
    return simulation.simulate(
        scenario, steps, warmup=warmup, disturbances=disturbances, trace=trace
    )
