"""What keeps a large fleet quick: rationed searches, hurried ones, and routes stored one by one."""

from contextlib import closing
from pathlib import Path

import pytest
from helpers import SITES
from helpers.random_lanes import random_plant

from harr_ros.api import load_scenario
from harr_ros.execution.durable import DurableFleet
from harr_ros.loading.generator import generate
from harr_ros.loading.scenario import build_scenario
from harr_ros.model.scenario import Task
from harr_ros.planning.policies.lookahead import ration
from harr_ros.planning.reservations import bitset_table, interval_search
from harr_ros.planning.token import Token
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.simulation import Simulation
from harr_ros.storage.store import Store

LATE = Disturbances(delay=0.1)


def busy_warehouse():
    return Simulation(load_scenario(SITES / "warehouse-0.yaml", rate=0.4), disturbances=LATE)


def order(simulation, count):
    site = simulation.manager.scenario
    for n in range(count):
        ends = site.sources[n % len(site.sources)], site.destinations[n % len(site.destinations)]
        simulation.manager.ledger.accept(Task(f"job{n}", 0, *ends))


def test_a_burst_of_orders_is_planned_over_several_rounds_and_all_delivered(monkeypatch):
    monkeypatch.setattr(ration, "_IN_STEPS", 0.04)
    spec = generate("empty", docks=8, sources=12, destinations=12, rate=0)
    simulation = Simulation(build_scenario(spec, name="hall", folder=Path()), disturbances=LATE)
    order(simulation, 24)
    fleet, ledger = simulation.fleets["upstream"], simulation.manager.ledger
    behind = 0
    while ledger.counts["done"] < 24:
        assert simulation.step < 400
        waiting = len(ledger.waiting)
        simulation.advance()
        assert waiting - len(ledger.waiting) <= 2
        behind += fleet.policy.is_behind
    assert behind


def test_a_ration_begins_with_what_it_did_not_reach(monkeypatch):
    monkeypatch.setattr(ration, "_IN_STEPS", 0.04)
    planner = busy_warehouse().fleets["upstream"].planner
    share, served = ration.Ration(planner), ""
    for _ in range(3):
        for item in share.serve("abcde"):
            served += item
            planner.token.searches += 1
        served += " "
    assert served == "ab cd ea "


@pytest.mark.parametrize("seed", range(3))
def test_searches_that_hurry_at_once_still_deliver_safely(seed, monkeypatch):
    monkeypatch.setattr(interval_search, "_PATIENCE", 1)
    monkeypatch.setattr(interval_search, "_DESPAIR", 30)
    simulation = Simulation(random_plant(seed)[0], disturbances=LATE)
    order(simulation, 6)
    while any(simulation.manager.ledger.get(f"job{n}").state != "done" for n in range(6)):
        assert simulation.step < 3000
        simulation.advance()


def test_a_table_filled_at_once_is_the_one_filled_route_by_route(monkeypatch):
    simulation = busy_warehouse()
    for _ in range(60):
        simulation.advance()
        token = simulation.fleets["upstream"].token
        routes = [route.until(10**6, route.operations) for route in token.routes.values()]
        now = int(min(route.arrivals[0] for route in routes))
        layers = []
        for many in (0, 10**9):
            monkeypatch.setattr(bitset_table, "_MANY_VISITS", many)
            (fresh := Token(token.roadmap, ordered=True, firm=True)).reset(now, routes)
            layers.append((fresh.table.layers, fresh.firm.layers))
        assert layers[0] == layers[1]


def test_a_fleet_is_restored_from_routes_that_were_saved_as_they_changed(tmp_path):
    simulation = busy_warehouse()
    fleet, state = simulation.fleets["upstream"], None
    for gone in (0, 0, 2, 1):
        with closing(Store(tmp_path, "planner", "site")) as store:
            durable = DurableFleet(store)
            assert durable.take() == state
            for _ in range(15):
                simulation.advance()
                state = fleet.state()
                del state.routes[len(state.routes) - gone :]
                durable.save(state)
