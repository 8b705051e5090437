"""Minutes of dense troubles on a lane plant, with restarts from real stores."""

from contextlib import closing

import pytest
from helpers.random_batteries import battery_site
from helpers.soak import TROUBLES, Soak, soak_plant

from harr_ros.simulation.vehicle import TICK
from harr_ros.stations import events, ledger
from harr_ros.stations.ledger import TaskState
from harr_ros.storage.store import Store


@pytest.fixture
def soak(tmp_path):
    soak = Soak(soak_plant(), tmp_path)
    with closing(soak.site):
        yield soak


def test_every_order_ends_once_and_the_state_stays_within_its_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(ledger, "REMEMBERED", 5)
    monkeypatch.setattr(events, "KEPT", 20)
    soak = Soak(soak_plant("lanes-1", seed=1), tmp_path)
    with closing(soak.site):
        soak.plan_orders(20, 150)
        soak.run(60)
        for kind in TROUBLES:
            soak.plan_troubles(16 if kind == "restart" else 4, 100, [kind])
        soak.finish()
    assert not soak.faults()
    assert set(soak.troubles) == set(TROUBLES)
    counts = soak.account.counts
    assert counts["done"] + counts["cancelled"] + counts["aborted"] == 20
    assert counts["done"] >= 8
    with closing(Store(tmp_path, "manager", soak.scenario.name)) as store:
        assert len(store.take_all(TaskState, "task/")) == 5
        assert len(store.take_all(TaskState, "event/")) == 20
    with closing(Store(tmp_path, "simulator", soak.scenario.name)) as store:
        assert not store.take_all(dict, "task/")


@pytest.mark.parametrize("seed", [19, 23, 29])
def test_small_batteries_last_through_every_trouble(tmp_path, seed):
    soak = Soak(battery_site(seed, tasks=8), tmp_path)
    with closing(soak.site):
        soak.plan_orders(8, 150)
        soak.plan_troubles(40, 130)
        soak.finish()
    assert not soak.faults()


def test_a_robot_removed_before_its_unload_is_confirmed_costs_only_that_order(soak):
    soak.plan_orders(2, 0)
    state = soak.site.simulator.state
    while not (unloads := [o for o in state.done if o.kind == "unload"]):
        assert soak.now < 600
        soak.run(TICK)
    assert soak.control.remove([unloads[0].robot]) == [unloads[0].task]
    soak.finish()
    assert soak.account.counts == {"placed": 2, "aborted": 1, "done": 1}


@pytest.mark.parametrize("state", ledger.ENDED)
def test_the_account_catches_an_order_that_the_manager_ends_by_itself(soak, state):
    soak.plan_orders(1, 0)
    soak.run(1)
    manager = soak.site.manager
    manager.end(manager.ledger.get("order 0"), state)
    with pytest.raises(AssertionError, match=f"order 0 is {state}"):
        soak.run(1)


def test_the_account_catches_an_order_that_ends_twice(soak):
    soak.plan_orders(1, 0)
    soak.run(1)
    soak.plan_troubles(1, 0, ["abort"])
    soak.run(1)
    books = soak.site.manager.ledger
    books.amend(books.get("order 0"))
    with pytest.raises(AssertionError, match="order 0 ends twice"):
        soak.run(1)
