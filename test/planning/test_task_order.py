"""Tasks with one source and destination go in order, with the exceptions in docs/operations.md."""

from collections import Counter
from contextlib import closing
from dataclasses import replace
from itertools import count, permutations
from random import Random

import pytest
from helpers import SITES
from helpers.random_lanes import random_plant
from helpers.random_sites import hall, random_site, run_until_done
from helpers.troubles import Site

from harr_ros.loading.scenario import load_scenario
from harr_ros.model.scenario import NO_DEADLINE, Task
from harr_ros.resources import config_file
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.simulation import Simulation
from harr_ros.stations.durable import DurableManager
from harr_ros.stations.manager import StationManager
from harr_ros.storage.store import Store

TWO_FLEET = config_file("two_fleet.yaml")


class Witness:
    """Notes the order in which things happen to tasks, as the robots confirm them."""

    def __init__(self, manager):
        self.ledger, self.patience = manager.ledger, 10 * manager.scenario.planner.horizon
        self.clock, self.overtakes = count(), Counter()
        self.waits_since = {task.id: -1 for task in self.ledger}
        self.booked, self.loaded, self.had_turn = {}, {}, set()
        self.ledger.watchers.append(self.note)

    def note(self, name):
        task, moment = self.ledger.get(name), next(self.clock)
        if task.state == "waiting":
            self.waits_since[name] = moment
        elif task.state == "carried":
            self.loaded.setdefault(name, moment)
        elif task.state == "assigned":
            self.booked[name] = moment
            rivals = [t for t in self.ledger.waiting.values() if t.fleet == task.fleet]
            oldest = min([task, *rivals], key=lambda t: t.serial)
            if oldest is task:
                if self.overtakes.pop(task.fleet, 0) >= 4:
                    self.had_turn.add(name)
            elif task.priority > oldest.priority or task.release > oldest.release + self.patience:
                self.overtakes[task.fleet] += 1

    def rank(self, task):
        due = task.release + self.patience if task.deadline == NO_DEADLINE else task.deadline
        return -task.priority, due, task.serial

    def inversions(self):
        """Return each pair on one route of which the first ranks ahead, but was loaded later."""
        tasks = [task for task in self.ledger if task.id in self.loaded]
        return [
            (ahead.id, behind.id)
            for ahead, behind in permutations(tasks, 2)
            if (ahead.source, ahead.destination) == (behind.source, behind.destination)
            and self.rank(ahead) < self.rank(behind)
            and self.loaded[ahead.id] > self.loaded[behind.id]
        ]

    def unexcused(self):
        return [
            (ahead, behind)
            for ahead, behind in self.inversions()
            if self.booked[behind] > self.waits_since[ahead] and behind not in self.had_turn
        ]


def with_urgency(site):
    """Put a site's tasks on two routes, and give some a priority or a deadline."""
    random, models = Random(site.seed), site.tasks[:2]
    tasks = (
        replace(
            random.choice(models),
            id=task.id,
            release=task.release,
            priority=random.choice([0, 0, 0, 1, 2]),
            deadline=random.choice([NO_DEADLINE, random.randrange(400)]),
        )
        for task in site.tasks
    )
    return replace(site, tasks=tuple(tasks))


@pytest.mark.parametrize("delay", [0, 0.3])
@pytest.mark.parametrize("seed", range(6))
def test_loads_keep_their_order_through_closures_and_restarts(seed, delay):
    scenario = random_site(seed, fleets=1 + seed % 3, two_way=seed % 2, robots=3, period=40)
    site = Site(with_urgency(scenario), Disturbances(delay), ordered=bool(delay))
    witness = Witness(site.manager)
    for _ in range(4):
        site.advance(site.random.randint(3, 12))
        robot = site.random.choice(sorted(scenario.fleet_of))
        site.control.set_in_service(False, robots=[robot])
        site.advance(3)
        site.control.set_in_service(True, robots=[robot])
        site.restart_fleet(scenario.fleet_of[robot])
    site.finish()
    assert len(witness.loaded) == len(scenario.tasks) and not witness.unexcused()


