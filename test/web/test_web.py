"""The live page's server and node, without a browser."""

import json
import socket

import pytest
from helpers.requests import ask, news
from helpers.web_server import served_site

from harr_ros.errors import InputError
from harr_ros.web.board import History
from harr_ros.web.server import listen


@pytest.fixture
def served():
    with served_site() as site:
        yield site.board, site.port


@pytest.mark.parametrize("path", ["/", "/news", "/api/tasks", "/api/access", "/metrics"])
def test_foreign_hosts_and_origins_are_refused(served, path):
    _, port = served
    for host in ("other.example", f"localhost.other.example:{port}", "192.0.2.1", "[", ""):
        assert ask(port, path, Host=host)[0] in (400, 403)
    for origin in ("http://other.example", "null", f"http://127.0.0.1:{port + 1}", ""):
        assert ask(port, path, Origin=origin)[0] == 403
    assert ask(port, path, Origin=f"http://127.0.0.1:{port}")[0] == 200
    assert ask(port, path, Host="localhost:9000", Origin="http://localhost:9000")[0] == 200


def test_nothing_can_be_written_and_no_file_read(served):
    _, port = served
    assert {ask(port, "/news", method)[0] for method in ("POST", "PUT", "DELETE")} == {405}
    assert ask(port, "/static/main.js")[0] == 404


def test_a_reader_gets_only_the_latest_of_what_it_has_not_seen(served):
    board, port = served
    made = []
    board.post("plan", lambda: "the plan")
    version = news(port)["version"]
    for step in range(1000):
        board.post("step", lambda step=step: made.append(step) or step)
    assert news(port, version)["posts"] == {"step": 999}
    for stranger in ("", "another-5", "-²"):
        assert json.loads(board.news(stranger))["posts"] == {"plan": "the plan", "step": 999}
    assert made == [999]


def test_a_browser_that_reads_nothing_holds_up_nobody(served):
    board, port = served
    board.post("large", lambda: "x" * 20_000_000)
    version = board.version
    with socket.create_connection(("127.0.0.1", port)) as stalled:
        stalled.sendall(b"GET /news HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert stalled.recv(4) == b"HTTP"
        board.post("step", lambda: 1)
        assert news(port, version)["posts"] == {"step": 1}


def test_history_spans_a_long_run_in_bounded_room_and_starts_again_with_the_site():
    history = History()
    for step in range(100_000):
        history.add(step, 1.0)
    steps = [sample[0] for sample in history.samples]
    assert 300 <= len(steps) <= 600
    assert steps[0] == 0 and steps[-1] > 99_000
    history.add(3, 2.0)
    assert history.samples == [(3, 2.0)]


def test_a_taken_port_is_an_error_only_if_it_was_asked_for():
    with listen("127.0.0.1", None) as first, listen("127.0.0.1", None) as second:
        assert first.getsockname() != second.getsockname()
        with pytest.raises(InputError, match="is taken; give another"):
            listen(*first.getsockname())
    with pytest.raises(InputError, match="up to 65535"):
        listen("127.0.0.1", 70_000)
    with pytest.raises(InputError, match="not an address of this machine"):
        listen("ü" * 70, 0)
