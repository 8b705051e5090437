"""The HTTP API before a running site, held to its OpenAPI description."""

import json
import re
from itertools import islice
from urllib.parse import quote, urlsplit

from helpers.driving_desk import Desk
from helpers.order_storm import insist, port_of, run_storm, token_file
from helpers.processes import wait_for
from helpers.requests import TOKEN, call, news, stream
from helpers.tiny_site import write_site
from helpers.web_server import ScriptedSite
from openapi_schema_validator import OAS30Validator
from openapi_spec_validator import validate
from prometheus_client.parser import text_string_to_metric_families
from std_srvs.srv import SetBool

from harr_ros import msg, srv
from harr_ros.nodes.answers import is_unstored, unstored_answer
from harr_ros.nodes.common.site_nodes import NodeSpec
from harr_ros.stations.protocol import Operation
from harr_ros.web.access import Access
from harr_ros.web.api import STATES
from harr_ros.web.connections import Limits
from harr_ros.web.server import application

ORDER = {"id": "PO 7/ü%", "source": "Presse Süd", "destination": [9, 2]}


class Client:
    """Checks each answer, and each request that succeeds, against the description."""

    def __init__(self, port):
        self.port, self.spec = port, call(port, "GET", "/api/openapi.json").json
        paths = self.spec["paths"]
        self.unused = {(m.upper(), p) for p in paths for m in ("get", "post") if m in paths[p]}

    def __call__(self, status, route, body=None, id=""):
        method, path = route.split()
        reply = insist(self.port, method, path.replace("{id}", quote(id, safe="")), body)
        assert reply.status == status, reply.json
        self.unused.discard((method, urlsplit(path).path))
        operation = self.spec["paths"][urlsplit(path).path][method.lower()]
        response = operation["responses"][str(status)]
        if "$ref" in response:
            response = self.spec["components"]["responses"][response["$ref"].split("/")[-1]]
        self.check(reply.json, response["content"][reply.headers.get_content_type()]["schema"])
        if body and status < 300:
            self.check(body, operation["requestBody"]["content"]["application/json"]["schema"])
        return reply.json

    def check(self, value, schema):
        OAS30Validator(schema | {"components": self.spec["components"]}).validate(value)