@pytest.mark.parametrize("seed", range(4))
def test_vehicles_load_in_order(seed):
    site = (
        random_plant(seed, period=40)[0] if seed % 2 else random_site(seed, vehicles=True, tasks=10)
    )
    simulation = Simulation(with_urgency(site))
    witness = Witness(simulation.manager)
    run_until_done(simulation, len(site.tasks))
    assert len(witness.loaded) == len(site.tasks) and not witness.unexcused()


@pytest.mark.parametrize("delay", [0, 0.1])
def test_a_backlog_of_equal_tasks_is_loaded_by_age(delay):
    simulation = Simulation(load_scenario(TWO_FLEET, rate=0.4), disturbances=Disturbances(delay))
    witness = Witness(simulation.manager)
    while simulation.step < 300:
        simulation.advance()
    assert len(witness.loaded) > 40 and not witness.inversions()


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("name", ["deadlines-4.csv", "deadlines-12.csv"])
def test_tight_deadlines_on_one_route_are_met(name, backwards):
    site = load_scenario(TWO_FLEET, tasks=SITES / name)
    simulation = Simulation(replace(site, tasks=site.tasks[:: -1 if backwards else 1]))
    run_until_done(simulation, len(site.tasks))
    assert simulation.summary().deadlines_missed == 0
    assert list(simulation.manager.ledger.finished) == [task.id for task in site.tasks]


def test_a_buffer_hands_out_the_most_urgent_payload_first(monkeypatch):
    site = load_scenario(TWO_FLEET, rate=0)
    places, stations = dict(site.places), {"h1": replace(site.stations["h1"], capacity=5)}
    deadlines = [500, 300, 400, 100, 200]
    tasks = (
        Task(f"by {d}", n * 20, places["press"], places["paint"], 0, d)
        for n, d in enumerate(deadlines)
    )
    site = Site(replace(site, tasks=tuple(tasks), stations=site.stations | stations), ordered=False)
    monkeypatch.setattr(site.fleets["downstream"].policy, "plan", lambda: None)
    site.control.set_in_service(False, stations=["h2", "h3", "h4"])
    site.until(lambda: len(site.manager.bookings.stations["h1"].payloads) == 5)
    monkeypatch.undo()
    site.finish()
    assert list(site.manager.ledger.finished) == [f"by {d}" for d in sorted(deadlines)]


@pytest.mark.parametrize("urgency", [{"priority": 1}, {"deadline": 0}], ids=str)
def test_the_oldest_task_gets_its_turn_whatever_comes_between(urgency, tmp_path):
    """Each round is a restart and a change of the floor, and books one more urgent task."""
    site, booked = hall(), []
    late = 10 * site.planner.horizon + 1
    while "old" not in booked and len(booked) < 9:
        manager = StationManager(site)
        with closing(Store(tmp_path, "manager", "hall")) as store:
            durable, ledger = DurableManager(manager, store), manager.ledger
            if not booked:
                ledger.accept(Task("old", 0, (3, 1), (7, 1)), 0)
            ledger.accept(Task(f"new{len(booked)}", late, (3, 1), (7, 1), **urgency), late)
            manager.reassess()
            booked.append(ledger.offers("a", 1)[0].task)
            ledger.finish(ledger.get(booked[-1]), "done", late)
            durable.save()
    assert booked == ["new0", "new1", "new2", "new3", "old"]


@pytest.mark.parametrize("delay", [0, 0.2])
def test_a_stream_of_urgent_tasks_passes_the_oldest_only_a_few_times(delay):
    site, ends = hall(robots=2), ((3, 1), (7, 1))
    urgent = (Task(f"job{n}", 2 * n, *ends, 1) for n in range(60))
    site = replace(site, tasks=(next(urgent), Task("old", 0, *ends), *urgent))
    simulation = Simulation(site, disturbances=Disturbances(delay))
    witness = Witness(simulation.manager)
    while simulation.step < 120:
        simulation.manager.reassess()
        simulation.advance()
    assert list(witness.loaded).index("old") <= 3 + len(site.fleets["a"].robots)
