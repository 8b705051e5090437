"""Orders from outside: submitting, cancelling at every stage, and what the diagnostics say."""

from dataclasses import replace
from itertools import groupby

import pytest
from helpers.random_sites import run_until_done

from harr_ros.errors import InputError
from harr_ros.loading.scenario import load_scenario
from harr_ros.model.scenario import Task
from harr_ros.resources import config_file
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.simulation import Simulation
from harr_ros.stations import control as control_module
from harr_ros.stations.control import Control
from harr_ros.stations.health import Health

SITE = load_scenario(config_file("two_fleet.yaml"), rate=0)
PLACES = dict(SITE.places)
ORDER = Task("job", -1, PLACES["welding"], PLACES["paint"])


@pytest.fixture(params=[0.0, 0.2], ids=["perfect", "late"])
def simulation(request):
    return Simulation(SITE, disturbances=Disturbances(request.param))


@pytest.fixture
def control(simulation):
    return Control(simulation.manager, lambda name: name == "taken")


def advance_until(simulation, condition):
    while not condition():
        assert simulation.step < 2000
        simulation.advance()


def test_a_retry_is_harmless_before_and_after_delivery(simulation, control):
    record = control.submit(ORDER)
    assert control.submit(ORDER) is record
    run_until_done(simulation, 1)
    assert control.submit(ORDER).state == "done"
    simulation.advance()
    assert simulation.summary().released == 1


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"id": "job", "priority": 1}, "other details"),
        ({"id": "taken"}, "use another"),
        ({"id": "two\nlines"}, "printable"),
        ({"source": (2, 3)}, "source"),
        ({"destination": (17, 3)}, "dock"),
        ({"source": (0, 0)}, "parking"),
        ({"deadline": -5}, "deadline"),
    ],
)
def test_a_bad_order_is_refused_and_changes_nothing(change, reason):
    manager = Simulation(SITE).manager
    control = Control(manager, lambda name: name == "taken")
    control.submit(ORDER)
    with pytest.raises(InputError, match=reason):
        control.submit(replace(ORDER, **{"id": "new"} | change))
    assert [record.task for record in manager.ledger] == [ORDER]


def test_a_full_queue_refuses_new_orders_but_not_retries(control, monkeypatch):
    monkeypatch.setattr(control_module, "MAX_QUEUED", 2)
    control.submit(ORDER)
    assert control.submit(replace(ORDER, id="")).id == "order-2"
    with pytest.raises(InputError, match="queue is full"):
        control.submit(replace(ORDER, id="third"))
    assert control.submit(ORDER).id == "job"


@pytest.mark.parametrize("stage", ["submitted", "waiting", "assigned"])
def test_cancelling_before_the_load_leaves_the_payload_at_its_source(simulation, control, stage):
    record = control.submit(ORDER)
    advance_until(
        simulation, lambda: stage == "submitted" or (record.release >= 0 and record.state == stage)
    )
    assert control.cancel("job").state == control.cancel("job").state == "cancelled"
    control.submit(replace(ORDER, id="next"))
    advance_until(simulation, lambda: control.find("next").state == "done")
    summary = simulation.summary()
    assert (summary.completed, summary.backlog) == (1, 0)
    assert summary.cancelled == (stage != "submitted")


@pytest.mark.parametrize("stage", ["carried", "buffered", "done"])
def test_cancelling_later_is_refused_and_the_payload_is_delivered(simulation, control, stage):
    record = control.submit(ORDER)
    advance_until(simulation, lambda: record.state == stage)
    with pytest.raises(InputError, match="too late"):
        control.cancel("job")
    run_until_done(simulation, 1)
    assert (record.state, simulation.summary().cancelled) == ("done", 0)


def test_a_missed_deadline_is_counted(simulation, control):
    control.submit(replace(ORDER, deadline=5))
    control.submit(replace(ORDER, id="in time", deadline=1000))
    run_until_done(simulation, 2)
    assert simulation.summary().deadlines_missed == simulation.manager.ledger.counts["late"] == 1


@pytest.mark.parametrize(
    "parts", [{"stations": ["h1", "h9"]}, {"robots": ["x"]}, {"cells": [(2, 3)]}]
)
def test_a_closure_with_an_unknown_part_closes_nothing(simulation, control, parts):
    with pytest.raises(InputError):
        control.set_in_service(False, **parts)
    assert simulation.manager.closures == Simulation(SITE).manager.closures


def test_health_names_a_growing_backlog_and_blocked_and_starved_stations():
    settings = replace(SITE.planner, policy="fixed-dock", horizon=60)
    orders = tuple(replace(ORDER, id=str(step), release=step) for step in range(0, 400, 2))
    simulation = Simulation(replace(SITE, planner=settings, tasks=orders))
    health = Health(simulation.manager)
    assert not health.problems()
    for _ in range(400):
        simulation.advance()
        health.sample()
    assert health.recent()[0] > 0
    assert health.problems()["backlog"].startswith("growing")
    assert any(str(problem).startswith("starved") for problem in health.problems().values())
    Control(simulation.manager).set_in_service(False, stations=["h1"], cells=[(16, 9)])
    assert health.problems()["station h1"].text.startswith("out of service")
    assert health.problems()["station h2"].text.startswith("blocked")


def test_the_backlog_warning_of_a_slight_overload_comes_once_and_ends_with_it():
    orders = tuple(replace(ORDER, id=str(step), release=step) for step in range(0, 700, 6))
    settings = replace(SITE.planner, policy="harr", horizon=60)
    simulation = Simulation(replace(SITE, planner=settings, tasks=orders))
    health, warned = Health(simulation.manager), []
    for _ in range(1100):
        simulation.advance()
        health.sample()
        warned.append("backlog" in health.problems())
    assert [state for state, _ in groupby(warned)] == [False, True, False]
