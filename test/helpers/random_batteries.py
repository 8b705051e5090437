"""Gives random sites batteries that are small for their tasks, for property tests."""

from dataclasses import replace
from random import Random

from harr_ros.model.battery import Battery
from harr_ros.model.ranges import Ranges
from helpers.random_lanes import random_plant
from helpers.random_sites import random_site


def battery_site(seed, policy=None, tasks=16):
    """Return lanes or a grid, whose hardest task takes from a third of a battery to all of it."""
    fleets = 1 + seed // 3 % 3
    if seed % 3:
        site = random_plant(seed, policy=policy, fleets=fleets, tasks=tasks, period=400)[0]
    else:
        options = {"two_way": seed % 2, "tasks": tasks, "period": 400, "vehicles": True}
        site = random_site(seed, policy=policy, fleets=max(fleets, 2), **options)
    hardest, metres = Random(seed).uniform(0.35, 1), 30
    while True:
        scenario = _with_batteries(site, Random(seed), metres)
        ranges = Ranges(scenario)
        need = ranges.need
        can_start = all(each.to_give_way < 0.6 for each in ranges.of.values())
        if can_start and all(
            need(site.fleet_at(t.source), t.source, t.destination)[0] <= hardest for t in site.tasks
        ):
            return scenario
        metres *= 1.15


def _with_batteries(site, random, metres):
    fleets = {}
    for name, fleet in site.fleets.items():
        standby = random.choice([None, 150 * metres])
        vehicles = {
            robot: replace(
                vehicle,
                battery=Battery(metres, random.uniform(40, 200), standby, random.uniform(0.6, 1)),
            )
            for robot, vehicle in fleet.vehicles.items()
        }
        chargers = random.sample(fleet.parking, random.randint(1, min(len(fleet.parking), 2)))
        parking, robots = fleet.parking, dict(fleet.robots)
        if len(robots) > len(chargers) and random.random() < 0.5:
            parking = tuple(cell for cell in parking if cell not in chargers)
            robots = dict(zip(robots, parking))  # noqa: B905
        vehicles = {robot: vehicles[robot] for robot in robots}
        fleets[name] = replace(
            fleet, robots=robots, parking=parking, chargers=tuple(chargers), vehicles=vehicles
        )
    return replace(site, fleets=fleets)
