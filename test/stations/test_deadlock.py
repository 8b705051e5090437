"""Opposite flows never lock each other in."""

from dataclasses import replace
from itertools import product
from random import Random

import pytest
from helpers.random_sites import random_site, run_until_done

from harr_ros.model.routing import Routing
from harr_ros.simulation.simulation import Simulation
from harr_ros.stations.deadlock import DeadlockGuard, Payload


def drains(site, routing, payloads):
    """Try every order of legs."""
    seen, stack = set(), [tuple(sorted(payloads))]
    while stack:
        state = stack.pop()
        if not state:
            return True
        for index, (_, fleet, goal) in enumerate(state):
            rest = state[:index] + state[index + 1 :]
            following = [rest] if fleet == goal else []
            for station, onward in routing.handovers(fleet, goal):
                if sum(payload.station == station.name for payload in rest) < station.capacity:
                    following.append(tuple(sorted([*rest, Payload(station.name, onward, goal)])))
            stack += set(following) - seen
            seen |= set(following)
    return False


def test_the_guard_agrees_with_trying_every_order():
    verdicts = []
    for seed in range(20):
        random = Random(seed)
        site = random_site(seed, fleets=4, two_way=True, ring=seed % 2)
        routing = Routing(site)
        guard, kinds = DeadlockGuard(site, routing), {name: [] for name in site.stations}
        for fleet, goal in product(site.fleets, repeat=2):
            for station, onward in routing.handovers(fleet, goal):
                kinds[station.name].append(Payload(station.name, onward, goal))
        for _ in range(30):
            payloads = [
                random.choice([p for p in kinds[name] if p.fleet != p.goal] or kinds[name])
                for name, station in site.stations.items()
                for _ in range(station.capacity - (random.random() < 0.2))
            ]
            verdicts.append(guard.can_drain(payloads))
            assert verdicts[-1] == drains(site, routing, payloads), (seed, payloads)
    assert 0.05 < sum(verdicts) / len(verdicts) < 0.95


def crossing(seed, **options):
    """Return a site on which all tasks come at once, and most go from one end to the other."""
    site = random_site(seed, two_way=True, tasks=24, period=1, **options)
    ends = site.fleets["fleet0"], site.fleets[f"fleet{options['fleets'] - 1}"]
    tasks = [
        replace(task, source=ends[n % 2].sources[0], destination=ends[~n % 2].destinations[0])
        for n, task in enumerate(site.tasks[:16])
    ]
    return replace(site, tasks=(*tasks, *site.tasks[16:]))


@pytest.mark.parametrize("robots", [1, None])
@pytest.mark.parametrize(("fleets", "ring"), [(3, False), (4, False), (2, True), (4, True)])
def test_two_way_overload_is_delivered(fleets, ring, robots):
    for seed in range(2):
        simulation = Simulation(crossing(seed, fleets=fleets, ring=ring, robots=robots))
        run_until_done(simulation, 24)
        assert simulation.summary().completed == 24


def test_the_same_overload_locks_without_the_guard(monkeypatch):
    monkeypatch.setattr(DeadlockGuard, "can_drain", lambda *_: True)
    with pytest.raises(AssertionError, match="never delivered"):
        for seed in range(5, 15):
            run_until_done(Simulation(crossing(seed, fleets=3, robots=2)), 24, limit=1000)
