import sqlite3
from contextlib import closing
from random import Random

import pytest
from helpers.random_sites import random_site

from harr_ros.errors import InputError
from harr_ros.simulation.simulation import Simulation
from harr_ros.stations.control import Control
from harr_ros.stations.durable import DurableManager
from harr_ros.stations.manager import StationManager
from harr_ros.storage.store import SCHEMA_VERSION, Store


@pytest.fixture
def stored(tmp_path):
    with closing(Store(tmp_path, "node", "site A")) as store:
        store.save({"order/b": "first", "order/a": "second", "gone": 1})
        store.save({"gone": None, "order/b": "précieux"})
    return store.path


def refusal(path, site="site A"):
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(InputError) as error:
        Store(path.parent, "node", site)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before
    assert str(path) in str(error.value)
    return str(error.value)


def test_records_come_back_in_the_order_first_saved(stored):
    with closing(Store(stored.parent, "node", "site A")) as store:
        assert list(store.take_all(str, "order/").items()) == [("b", "précieux"), ("a", "second")]
        assert store.take(int, "gone") is None


def test_state_of_another_site_is_refused(stored):
    assert "another scenario" in refusal(stored, "site B")


def test_state_in_use_is_refused(stored):
    with closing(Store(stored.parent, "node", "site A")):
        assert "in use" in refusal(stored)


def test_newer_state_is_refused(stored):
    with closing(sqlite3.connect(stored)) as connection:
        connection.execute(f"PRAGMA user_version={SCHEMA_VERSION + 1}")
    assert "upgrade" in refusal(stored)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"garbage" * 1000,
        lambda data: data.replace(b"second", b"secund"),
    ],
    ids=["emptied", "cut short", "overwritten", "one letter changed"],
)
def test_damaged_state_is_refused(stored, damage):
    stored.write_bytes(damage(stored.read_bytes()))
    assert "damaged" in refusal(stored)


def essence(manager):
    tasks = {record.id: record for record in manager.ledger}
    offers = [manager.ledger.offers(fleet, 100) for fleet in manager.scenario.fleets]
    operations = list(manager.bookings.operations.values())
    return tasks, offers, operations, manager.bookings.stations, manager.news, manager.closures


@pytest.mark.parametrize("seed", range(5))
def test_a_restored_manager_is_the_saved_one(tmp_path, seed):
    scenario = random_site(seed, fleets=3, two_way=True)
    simulation = Simulation(scenario)
    with closing(Store(tmp_path, "manager", "site")) as store:
        durable = DurableManager(simulation.manager, store)
        # These were released before anybody was watching.
        for record in list(simulation.manager.ledger.waiting.values()):
            simulation.manager.ledger.update(record, "waiting")
        for _ in range(Random(seed).randrange(30, 90)):
            simulation.advance()
            durable.save()
        Control(simulation.manager).pause(True)
        durable.save()
    restored = StationManager(scenario)
    with closing(Store(tmp_path, "manager", "site")) as store:
        DurableManager(restored, store)
    assert restored.ledger.moving
    assert essence(restored) == essence(simulation.manager)
