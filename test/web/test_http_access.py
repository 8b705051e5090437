"""Who may command the site over HTTP, and how much of the server a client may take."""

import json
import socket
from contextlib import ExitStack

import pytest
from helpers.processes import wait_for
from helpers.requests import TOKEN, call, stream
from helpers.web_server import served_site

from harr_ros.errors import InputError
from harr_ros.nodes.common.settings import Settings
from harr_ros.web.access import read_origin, read_token

GET = b"GET /api/access HTTP/1.1\r\nHost: localhost\r\n\r\n"
STREAM = GET.replace(b"access", b"events")
POST = f"POST /api/tasks HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n".encode()


def commands(site):
    paths = call(site.port, "GET", "/api/openapi.json").json["paths"]
    return [path.replace("{id}", "j1") for path, methods in paths.items() if "post" in methods]


def connect(site, data=b""):
    wire = socket.create_connection(("127.0.0.1", site.port), timeout=60)
    wire.sendall(data)
    return wire


def answer_on(wire):
    with wire.makefile("rb") as file:
        status = int(file.readline().split()[1])
        headers = dict(line.lower().split(b": ", 1) for line in iter(file.readline, b"\r\n"))
        return status, json.loads(file.read(int(headers[b"content-length"])))


def takes_a_stream(site):
    with connect(site, STREAM) as wire:
        return wire.recv(12).endswith(b"200")


def test_no_command_reaches_the_site_without_the_token():
    with served_site() as site:
        for path in commands(site):
            for token in (None, "wrong", TOKEN[:-1], TOKEN + "x", TOKEN.upper(), "é"):
                reply = call(site.port, "POST", path, {}, token)
                assert (reply.status, reply.headers["WWW-Authenticate"]) == (401, "Bearer")
                assert TOKEN[:-1] not in reply.json["error"]
        elsewhere = {"Authorization": f"Basic {TOKEN}", "Cookie": f"token={TOKEN}"}
        path = f"/api/site/pause?token={TOKEN}"
        assert call(site.port, "POST", path, None, None, **elsewhere).status == 401
        assert not site.calls
        for token, authorized in ((TOKEN, True), ("wrong", False), (None, False)):
            rights = call(site.port, "GET", "/api/access", token=token).json
            assert rights == {"writable": True, "authorized": authorized}


def test_a_server_with_no_token_is_read_only():
    with served_site(token=None) as site:
        for path in commands(site):
            for token in (None, " ", "None", TOKEN):
                reply = call(site.port, "POST", path, {}, token)
                assert reply.status == 401 and "--web-token-file" in reply.json["error"]
        assert not site.calls
        assert not any(call(site.port, "GET", "/api/access").json.values())
        assert call(site.port, "GET", "/api/tasks", token=None).status == 200


def test_another_site_s_page_commands_nothing_even_with_the_token():
    with served_site(origin="https://fleet.example") as site:
        for origin in ("https://other.example", "null", "http://fleet.example:81"):
            assert call(site.port, "POST", "/api/site/pause", Origin=origin).status == 403
        assert call(site.port, "POST", "/api/site/pause", Host="other.example").status == 403
        asking = call(site.port, "OPTIONS", "/api/site/pause", Origin="https://other.example")
        assert asking.status == 403 and "Access-Control-Allow-Origin" not in asking.headers
        assert not site.calls
        # A proxy passes Host on, or puts the server's own address there.
        for host in ("fleet.example", f"127.0.0.1:{site.port}"):
            headers = {"Host": host, "Origin": "https://fleet.example"}
            assert call(site.port, "POST", "/api/site/pause", **headers).status == 200


def test_web_url_is_read_as_a_browser_writes_an_origin():
    assert read_origin("HTTPS://Fleet.example:443/") == "https://fleet.example"
    assert read_origin("http://[::1]:8443") == "http://[::1]:8443"
    for url in ("fleet.example", "https://fleet.example/harr", "https://me:hush@fleet.example"):
        with pytest.raises(InputError, match=r"^web_url: give only a scheme"):
            read_origin(url)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["", "\n", " \r\n\r\n"])
def test_a_token_is_read_as_editors_save_it(tmp_path, encoding, ending):
    (tmp_path / "token").write_bytes((TOKEN + ending).encode(encoding))
    assert read_token(str(tmp_path / "token")) == TOKEN


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "no such file"),
        (b"", "is empty"),
        (b"\xef\xbb\xbf\n", "is empty"),
        (b"hush\nhush", "only the token"),
        (b"Bearer hush", "only the token"),
        ("hushé".encode(), "ASCII"),
        (b"hush\0\0\0", "not a text file"),
    ],
)
def test_a_bad_token_file_is_named_and_not_quoted(tmp_path, content, words):
    if content is not None:
        (tmp_path / "token").write_bytes(content)
    with pytest.raises(InputError, match=f"^web_token_file /.*token: .*{words}.*openssl") as error:
        read_token(str(tmp_path / "token"))
    assert "hush" not in str(error.value).replace(str(tmp_path), "")


