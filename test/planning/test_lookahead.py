"""The default policy. The floor's checker judges each step of each run."""

from dataclasses import replace
from itertools import count
from random import Random
from statistics import mean, median

import pytest
from helpers import SITES
from helpers.random_sites import random_site, run_until_done

from harr_ros.loading.scenario import load_scenario
from harr_ros.model.horizon import Legs, least_horizon
from harr_ros.model.scenario import Task
from harr_ros.planning.policies.lookahead.policy import Lookahead
from harr_ros.planning.token import Token
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.simulation import Simulation, simulate
from harr_ros.stations.protocol import ManagerAway, refusal


def finish(site, **options):
    simulation = Simulation(site, **options)
    run_until_done(simulation, len(site.tasks))
    return {record.id: record for record in simulation.manager.ledger}


@pytest.mark.parametrize("delay", [0, 0.2])
@pytest.mark.parametrize("fleets", [1, 2, 3])
def test_every_task_is_delivered(fleets, delay):
    for seed in range(4 if delay else 10):
        site = random_site(seed, fleets=fleets, two_way=seed % 2, period=1 + seed % 3 * 80)
        records = finish(site, disturbances=Disturbances(delay))
        assert [record.state for record in records.values()] == ["done"] * len(site.tasks)


@pytest.mark.parametrize("seed", [1, 2, 3, 83, 93])
def test_the_shortest_horizon_that_a_site_may_have_is_enough(seed):
    site = random_site(seed, fleets=3, ring=True, period=1)
    legs, fleet = Legs(site), site.fleet_at

    def suffices(horizon):
        ends = ((fleet(task.source), task.source, fleet(task.destination)) for task in site.tasks)
        return all(legs.all_fit(*end, horizon) for end in ends)

    records = finish(
        replace(site, planner=replace(site.planner, horizon=least_horizon(suffices, 1)))
    )
    assert {record.state for record in records.values()} == {"done"}


def test_losing_all_memory_does_no_harm():
    site = random_site(5, fleets=3, two_way=True)
    simulation = Simulation(site)
    while simulation.summary().completed < len(site.tasks):
        assert simulation.step < 2000
        simulation.advance()
        for fleet in simulation.fleets.values() if simulation.step % 7 == 0 else ():
            fleet.policy = Lookahead(fleet.planner)
            fleet.restore(fleet.state())


def test_the_token_is_whole_after_a_refusal_or_no_answer(monkeypatch):
    simulation = Simulation(load_scenario(SITES / "warehouse-0.yaml", rate=0.3))
    reserve, calls = simulation.manager.reserve, count()

    def unreliable(operations):
        if (call := next(calls) % 4) == 0:
            raise ManagerAway
        return refusal("closed", "") if call == 1 else reserve(operations)

    def persist(plan):
        try:
            plan()
        except ManagerAway:
            return

    monkeypatch.setattr(simulation.manager, "reserve", unreliable)
    for fleet in simulation.fleets.values():
        monkeypatch.setattr(fleet.policy, "plan", lambda plan=fleet.policy.plan: persist(plan))
    for _ in range(200):
        simulation.advance()
        for fleet in simulation.fleets.values():
            token, fresh = fleet.token, Token(fleet.token.roadmap)
            fresh.reset(token.now, fleet.routes())
            for step in range(token.now + 1, token.now + len(token.table.layers)):
                assert token.table.layer(step) == fresh.table.layer(step)
    assert simulation.summary().completed > 20


def test_light_load_is_served_in_nearly_the_least_time():
    summary = simulate(load_scenario(SITES / "warehouse-0.yaml"), 800, warmup=200)
    assert summary.service_time < 1.15 * 38


def test_idle_robots_wait_at_the_source_and_go_home_when_work_ends():
    site = load_scenario(SITES / "empty-0.yaml", rate=0)
    source, fleet = site.sources[0], site.fleets["upstream"]
    simulation = Simulation(replace(site, tasks=(Task("job", 0, source, site.destinations[0]),)))

    def cells_at(step):
        while simulation.step < step:
            simulation.advance()
        controller = simulation.fleets["upstream"]
        return {controller.token.roadmap.cell(route.vertices[0]) for route in controller.routes()}

    assert source in cells_at(100)
    assert cells_at(11 * site.planner.horizon) <= set(fleet.parking)


def overloaded(**urgency):
    """Return the service times of every tenth task, which is urgent, and of the others."""
    site, random = load_scenario(SITES / "warehouse-0.yaml", rate=0), Random(0)
    tasks = [
        Task(f"job{n}", n, random.choice(site.sources), random.choice(site.destinations))
        for n in range(160)
    ]
    tasks[::10] = [replace(t, **{k: v(t) for k, v in urgency.items()}) for t in tasks[::10]]
    records = finish(replace(site, tasks=tuple(tasks)))
    times = [records[task.id].finished - task.release for task in tasks]
    return times[80::10], times[85::10]


def test_urgent_tasks_pass_a_backlog():
    urgent, others = overloaded(priority=lambda _: 1)
    assert mean(urgent) < 1.8 * 38 and mean(others) > 3 * mean(urgent)


def test_tasks_with_a_deadline_pass_a_backlog():
    urgent, others = overloaded(deadline=lambda task: task.release + 120)
    assert max(urgent) <= 120 < median(others) / 2


def test_a_far_source_does_not_starve():
    site = load_scenario(SITES / "empty-0.yaml", rate=0)
    near, far, destination = (18, 7), (0, 17), (22, 7)
    tasks = [Task(f"job{n}", n, far if n == 100 else near, destination) for n in range(900)]
    simulation = Simulation(replace(site, tasks=tuple(tasks)))
    while simulation.step < 900:
        simulation.advance()
    assert simulation.manager.ledger.get("job100").state == "done"
    assert simulation.summary().backlog > 300
