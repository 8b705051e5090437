"""Builds each fleet's planner and policy from the scenario's settings."""

from collections.abc import Callable
from typing import Protocol

from harr_ros.errors import InputError
from harr_ros.planning.harr import FixedDock, Harr
from harr_ros.planning.planner import Planner
from harr_ros.planning.token import Token
from harr_ros.site.region import Lattice
from harr_ros.site.scenario import Scenario


class Policy(Protocol):
    max_offers: int
    """How many waiting tasks it wants to choose from."""

    def plan(self) -> None:
        """Commit the legs and moves of one step."""


def _lookahead(planner: Planner) -> Policy:
    # It imports SciPy, which takes as long as a whole run of a paper policy.
    from harr_ros.planning.lookahead import Lookahead

    return Lookahead(planner)


POLICY_TYPES: dict[str, Callable[[Planner], Policy]] = {
    "lookahead": _lookahead,
    "harr": Harr,
    "fixed-dock": FixedDock,
    "mono-sbtp": Harr,
    "start-res-buf": Harr,
}


def check_policy(scenario: Scenario, *, ordered: bool, over_ros: bool) -> None:
    """Refuse a policy that cannot serve this site or this way of running it."""
    policy = scenario.planner.policy
    problem = ""
    if policy != "lookahead" and len(scenario.fleets) > 2:
        problem = f"it covers the paper's two fleets, and this site has {len(scenario.fleets)}"
    elif policy == "mono-sbtp" and over_ros:
        problem = "its one global token cannot be split over planner nodes; `harr sim` runs it"
    elif policy in ("mono-sbtp", "start-res-buf") and ordered:
        problem = "it lacks the station rules that keep late robots safe"
    if problem:
        raise InputError(
            f"{scenario.name}: policy {policy} cannot run here: {problem}. Use policy lookahead"
        )


def make_tokens(scenario: Scenario, *, ordered: bool) -> dict[str, Token]:
    """Return each fleet's token, which under `mono-sbtp` is one and the same."""
    if scenario.planner.policy == "mono-sbtp":
        token = Token(Lattice(0, 0, scenario.grid.width, scenario.grid.height))
        return dict.fromkeys(scenario.fleets, token)
    firm = scenario.planner.policy == "lookahead"
    return {
        name: Token(fleet.region.lattice, gap=int(ordered), firm=firm)
        for name, fleet in scenario.fleets.items()
    }


def serving_order(scenario: Scenario) -> list[str]:
    """Return the fleets downstream first, so that pulls make room before pushes are tried."""
    sources = set(scenario.sources) | {task.source for task in scenario.tasks}
    feeders = {scenario.fleet_at(cell) for cell in sources}
    backwards = list(scenario.fleets)[::-1]
    return sorted(backwards, key=lambda name: name in feeders)