def samples(text):
    families = text_string_to_metric_families(text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_a_shift_over_http_is_as_described(processes, tmp_path):
    flags = "--rate", 0, "--step-time", 0.01, "--web-port", 0
    up = processes.harr(
        "up", write_site(tmp_path), *flags, "--web-token-file", token_file(tmp_path)
    )
    ask = Client(port_of(up))
    validate(ask(200, "GET /api/openapi.json"))
    site, schemas = ScriptedSite(), ask.spec["components"]["schemas"]
    routes = application(site.board, site, Access(""), Limits()).router.routes()
    served = {(route.method, route.resource.canonical) for route in routes}
    assert {r for r in served if r[0] != "HEAD"} - ask.unused == {
        ("GET", path) for path in ("/", "/news", "/api/openapi.json")
    }
    for kind, name in ((msg.TaskState, "State"), (msg.RobotState, "Robot")):
        states = {getattr(kind, key) for key in dir(kind) if key.startswith("STATE_")}
        assert (
            set(schemas[name].get("enum") or schemas[name]["properties"]["state"]["enum"]) == states
        )
    assert schemas["State"]["enum"] == list(STATES)
    assert ask(200, "GET /api/access") == {"writable": True, "authorized": True}

    task = ask(201, "POST /api/tasks", ORDER)
    assert task.keys() == schemas["Task"]["properties"].keys()
    assert ask(200, "POST /api/tasks", ORDER)["id"] == ORDER["id"]
    ask(409, "POST /api/tasks", ORDER | {"priority": 1})
    for change, words in [
        ({"source": "Presse Sud"}, "did you mean 'Presse Süd'"),
        ({"destination": [5, 0]}, "in a wall"),
        ({"destination": [1e9, -1e9]}, "off the map"),
        ({"deadline": "15 min"}, "counts in steps"),
        ({"release": "9" * 99}, "whole number"),
    ]:
        assert words in ask(422, "POST /api/tasks", ORDER | {"id": "bad"} | change)["error"]
    wait_for(lambda: ask(200, "GET /api/tasks/{id}", id=ORDER["id"])["state"] == "done")
    for verb in ("cancel", "abort"):
        assert "too late" in ask(409, f"POST /api/tasks/{{id}}/{verb}", id=ORDER["id"])["error"]
        ask(404, f"POST /api/{verb}", {"id": "bad"})
    ask(404, "GET /api/tasks/{id}", id="bad")

    later = ORDER | {"release": 10**9, "deadline": "1000000000", "priority": 10**9}
    for name, verb, state in ((".", "cancel", "cancelled"), ("..", "abort", "aborted")):
        assert ask(201, "POST /api/tasks", later | {"id": name})["not_before"] == 10**9
        assert ask(200, f"POST /api/{verb}", {"id": name})["state"] == state
        assert ask(200, f"POST /api/tasks/{{id}}/{verb}", id=name)["state"] == state
    for query, total, ids in [
        ("", 3, ["..", ".", ORDER["id"]]),
        ("limit=1&offset=1", 3, ["."]),
        ("state=done&state=aborted", 2, ["..", ORDER["id"]]),
        ("search=po+7", 1, [ORDER["id"]]),
        ("id=..&id=bad", 1, [".."]),
    ]:
        found = ask(200, f"GET /api/tasks?{query}")
        assert (found["total"], [task["id"] for task in found["tasks"]]) == (total, ids)
    listed = json.loads(processes.harr("task", "list", "--all", "--json").finish().output)
    assert listed["tasks"] == ask(200, "GET /api/tasks")["tasks"]

    parts = {"stations": ["h1"], "robots": ["west_1"], "places": ["gate", [2, 2]]}
    ask(200, "POST /api/site/close", parts)
    assert ask(200, "POST /api/site/remove", {"robots": ["east_2"]}) == {"aborted": []}
    assert ask(200, "POST /api/site/pause") == {"paused": True}
    status = ask(200, "GET /api/site")
    closures = status["closures"]
    assert status["paused"] and len(status["robots"]) == 4
    assert [closures[key] for key in ("stations", "removed")] == [["h1"], ["east_2"]]
    assert [place["place"] for place in closures["places"]] == ["", "gate"]
    ask(200, "POST /api/site/resume")
    ask(200, "POST /api/site/open", parts | {"robots": ["west_1", "east_2"]})
    assert not any(ask(200, "GET /api/site")["closures"].values())
    assert "did you mean 'h1'" in ask(422, "POST /api/site/close", {"stations": ["h11"]})["error"]
    assert "no battery" in ask(422, "POST /api/site/charge", {"robots": ["west_1"]})["error"]
    ask(404, "POST /api/resolve", {"question": "west/1", "done": True})

    events = ask(200, "GET /api/events.json")["events"]
    states = [event["data"]["state"] for event in events if event["data"]["id"] == ORDER["id"]]
    assert re.fullmatch("waiting .*carried buffered .*carried done", " ".join(states))
    with stream(ask.port) as streamed:
        assert list(islice(streamed, len(events))) == events
    assert ask.unused == {("GET", "/api/events"), ("GET", "/metrics")}
    wait_for(lambda: samples(ask(200, "GET /metrics")).get(("harr_tasks_aborted_total",)))
    metrics = samples(ask(200, "GET /metrics"))
    assert metrics["harr_tasks_done_total",] == metrics["harr_station_capacity", "h1"] > 0
    assert metrics["harr_http_requests_total", "POST", "/api/tasks", "409"] == 1
    assert "problems" in news(ask.port)["posts"]
    assert TOKEN not in up.interrupt().log


def test_orders_are_accepted_once_and_events_resume_across_kills(processes, tmp_path):
    site = {"scenario": write_site(tmp_path)}
    storm, nodes = run_storm(processes, 200, 20, ("Presse Süd", "gate"), **site)
    storm.check()

    for node in nodes.values():
        node.crash()
    port = port_of(processes.node(NodeSpec("web"), **site, rate=0, web_port=0))
    with stream(port, **{"Last-Event-ID": storm.events[99]["id"]}) as events:
        assert next(events)["event"] == "away"
        away = call(port, "GET", "/api/tasks/x")
        assert (away.status, away.headers["Retry-After"]) == (503, "1")
        metrics = samples(call(port, "GET", "/metrics").json)
        assert ("harr_tasks_open",) not in metrics
        processes.node(NodeSpec("station_manager"), **site, rate=0, state=tmp_path / "state")
        rest = (event for event in events if event["event"] != "away")
        assert list(islice(rest, 100)) == storm.events[100:200]


def test_a_doubt_is_settled_with_its_driver(processes, probe, tmp_path):
    desk = Desk(processes, probe, robots="diff_drive", handling_service="/nobody")
    site = {"scenario": tmp_path / "site.yaml", "robots": "diff_drive"}
    web = processes.node(NodeSpec("web"), **site, web_port=0, web_token_file=token_file(tmp_path))
    desk.command((0, 1), operations=[Operation("one", "job", "rob", "load", (0, 1), 0, 2)])
    desk.run_until(lambda: "harr task resolve" in desk.driver.log)
    ask, question = Client(port_of(web)), re.search(r" (a/\w+) done", desk.driver.log)[1]
    for _ in range(2):
        answer = ask(200, "POST /api/resolve", {"question": question, "done": True})
        assert "job" in answer["subject"]
    ask(409, "POST /api/resolve", {"question": question, "done": False})
    ask(404, "POST /api/resolve", {"question": "a/0", "done": True})
    desk.sees(finished="one")


def test_a_manager_that_cannot_store_is_not_taken_to_refuse_or_to_have_no_tasks():
    kinds = srv.SubmitTask, srv.CancelTask, srv.SetInService, srv.ListTasks, srv.TaskEvents, SetBool
    assert all(is_unstored(unstored_answer(kind, "the disk is full")) for kind in kinds)
    assert not is_unstored(srv.ListTasks.Response())
    assert not is_unstored(srv.CancelTask.Response(reason="there is no task 'a'"))
