"""Warns of a rate that a site cannot carry. Only a close call pays for the linear program."""

from collections import defaultdict

from harr_ros.analysis.charging import standby_problem
from harr_ros.analysis.demand import Demand, owner, stops_of, task_mix
from harr_ros.analysis.timing import Kind, Timing, rate_unit
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell
from harr_ros.progress import stage


@stage("checking that the site can carry its rate")
def overload_warning(scenario: Scenario) -> str:
    """Return a warning if random tasks arrive faster than any planner could serve them.

    Chargers that cannot keep up with robots at rest are too few for any rate.
    """
    if (problem := standby_problem(scenario)) or not scenario.rate:
        return problem
    if not scenario.batteries and scenario.rate <= plain_rate(scenario, task_mix(scenario)):
        return ""
    from harr_ros.analysis.capacity import find_limit

    limit = find_limit(scenario)
    if scenario.rate <= limit.max_rate * 1.001:  # The limit as printed is not over it.
        return ""
    scale, unit = rate_unit(bool(scenario.vehicles))
    short = any(each.kind == "chargers" and each.bottleneck for each in limit.resources)
    return (
        f"a rate of {scenario.rate * scale:g} exceeds this site's limit of "
        f"{limit.max_rate * scale:.4g} {unit}, so the backlog will keep growing; `harr capacity` "
        f"shows {'how many more chargers it needs' if short else 'the bottleneck'}"
    )


def plain_rate(scenario: Scenario, demand: Demand) -> float:
    """Return the rate of shortest routes driven back empty. Without batteries it is feasible."""
    timing = Timing(scenario, stops_of(demand))
    driving: defaultdict[Kind, float] = defaultdict(float)
    held: defaultdict[Cell, float] = defaultdict(float)
    for (cell, destination), share in demand.items():
        fleet = owner(scenario, cell)
        while True:
            way, kinds = timing.quickest_way(fleet, cell, destination)[1], timing.kinds[fleet]
            end = way.station.dock if way else destination
            for kind in kinds:
                back = timing.drive(kind, cell, end, back=True)
                driving[kind] += share * (timing.leg(kind, cell, end) + back)
            held[cell] += share * max(timing.visit(kind, "load", cell) for kind in kinds)
            held[end] += share * max(timing.visit(kind, "unload", end) for kind in kinds)
            if not way:
                break
            cell, fleet = end, way.onward
    # Each kind of robot in a fleet takes the same mix of tasks, as many as it can.
    rates: defaultdict[str, float] = defaultdict(float)
    for kind, time in driving.items():
        rates[kind.fleet] += kind.robots / time
    return min(1 / max(held.values()), *rates.values())
