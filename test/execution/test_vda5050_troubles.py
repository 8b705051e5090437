"""Random sites of mixed VDA 5050 vehicles, on which everything goes wrong for a while."""

from random import Random

import pytest
from helpers.random_lanes import random_plant
from helpers.random_sites import random_site
from helpers.vda_rig import VdaRig

from harr_ros.stations.control import Control

TROUBLES = ("driver", "broker", "planner", "radio", "reboot", "manual", "pause", "estop")
TROUBLES += ("fatal", "reject", "fail", "cancel", "reboot at work", "driver at work")


def mixed_rig(seed, folder=None):
    """One site in three is on lanes, one a grid with vehicles, and one a grid in steps."""
    random = Random(seed)
    if seed % 3:
        site = random_site(seed, tasks=3, period=10, two_way=seed % 2, vehicles=seed % 3 == 1)
    else:
        site = random_plant(seed, tasks=3, period=20)[0]

    def options(name):
        has_pose = random.random() < 0.6
        return {
            "has_pose": has_pose,
            "visualizes": random.random() < 0.5,
            "senses_load": random.random() < 0.5,
            "reports_events": random.random() < 0.8,
            "early": random.choice([0.0, 0.05, 0.35] if has_pose else [0.0, 0.05]),
            "stops_only_at_nodes": not has_pose or random.random() < 0.3,
            "version": random.choice(["2.0.0", "2.1.0"]),
            "work": random.uniform(0.3, 4),
        }

    return VdaRig(site, options, folder=folder, seed=seed, lag=random.choice([1, 3, 15]))


def cause(trouble, rig, random):
    name = random.choice(list(rig.vehicles))
    if trouble.endswith("at work"):
        for _ in range(600):
            if working := [each for each, vehicle in rig.vehicles.items() if vehicle.working]:
                name, trouble = working[0], trouble.split()[0]
                rig.radios[name].is_on = random.random() < 0.5
                rig.run(random.uniform(0, 4))
                rig.radios[name].is_on = True
                break
            rig.tick()
    vehicle, fleet, pause = rig.vehicles[name], rig.scenario.fleet_of[name], random.uniform(0.1, 6)
    if trouble == "driver":
        rig.restart_driver(fleet, pause)
    elif trouble == "broker":
        rig.restart_broker(pause)
    elif trouble == "planner":
        rig.restart_planner(fleet)
    elif trouble == "radio":
        rig.radios[name].is_on = False
        rig.run(random.choice([pause, 60]))
        rig.radios[name].is_on = True
    elif trouble == "reboot":
        vehicle.reboot()
    elif trouble == "manual":
        vehicle.set_mode("MANUAL")
        rig.run(pause)
        vehicle.set_mode("AUTOMATIC")
    elif trouble == "cancel":
        vehicle.receive(
            "instantActions",
            {
                "version": vehicle.version,
                "actions": [{"actionType": "cancelOrder", "actionId": f"panel{rig.now}"}],
            },
        )
    elif trouble in ("reject", "fail"):
        setattr(vehicle, {"reject": "rejects", "fail": "failing"}[trouble], random.randint(1, 4))
    elif trouble in ("pause", "estop", "fatal"):
        key, value = {"pause": ("paused", True), "estop": ("estop", "MANUAL")}.get(
            trouble, ("fatal", True)
        )
        usual = getattr(vehicle, key)
        setattr(vehicle, key, value)
        rig.run(pause)
        setattr(vehicle, key, usual)


@pytest.mark.parametrize("seed", range(9))
def test_no_trouble_brings_a_contact_or_a_load_done_twice(seed, tmp_path):
    rig, random = mixed_rig(seed, tmp_path if seed % 2 else None), Random(seed)
    rig.has_operator = True
    for radio in rig.radios.values():
        radio.loss, radio.delay = random.choice([0, 0.1, 0.3]), random.choice([0, 0.2, 1.5])
    for trouble in random.sample(TROUBLES, len(TROUBLES)):
        rig.run(random.uniform(0.1, 6))
        cause(trouble, rig, random)
    rig.finish()
    assert not [problem for problem in rig.problems if "off its" in problem]


@pytest.mark.parametrize("seed", range(3, 6))
def test_restarts_of_the_driver_and_the_broker_need_no_operator_and_bring_no_error(seed, tmp_path):
    rig, random = mixed_rig(seed, tmp_path), Random(seed)
    for vehicle in rig.vehicles.values():
        vehicle.version, vehicle.early = "2.0.0", 0.35
    for trouble in random.choices(["driver", "driver at work", "broker", "planner"], k=10):
        rig.run(random.uniform(0.1, 6))
        cause(trouble, rig, random)
    rig.finish()
    assert not any(vehicle.rejections for vehicle in rig.vehicles.values())


class ClearedRig(VdaRig):
    """A person takes each aborted payload away, once its vehicle has stopped handling it."""

    aborted = frozenset()

    def hand_over(self, operation):
        if operation.task not in self.aborted:
            super().hand_over(operation)

    def tick(self):
        for name, operation in self.operations.items():
            if operation.task in self.aborted:
                vehicle = self.vehicles[name]
                vehicle.loaded = bool(vehicle.working) and operation.kind == "unload"
                self._places[operation.task] = None
        super().tick()


@pytest.mark.parametrize("seed", range(2))
def test_tasks_can_be_aborted_in_the_midst_of_a_pick_or_drop(seed):
    rig, random = ClearedRig(random_plant(seed, tasks=6, period=20)[0], seed=seed), Random(seed)
    ledger = rig.manager.ledger
    for _ in range(3):
        rig.run(random.uniform(5, 20))
        rig.run_until(lambda: any(vehicle.working for vehicle in rig.vehicles.values()))
        task = next(rig.operations[n].task for n, each in rig.vehicles.items() if each.working)
        rig.aborted |= {Control(rig.manager).abort(task).id}
        rig._places[task] = None
    rig.run(20)
    assert not any("FAILED" in each.actions.values() for each in rig.vehicles.values())
    rig.run_until(lambda: not (ledger.unfinished or rig.manager.bookings.operations))
    assert {task.id for task in ledger if task.state != "done"} == rig.aborted
    assert len(rig.delivered) == 6 - len(rig.aborted)
