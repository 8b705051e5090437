"""Asks the web server on loopback."""

import json
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from typing import NamedTuple

TOKEN = "a-token-for-the-tests"


def ask(port, path="/news", method="GET", **headers):
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    answer = response.status, response.read()
    connection.close()
    return answer


def news(port, after=""):
    return json.loads(ask(port, f"/news?after={after}")[1])


class Reply(NamedTuple):
    status: int
    json: object
    headers: object


def call(port, method, path, body=None, token=TOKEN, **headers):
    """Send JSON, or bytes as they are."""
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request(method, path, data, headers)
        response = connection.getresponse()
        text = response.read().decode()
    is_json = response.headers.get_content_type() == "application/json"
    return Reply(response.status, json.loads(text) if is_json else text, response.headers)


@contextmanager
def stream(port, query="", **headers):
    """Give the server-sent events as they come, each with the last id so far."""

    def events(response):
        fields = {}
        for line in response:
            name, _, value = line.decode().rstrip("\n").partition(": ")
            fields[name] = value
            if not name and "data" in fields:
                data = json.loads(fields.pop("data"))
                yield {"id": fields.get("id"), "event": fields.pop("event"), "data": data}

    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", f"/api/events{query}", headers=headers)
        response = connection.getresponse()
        assert (response.status, response.headers["Content-Type"]) == (200, "text/event-stream")
        yield events(response)
