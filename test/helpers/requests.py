"""Asks the web server on loopback."""

import json
from http.client import HTTPConnection


def ask(port, path="/news", method="GET", **headers):
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    answer = response.status, response.read()
    connection.close()
    return answer


def news(port, after=""):
    return json.loads(ask(port, f"/news?after={after}")[1])
