"""Warns of a rate that a site cannot carry. Only a close call pays for the linear program."""

from collections import defaultdict

from harr_ros.analysis.demand import Demand, owner, task_mix
from harr_ros.model.routing import Routing
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell


def overload_warning(scenario: Scenario) -> str:
    """Return a warning if random tasks arrive faster than any planner could serve them."""
    if not scenario.rate or scenario.rate <= plain_rate(scenario, task_mix(scenario)):
        return ""
    from harr_ros.analysis.capacity import find_limit

    limit = find_limit(scenario)
    if scenario.rate <= limit.max_rate * 1.001:  # The limit as printed is not over it.
        return ""
    return (
        f"a rate of {scenario.rate:g} exceeds this site's limit of {limit.max_rate:.4g} tasks a "
        "step, so the backlog will keep growing; `harr capacity` shows the bottleneck"
    )


def plain_rate(scenario: Scenario, demand: Demand) -> float:
    """Return a rate within the limit: that of shortest routes, each driven back empty."""
    routing = Routing(scenario)
    handling = scenario.load_time + scenario.unload_time
    driving: defaultdict[str, float] = defaultdict(float)
    held: defaultdict[Cell, float] = defaultdict(float)
    for (cell, destination), share in demand.items():
        fleet, goal = owner(scenario, cell), owner(scenario, destination)
        while True:
            distance = scenario.fleets[fleet].roadmap.distance
            if fleet == goal:
                steps, end, onward = distance(destination, cell), destination, ""
            else:
                _, end, onward = min(
                    (distance(cell, s.dock) + routing.remaining(f, s.dock, destination), s.dock, f)
                    for s, f in routing.handovers(fleet, goal)
                )
                steps = distance(cell, end)
            driving[fleet] += share * (2 * steps + handling)
            held[cell] += share * (scenario.load_time + 1)
            held[end] += share * (scenario.unload_time + 1)
            if not onward:
                break
            cell, fleet = end, onward
    per_robot = (steps / len(scenario.fleets[name].robots) for name, steps in driving.items())
    return 1 / max(*held.values(), *per_robot)
