"""What the HTTP routes make of paths, queries and bodies, and where a reader of events goes on."""

import json
from itertools import islice
from urllib.parse import quote

import pytest
from helpers.requests import call, stream
from helpers.web_server import served_site

ORDER = {"id": "j1", "source": "a", "destination": [1, 2.5]}
IDS = [
    "a b",
    "a/b",
    "/a/",
    "a//b",
    "50%",
    "%2F",
    "%252F",
    "..",
    "a/../b",
    "Süd 🚚",
    "a+b?c#d",
    "{x}",
]
IDS += ["a/cancel", "cancel"]


@pytest.fixture
def site():
    with served_site() as site:
        yield site


def test_an_id_arrives_as_it_was_written(site):
    for id in IDS:
        for written in (quote(id, safe=""), quote(id)):
            assert call(site.port, "GET", f"/api/tasks/{written}").json == {"id": id}
            for verb in ("cancel", "abort"):
                assert call(site.port, "POST", f"/api/tasks/{written}/{verb}").status == 200
                assert site.calls[-1] == (f"{verb}_task", {"id": id})
        assert call(site.port, "GET", f"/api/tasks?id={quote(id)}").json["tasks"] == [{"id": id}]
        call(site.port, "POST", "/api/abort", {"id": id})
        assert site.calls[-1] == ("abort_task", {"id": id})
    site.calls.clear()
    for written in ("%00", "%ff", "%ed%a0%80", "%0A", "x" * 101):
        assert call(site.port, "GET", f"/api/tasks/{written}").status == 404
    assert call(site.port, "POST", "/api/tasks/a%2Fcancel").status == 405
    assert not site.calls


@pytest.mark.parametrize(
    ("in_seconds", "given", "sent"),
    [
        (False, {"deadline": 90.0, "release": 5}, {"deadline": 90, "release": 5}),
        (True, {"deadline": 90.2, "release": "1 h"}, {"deadline": 91, "release_text": "1 h"}),
        (True, {"deadline": -1, "release": None, "priority": -3}, {"priority": -3}),
    ],
)
def test_times_are_read_as_in_a_task_file(site, in_seconds, given, sent):
    site.in_seconds = in_seconds
    assert call(site.port, "POST", "/api/tasks", ORDER | given).status == 201
    expected = ORDER | {"destination": (1, 2.5), "priority": 0} | sent
    assert site.calls == [("submit_task", expected)]


def test_a_bad_request_is_told_why_and_goes_no_further(site):
    for path, body, words in [
        ("tasks", ORDER | {"priorty": 1}, "unknown key 'priorty'; did you mean 'priority'?"),
        ("tasks", ORDER | {"id": None}, "id: missing"),
        ("tasks", ORDER | {"id": 7}, "id: expected a string"),
        ("tasks", ORDER | {"source": [1]}, "source: expected a name, or [x, y]"),
        ("tasks", ORDER | {"priority": "1"}, "priority: expected a number"),
        ("tasks", ORDER | {"priority": 2**63 - 1}, "priority: expected a whole number from"),
        ("tasks", ORDER | {"deadline": 1.5}, "deadline: expected a whole number"),
        ("tasks", ORDER | {"release": -1}, "release: expected a whole number from 0"),
        ("tasks", [ORDER], "not a JSON object"),
        ("tasks", b"id=j1", "not JSON"),
        ("tasks", b'{"id": "\xfc"}', "not JSON in UTF-8"),
        ("tasks", b'{"id": "a", "id": "b"}', "'id' is in the body twice"),
        ("tasks", b"[" * 60_000, "nested too deeply"),
        ("tasks?priority=1", ORDER, "unknown query parameter 'priority'"),
        ("site/close", {"station": ["h1"]}, "did you mean 'stations'?"),
        ("site/close", {"stations": "h1"}, "stations: expected a list"),
        ("site/pause", {"paused": False}, "this route takes none"),
        ("resolve", {"question": "west/1", "done": "false"}, "done: expected true or false"),
        ("resolve", {"question": "wets/1", "done": True}, "did you mean 'west'?"),
        ("tasks?stat=done", None, "did you mean 'state'?"),
        ("tasks?state=canceled", None, "did you mean 'cancelled'?"),
        ("tasks?limit=1001", None, "limit: expected a whole number from 0 to 1,000"),
        ("tasks?offset=1&offset=2", None, "twice"),
        ("tasks?search=%00", None, "search: expected"),
        ("tasks?id=a&state=done", None, "takes no other"),
        ("events?after=-1", None, "is no event's id"),
        (f"events.json?after={2**64}", None, "is no event's id"),
    ]:
        reply = call(site.port, "GET" if body is None else "POST", f"/api/{path}", body)
        assert reply.status == 422 and words in reply.json["error"], (path, reply.json)
    assert not site.calls


