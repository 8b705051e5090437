"""Robots with work give way to a new leg. The floor's checker judges each step of each run."""

from dataclasses import replace
from random import Random

import pytest
from helpers import SITES
from helpers.troubles import Site

from harr_ros.loading.scenario import load_scenario
from harr_ros.model.scenario import Task


def crowded(seed):
    site, random = load_scenario(SITES / f"warehouse-{seed}.yaml", rate=0), Random(seed)
    ends = ((random.choice(site.sources), random.choice(site.destinations)) for _ in range(40))
    tasks = tuple(Task(f"job{n}", n, *pair) for n, pair in enumerate(ends))
    return Site(replace(site, tasks=tasks, load_time=seed % 3, unload_time=seed % 2), ordered=False)


def ways(site):
    """Return where each robot will be at each step until the end of each of its operations."""
    return {
        operation.id: {step: route.at(step) for step in range(site.step, operation.start)}
        for fleet in site.fleets.values()
        for route in fleet.routes()
        for operation in route.operations
    }


@pytest.mark.parametrize("seed", [0, 2, 7])
def test_a_rerouted_robot_keeps_its_bookings(seed):
    site, before, rerouted = crowded(seed), {}, 0
    while site.step < 100:
        site.advance()
        now = ways(site)
        rerouted += sum(not now[key].items() <= before[key].items() for key in now.keys() & before)
        before = now
        for route in (route for fleet in site.fleets.values() for route in fleet.routes()):
            for planned in route.operations:
                booked = site.manager.bookings.operations.get(planned.id, planned)
                is_delivery = planned.kind == "unload" and not planned.station
                assert planned.start == booked.start or is_delivery
                assert planned.start >= booked.start
    assert rerouted


@pytest.mark.parametrize("seed", [3, 4])
def test_crowded_aisles_survive_an_operator(seed):
    site = crowded(seed)
    for _ in range(12):
        site.advance(8)
        site.meddle()
    site.reopen()
    site.finish()
    assert site.tally.completed > 25
