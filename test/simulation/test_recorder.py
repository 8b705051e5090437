"""The recorder of physical runs, beside the real manager, with steered robots."""

import json
from dataclasses import replace

import pytest
from helpers import SITES
from helpers.driving_rig import Rig
from helpers.random_sites import hall

from harr_ros.errors import InputError
from harr_ros.execution.driving.robot_executor import PERIOD
from harr_ros.loading.scenario import load_scenario
from harr_ros.simulation.results.recorder import Recorder
from harr_ros.simulation.results.trace_check import check_trace
from harr_ros.stations.control import Control


class RecordedRig(Rig):
    """Its drivers tell their poses five times a second, unless the recorder is `deaf`."""

    def __init__(self, site, path, warmup=0):
        super().__init__(site)
        self.path, self.warmup, self.deaf = path, warmup, False
        self.restart()

    def restart(self, path=None, run="run"):
        self.manager.ledger.watchers.clear()
        began = self.now
        self.recorder = Recorder(
            self.manager, lambda: self.now - began + 7, self.step_time, self.warmup
        )
        return self.recorder.start(path or self.path, run)

    def tick(self):
        super().tick()
        if round(self.now / PERIOD) % 4 == 0 and not self.deaf:
            for driver in self.drivers.values():
                executors = driver.executors.values()
                finished = [executor.observation.finished for executor in executors]
                self.recorder.hear({e.name: e.pose for e in executors if e.pose}, finished)

    def check(self, path=None):
        self.recorder.close()
        return check_trace(self.scenario, path or self.path)

    def state_of(self, task):
        return (record := self.manager.ledger.get(task)) and record.state


@pytest.fixture
def yard(tmp_path):
    return RecordedRig(load_scenario(SITES / "lane-yard.yaml"), tmp_path / "run.jsonl")


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_restarts_at_any_stage_lose_and_repeat_nothing(yard):
    while yard.state_of("job") != "done":
        yard.run(0.7)
        with yard.path.open("a") as file:
            file.write('{"time": 99')
        assert yard.restart() == []
    assert yard.check().completed == 1
    last = json.loads(yard.path.read_text().splitlines()[-1])
    assert last["time"] <= yard.now + 1


def test_an_operation_is_written_where_it_ends_though_the_planner_is_away(yard):
    yard.run_until(lambda: yard.bodies["trucks_1"].working_until)
    yard.away.add("trucks")
    yard.run(3)
    yard.recorder.close()
    assert yard.state_of("job") == "assigned"
    assert yard.path.read_text().count('"kind": "load"') == 1
    yard.restart()
    yard.away.clear()
    yard.finish()
    assert yard.check().completed == 1


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("seconds", [0, 1])
def test_a_load_that_only_the_trace_has_leaves_with_its_robot(yard, seconds):
    control = Control(yard.manager)
    yard.run_until(lambda: yard.bodies["trucks_1"].working_until)
    yard.away.add("trucks")
    yard.run(3)
    yard.manager.silent.add("trucks")
    control.remove(["trucks_1"])
    yard.run(seconds)
    assert yard.state_of("job") == "waiting"
    yard.restart()
    yard.run(1)
    control.abort("job")
    yard.run(1)
    assert yard.check().aborted == 1


def test_an_operation_whose_poses_were_lost_is_written_at_its_place(tmp_path):
    rig = RecordedRig(hall(((3, 1), (8, 1))), tmp_path / "run.jsonl")
    rig.run(1)
    rig.deaf = True
    rig.finish()
    assert rig.check().completed == 1


def test_a_trace_that_has_missed_an_event_or_is_of_another_run_is_kept_and_refused(yard):
    yard.run(1)
    yard.recorder.close()
    before = yard.path.read_text()
    with pytest.raises(InputError, match="not the whole trace of the run being resumed"):
        yard.restart(run="another")
    yard.deaf = True
    yard.run_until(lambda: yard.state_of("job") == "carried")
    with pytest.raises(InputError, match="not the whole trace of the run being resumed"):
        yard.restart()
    assert yard.path.read_text() == before

    yard.deaf = False
    assert yard.restart(new := yard.path.with_name("new.jsonl")) == ["job"]
    yard.finish()
    assert yard.check(new).released == 0


def test_a_site_in_steps_is_traced_in_seconds_and_summed_up_in_steps(tmp_path):
    site = hall(((1, 0), (3, 0)), ((8, 2), (7, 2)), ((4, 0), (6, 0)))
    first, second, third = site.tasks
    site = replace(site, tasks=(first, second, replace(third, release=12, deadline=100)))
    rig = RecordedRig(site, tmp_path / "run.jsonl", warmup=10)
    rig.run(1)
    Control(rig.manager, lambda _: False).cancel(second.id)
    rig.run_until(lambda: len(rig.delivered) == 2)
    rig.run(1)
    whole = rig.check()
    assert (whole.completed, whole.cancelled) == (2, 1)
    assert '"deadline": 200' in rig.path.read_text()
    steps, record = rig.manager.opened, rig.manager.ledger.get(third.id)
    summary = rig.recorder.after_warmup(replace(whole, steps=steps))
    assert summary.throughput == pytest.approx(1 / (steps - 10))
    assert summary.service_time == pytest.approx(record.finished - 12, abs=1)