def test_a_token_given_in_place_of_its_file_is_not_shown():
    with pytest.raises(InputError, match=r"^web_token_file: no such file"):
        read_token("01234/6789a.cdef0" * 3 + "=" * 6)


def test_a_token_file_turns_the_server_on():
    assert Settings.parse({"web_token_file": "token"}).web
    with pytest.raises(InputError, match="web_token_file is given, but web is false"):
        Settings.parse({"web_token_file": "token", "web": "false"})


def test_a_large_or_compressed_body_is_refused():
    with served_site() as site:
        assert call(site.port, "POST", "/api/tasks", b" " * 1_000_000).status == 413
        assert call(site.port, "POST", "/api/tasks", b"x", Content_Encoding="gzip").status == 415
        chunks = b"Transfer-Encoding: chunked\r\n\r\n" + b"3e8\r\n%1000b\r\n" % b"" * 70
        with connect(site, POST + chunks) as wire:
            status, body = answer_on(wire)
        assert status == 413 and "65,536 bytes" in body["error"]


def test_broken_http_gets_json_and_its_token_is_not_repeated_or_logged(caplog):
    with served_site() as site:
        for ending in (b"\0\r\n\r\n", b"x" * 10_000 + b"\r\n\r\n"):
            with connect(site, POST[:-2] + ending) as wire:
                status, body = answer_on(wire)
            assert status == 400 and TOKEN not in body["error"]
    assert not caplog.text


@pytest.mark.parametrize("data", [GET[:-2], POST + b"Content-Length: 9\r\n\r\n{"])
def test_a_slow_request_is_refused(data):
    with served_site(slow_seconds=0.1) as site, connect(site, data) as wire:
        status, body = answer_on(wire)
        assert status == 408 and "within 0.1 s" in body["error"]


def test_a_connection_may_rest_between_requests_but_not_within_one():
    with served_site(slow_seconds=1) as site, connect(site, GET) as wire:
        assert answer_on(wire)[0] == 200
        with connect(site) as later:
            assert answer_on(later)[0] == 408
        wire.sendall(GET)
        assert answer_on(wire)[0] == 200
        wire.sendall(GET[:-2])
        assert answer_on(wire)[0] == 408
    with served_site(idle_seconds=0.1) as site, connect(site, GET) as wire:
        assert answer_on(wire)[0] == 200
        assert wire.recv(1) == b""


def test_a_refusal_that_comes_before_the_body_ends_the_connection():
    request = POST.replace(b"Bearer", b"Basic") + b"Content-Length: 2\r\n\r\n"
    with served_site() as site, connect(site, request) as wire:
        assert answer_on(wire)[0] == 401
        wire.sendall(b"{}")
        assert wire.recv(1) == b""


def test_too_many_connections_are_refused_until_one_is_free():
    with served_site(connections=3) as site, ExitStack() as stack:
        held = [stack.enter_context(connect(site)) for _ in range(3)]
        reply = call(site.port, "GET", "/api/access")
        assert (reply.status, reply.headers["Retry-After"]) == (503, "1")
        assert "all 3 connections" in reply.json["error"]
        held[0].sendall(GET)
        assert answer_on(held[0])[0] == 200
        assert call(site.port, "GET", "/api/access").status == 200
        assert held[0].recv(1) == b""


def test_streams_leave_room_for_commands_and_are_freed_with_their_clients():
    with served_site(streams=1) as site:
        with connect(site, STREAM) as wire:
            assert wire.recv(12).endswith(b"200")
            assert call(site.port, "GET", "/api/events").status == 503
            assert call(site.port, "POST", "/api/site/pause").status == 200
        wait_for(lambda: takes_a_stream(site))


def test_a_stream_that_nobody_reads_is_ended():
    with served_site(streams=1, slow_seconds=1) as site:
        site.change(run="a" * 10_000, latest=10**6)
        with connect(site, STREAM) as stalled:
            assert stalled.recv(12).endswith(b"200")
            wait_for(lambda: takes_a_stream(site))


def test_the_server_stops_with_clients_still_connected():
    with ExitStack() as clients:
        with served_site() as site:
            events = clients.enter_context(stream(site.port))
            silent = clients.enter_context(connect(site, GET))
            answer_on(silent)
        assert silent.recv(1) == b""
        assert list(events) == []
