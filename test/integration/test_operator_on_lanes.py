"""`harr task` and `harr site` on a running site with vehicles."""

import json

from helpers.edited_lanes import write_lanes
from helpers.processes import wait_for

from harr_ros import msg, srv


def test_orders_and_closures_go_by_names_metres_and_seconds(processes, probe, tmp_path):
    site = processes.harr("up", write_lanes(tmp_path), "--rate", 0, "--step-time", 0.02)

    def harr(*words, status=0):
        command = processes.harr(*words, "--wait", 60).finish(status)
        return command.log if status else command.output

    def listed():
        return probe.call(srv.ListTasks, "list_tasks", ids=["a"])

    assert harr("site", "close", "--node", "w2") == "out of service\n"
    order = ("task", "submit", "press", "21.3,6", "--id", "a", "--deadline")
    assert "write '900 s'" in harr(*order, 900, status=2)
    task = json.loads(harr(*order, "9h", "--json"))
    assert (task["source_name"], task["destination"], task["deadline"]) == ("press", [21, 6], 32400)

    later = listed().step + 120
    wait_for(lambda: listed().step > later)
    assert listed().tasks[0].state == "waiting"
    node = msg.Location(x=6.0, y=0.0)
    assert probe.call(srv.SetInService, "set_in_service", in_service=True, cells=[node]).accepted
    wait_for(lambda: listed().tasks[0].state == "done")

    _, row, footer = harr("task", "list", "--all").splitlines()
    assert (row.split()[3:5], "32400 s" in row, footer[:3]) == (["press", "out"], True, "At ")
    refusal = probe.call(srv.CancelTask, "cancel_task", id="a").reason
    assert refusal.endswith(f"delivered at {listed().tasks[0].finished} s")
    site.interrupt()
