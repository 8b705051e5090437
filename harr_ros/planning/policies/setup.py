"""Sets the fleets up for the scenario's policy: their tokens, and the order in which they plan."""

from harr_ros.errors import InputError
from harr_ros.model.grid_roadmap import GridRoadmap
from harr_ros.model.policies import DEFAULT_POLICY, policy_record
from harr_ros.model.scenario import Scenario
from harr_ros.planning.policies.policy import Policy
from harr_ros.planning.token import Token
from harr_ros.plugins import load_class


def policy_class(scenario: Scenario) -> type[Policy]:
    path = policy_record(scenario.planner.policy).implementation
    return load_class(path, Policy, "harr_ros.api", f"{scenario.name}: policy")  # type: ignore[type-abstract]


def check_policy(scenario: Scenario, *, ordered: bool, over_ros: bool) -> None:
    """Refuse a policy that cannot be loaded, or cannot serve this site or this kind of run."""
    name, problem = scenario.planner.policy, ""
    record, ordered = policy_record(name), ordered or bool(scenario.vehicles)
    if record.implementation == name:
        policy_class(scenario)
    if record.two_fleets_only and len(scenario.fleets) > 2 and not scenario.vehicles:
        problem = f"it covers the paper's two fleets, and this site has {len(scenario.fleets)}"
    elif record.one_token and over_ros:
        problem = "its one global token cannot be split over planner nodes; `harr sim` runs it"
    elif ordered and (record.one_token or not record.projection):
        problem = "it lacks the station rules that keep late robots safe"
    if problem:
        raise InputError(
            f"{scenario.name}: policy {name} cannot run here: {problem}. "
            f"Use policy {DEFAULT_POLICY}"
        )


def make_tokens(scenario: Scenario, *, ordered: bool) -> dict[str, Token]:
    """Return each fleet's token. Under a policy with one token, they are all the same."""
    record = policy_record(scenario.planner.policy)
    if record.one_token:
        token = Token(GridRoadmap(scenario.grid.free), robots=len(scenario.fleet_of))
        return dict.fromkeys(scenario.fleets, token)
    return {
        name: Token(
            fleet.roadmap,
            ordered=ordered,
            firm=record.displaces_idle_robots,
            robots=len(fleet.robots),
        )
        for name, fleet in scenario.fleets.items()
    }


def serving_order(scenario: Scenario) -> list[str]:
    """Return the fleets downstream first, so that pulls make room before pushes are tried."""
    sources = set(scenario.sources) | {task.source for task in scenario.tasks}
    feeders = {scenario.fleet_at(cell) for cell in sources}
    backwards = list(scenario.fleets)[::-1]
    return sorted(backwards, key=lambda name: name in feeders)
