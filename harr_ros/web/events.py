"""The changes of tasks, as a stream or by polling.

The station manager stores them and the client holds the place, so this server keeps nothing.
"""

import asyncio
import json
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import cast

from aiohttp import web

from harr_ros.model.names import quote
from harr_ros.web.connections import Connection, Limits
from harr_ros.web.inputs import read_query
from harr_ros.web.refusal import RETRY_AFTER, Refusal
from harr_ros.web.site import Away, Json, Site

MOST_EVENTS = 500
_SOONEST, _LATEST = 0.1, 2.0
"""Seconds from one read to the next, once a stream has caught up."""


@dataclass
class Cursor:
    """A reader's place. It is written RUN-NUMBER."""

    run: str = ""
    """Empty for whichever run is the present one."""
    after: int | None = None
    """None before the oldest event that is kept."""
    skips: bool = False
    """Whether it wants only what happens from now on."""

    @classmethod
    def parse(cls, text: str | None) -> "Cursor":
        if text in (None, "latest"):
            return cls(skips=bool(text))
        if not (match := re.fullmatch(r"(?:([0-9a-f]{1,64})-)?([0-9]{1,18})", str(text))):
            raise Refusal(
                422, f"{quote(text)} is no event's id; give the last that you got, or `latest`"
            )
        return cls(match[1] or "", int(match[2]))

    def __str__(self) -> str:
        return f"{self.run}-{self.after}"

    async def read(self, site: Site, limit: int) -> tuple[list[Json], bool]:
        """Move on, and return the events passed, and whether there are more."""
        wanted = 0 if self.skips else limit
        page = (await site.call("read_task_events", after=self.after or 0, limit=wanted)).facts
        run, latest, before = page["run"], page["latest"], max(page["oldest"] - 1, 0)
        was_run, was_after, self.run = self.run or run, self.after, run
        if self.skips:
            self.after, self.skips = latest, False
            return [], False
        if was_run != run or (was_after or 0) > latest:
            self.after = before
            what = "another run" if was_run != run else "a state older than your last event"
            message = f"the site has {what}; read /api/tasks again, and order what is missing"
            return [self._event("reset", {"message": message})], before < latest
        events, self.after = [], max(was_after or 0, before)
        if was_after is not None and (lost := before - was_after) > 0:
            message = f"{lost:,} events are no longer kept; read /api/tasks again"
            events.append(self._event("lost", {"message": message, "count": lost}))
        for task in page["tasks"]:
            self.after = task["sequence"]
            events.append(self._event("task", task))
        return events, self.after < latest

    def _event(self, kind: str, data: Json) -> Json:
        return {"id": str(self), "event": kind, "data": data}


class Events:
    def __init__(self, site: Site, limits: Limits) -> None:
        self._site, self._limits = site, limits
        self.streams = 0

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/events", self._stream, allow_head=False),
            web.get("/api/events.json", self._poll),
        ]

    async def _poll(self, request: web.Request) -> web.Response:
        query = read_query(request, "after", "limit")
        cursor = Cursor.parse(query["after"].value)
        limit = query["limit"].default(MOST_EVENTS).integer(1, MOST_EVENTS)
        events, more = await cursor.read(self._site, limit)
        return web.json_response({"events": events, "next": str(cursor), "more": more})

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        # A browser that reconnects repeats the query, and has its place in the header.
        after = read_query(request, "after")["after"].value
        cursor = Cursor.parse(request.headers.get("Last-Event-ID") or after)
        if self.streams >= (most := self._limits.streams):
            raise Refusal(503, f"all {most} streams are in use; close one, or poll events.json")
        # The second header keeps nginx from holding events back.
        headers = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        response, self.streams = web.StreamResponse(headers=headers), self.streams + 1
        try:
            with suppress(ConnectionError, asyncio.TimeoutError):
                await self._follow(cursor, request, response)
        finally:
            self.streams -= 1
        cast(Connection, request.protocol).drop()
        return response

    async def _follow(
        self, cursor: Cursor, request: web.Request, response: web.StreamResponse
    ) -> None:
        site, text, was_away = self._site, f"retry: {1000 * RETRY_AFTER}\n\n", False
        while True:
            changes, more, is_new = site.changes, False, not cursor.run
            try:
                events, more = await cursor.read(site, MOST_EVENTS)
                text, was_away = text + "".join(map(_written, events)), False
                if is_new and not events:
                    # So that a client which is cut off before its first event misses nothing.
                    text += f"id: {cursor}\n\n"
            except Away:
                # Not a 503, after which a browser would never connect again.
                data = {"message": "the station manager is away; the stream will go on with it"}
                text += "" if was_away else _written({"event": "away", "data": data})
                was_away = True
            # Only now, so that `latest` is fixed before the client acts on an open stream.
            await response.prepare(request)
            sending = response.write((text or ":\n\n").encode())
            await asyncio.wait_for(sending, self._limits.slow_seconds)
            text, latest = "", time.monotonic() + _LATEST
            while not more and request.transport:
                await asyncio.sleep(_SOONEST)
                more = site.changes != changes or time.monotonic() > latest
            if not request.transport:
                return


def _written(event: Json) -> str:
    fields = event | {"data": json.dumps(event["data"])}
    return "".join(f"{name}: {value}\n" for name, value in fields.items()) + "\n"