def test_no_value_that_a_message_cannot_hold_gets_through(site):
    values = ["NaN", "-Infinity", "1e999", "9" * 5000, str(2**63), '""', '" "', '"\\ud800"', "{}"]
    values += ['"a\\u0000"', json.dumps("x" * 101), "[" * 900 + "]" * 900, "[[[]]]"]
    values += [f"[{value}, {value}]" for value in [*values, "true", "null"]]
    bodies = {
        "tasks": ORDER | {"priority": 0, "deadline": 1, "release": 1},
        "cancel": {"id": "j1"},
        "site/open": {"stations": [], "robots": [], "places": []},
        "site/remove": {"robots": []},
        "resolve": {"question": "west/1", "done": True},
    }
    for path, body in bodies.items():
        for text in (json.dumps(body | {key: "?"}) for key in [*body, "\ud800\0"]):
            for value in values:
                reply = call(site.port, "POST", f"/api/{path}", text.replace('"?"', value).encode())
                assert reply.status == 422 and len(reply.json["error"]) < 200, (text, value)
    assert not site.calls


def test_a_stream_goes_on_where_it_was_whatever_the_site_does(site):
    def take(events, count):
        return [(event["event"], event["id"]) for event in islice(events, count)]

    site.change(latest=1200)
    with stream(site.port) as events:
        assert take(events, 1200) == [("task", f"aa-{n}") for n in range(1, 1201)]
        site.change(is_away=True)
        assert take(events, 1) == [("away", "aa-1200")]
        site.change(latest=1201, is_away=False)
        assert take(events, 1) == [("task", "aa-1201")]
        site.change(oldest=1300, latest=1300)
        assert take(events, 2) == [("lost", "aa-1299"), ("task", "aa-1300")]
        site.change(run="bb", oldest=1, latest=1400)
        assert take(events, 2) == [("reset", "bb-0"), ("task", "bb-1")]
    with stream(site.port, "?after=bb-3", **{"Last-Event-ID": "bb-7"}) as events:
        assert take(events, 1) == [("task", "bb-8")]
    with stream(site.port, "?after=latest") as events:
        site.change(latest=1401)
        assert take(events, 1) == [("task", "bb-1401")]


@pytest.mark.parametrize(
    ("after", "kinds", "next", "more"),
    [
        ("", ["task", "task"], "aa-12", True),
        ("0", ["lost", "task", "task"], "aa-12", True),
        ("aa-10", ["task", "task"], "aa-12", True),
        ("19", ["task"], "aa-20", False),
        ("aa-20", [], "aa-20", False),
        ("latest", [], "aa-20", False),
        ("aa-21", ["reset"], "aa-10", True),
        ("bb-15", ["reset"], "aa-10", True),
    ],
)
def test_polling_gives_the_same_events(site, after, kinds, next, more):
    site.change(oldest=11, latest=20)
    page = call(site.port, "GET", f"/api/events.json?limit=2&after={after}").json
    assert [event["event"] for event in page["events"]] == kinds
    assert (page["next"], page["more"]) == (next, more)
    assert all(e["data"]["count"] == 10 for e in page["events"] if e["event"] == "lost")
