"""Many HTTP clients order at once, and retry, while the station manager is killed and restarted."""

import re
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from harr_ros.nodes.common.site_nodes import NodeSpec
from helpers.processes import PATIENCE, wait_for
from helpers.requests import TOKEN, call, stream


def token_file(folder):
    (folder / "token").write_text(TOKEN + "\n")
    return folder / "token"


def port_of(process):
    wait_for(lambda: "Watch the site" in process.log or process.poll() is not None)
    assert process.poll() is None, process.log
    return int(re.search(r"http://127\.0\.0\.1:(\d+)/", process.log)[1])


def insist(port, method, path, body=None, refusals=None):
    """Retry as the server asks."""
    deadline = time.monotonic() + PATIENCE
    while (reply := call(port, method, path, body)).status == 503:
        assert time.monotonic() < deadline, reply.json
        if refusals is not None:
            refusals.append(reply.json["error"])
        time.sleep(int(reply.headers["Retry-After"]))
    return reply


@dataclass
class Storm:
    ids: list
    answers: list = field(default_factory=list)
    """The status, and the seconds that it took, of each order."""
    refusals: list = field(default_factory=list)
    events: list = field(default_factory=list)
    listed: list = field(default_factory=list)
    seconds: float = 0.0

    def check(self):
        once = Counter(self.ids)
        assert len(self.answers) == len(self.ids)
        assert {status for status, _ in self.answers} <= {200, 201}
        assert Counter(task["id"] for task in self.listed) == once
        assert {event["event"] for event in self.events} == {"task"}
        tasks = [event["data"] for event in self.events]
        assert [task["sequence"] for task in tasks] == list(range(1, len(tasks) + 1))
        assert Counter(task["id"] for task in tasks if task["release"] < 0) == once


def run_storm(processes, orders, clients, ends, **settings):
    """Return what the clients saw, and the web node, which still runs like the rest of the site."""
    settings |= {"rate": 0, "state": processes.folder / "state", "web_port": 0}
    nodes = processes.site(**settings, web_token_file=token_file(processes.folder))
    port, storm = port_of(nodes["web"]), Storm([f"order {n}/a" for n in range(orders)])
    wait_for(lambda: insist(port, "GET", "/api/site").json["step"])

    def submit(name):
        began, order = time.monotonic(), {"id": name, "source": ends[0], "destination": ends[1]}
        reply = insist(port, "POST", "/api/tasks", order, storm.refusals)
        storm.answers.append((reply.status, time.monotonic() - began))

    def follow():
        with stream(port) as events:
            for event in (event for event in events if event["event"] != "away"):
                if event["data"].get("id") == "last":
                    return
                storm.events.append(event)

    began, pool = time.monotonic(), ThreadPoolExecutor(clients + 1)
    try:
        follower, sent = pool.submit(follow), pool.map(submit, storm.ids)
        while len(storm.answers) < orders // 2:
            assert time.monotonic() - began < PATIENCE + orders
            time.sleep(0.001)
        nodes["station_manager"].crash()
        nodes["station_manager"] = processes.node(NodeSpec("station_manager"), **settings)
        list(sent)
        storm.seconds = time.monotonic() - began
        # Or tasks would move from one page of the list to another.
        insist(port, "POST", "/api/site/pause")
        wait_for(lambda: list_all(port, storm))
        insist(
            port, "POST", "/api/tasks", {"id": "last", "source": ends[0], "destination": ends[1]}
        )
        follower.result(PATIENCE)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return storm, nodes


def list_all(port, storm):
    """Return whether no task changed meanwhile."""
    before, storm.listed = insist(port, "GET", "/api/events.json?after=latest").json, []
    while page := insist(port, "GET", f"/api/tasks?offset={len(storm.listed)}").json["tasks"]:
        storm.listed += page
    return insist(port, "GET", "/api/events.json?after=latest").json == before
