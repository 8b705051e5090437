"""The web server on loopback, before a site that says what the test tells it to."""

from contextlib import contextmanager

from harr_ros.web.access import Access
from harr_ros.web.board import Board
from harr_ros.web.connections import Limits
from harr_ros.web.server import listen, serving
from harr_ros.web.site import Answer, Away
from helpers.requests import TOKEN


class ScriptedSite:
    def __init__(self):
        self.in_seconds, self.fleets, self.changes = False, ["west"], 0
        self.board, self.port, self.calls, self.is_away = Board(), None, [], False
        self.run, self.oldest, self.latest = "aa", 1, 0

    async def call(self, service, **request):
        if self.is_away:
            raise Away("it is away")
        self.calls.append((service, request))
        if service != "read_task_events":
            return Answer(True, "", {"tasks": [{"id": id} for id in request.get("ids", [])]}, "new")
        numbers = range(max(request["after"] + 1, self.oldest), self.latest + 1)[: request["limit"]]
        page = {"run": self.run, "oldest": self.oldest, "latest": self.latest}
        return Answer(True, "", page | {"tasks": [{"sequence": n} for n in numbers]})

    def change(self, **values):
        vars(self).update(values)
        self.changes += 1


@contextmanager
def served_site(token=TOKEN, origin=None, **limits):
    site, access = ScriptedSite(), Access("127.0.0.1", token, origin)
    with (
        listen("127.0.0.1", 0) as listener,
        serving(site.board, listener, site, access, Limits(**limits)),
    ):
        site.port = listener.getsockname()[1]
        yield site
