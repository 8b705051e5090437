"""Limits how many connections there are, and how long each may dawdle."""

import asyncio
import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any, cast

from aiohttp import web
from aiohttp.http import HttpProcessingError

from harr_ros.web.refusal import RETRY_AFTER, Refusal, response_to

_LINGERING = 1.0
"""Seconds for a refused client to read why. Closing on its unread request would reset it."""


@dataclass(frozen=True)
class Limits:
    connections: int = 256
    """Well below the usual 1024 open files, which the manager shares under `harr up`."""
    streams: int = 64
    body_bytes: int = 65_536
    slow_seconds: float = 10.0
    """To send a request's headers, to send its body, or to take a part of a stream."""
    idle_seconds: float = 75.0
    """From an answer to the next request."""


class Connections:
    """Makes the protocol for each connection that is accepted."""

    def __init__(self, server: web.Server, limits: Limits) -> None:
        self.server, self.limits = server, limits
        self.served: set[Connection] = set()
        self.refused: set[Connection] = set()

    def __call__(self) -> "Connection":
        return Connection(self)

    def make_room(self) -> bool:
        """Connections that clients have used and left open give way to new ones."""
        if len(self.served) >= self.limits.connections:
            idle = [each for each in self.served if each.idle_since is not None]
            if not idle:
                return False
            min(idle, key=lambda each: each.idle_since or 0).drop()
        return True

    def drop_all(self) -> None:
        for connection in self.served | self.refused:
            connection.drop()


class Connection(web.RequestHandler):
    def __init__(self, others: Connections) -> None:
        options: dict[str, Any] = {"access_log": None, "auto_decompress": False}
        super().__init__(others.server, loop=asyncio.get_running_loop(), **options)
        self._others, self._limits = others, others.limits
        self._alarm: asyncio.TimerHandle | None = None
        self.idle_since: float | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._wire = cast(asyncio.Transport, transport)
        if self._others.make_room():
            self._others.served.add(self)
            self._after(self._limits.slow_seconds, self._refuse_slow)
        else:
            most = self._limits.connections
            self._refuse(503, f"all {most} connections are in use; use fewer, and try again")

    def connection_lost(self, exc: BaseException | None) -> None:
        self._forget()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self not in self._others.served:
            return
        if self.idle_since is not None and data:
            self.idle_since = None
            self._after(self._limits.slow_seconds, self._refuse_slow)
        super().data_received(data)

    @contextmanager
    def answering(self) -> Iterator[None]:
        """Meanwhile the handler keeps the time."""
        self.idle_since = None
        self._silence()
        try:
            yield
        finally:
            if self in self._others.served:
                self.idle_since = time.monotonic()
                self._after(self._limits.idle_seconds, self.drop)

    def handle_error(
        self,
        request: web.BaseRequest,
        status: int = 500,
        exc: BaseException | None = None,
        message: str | None = None,
    ) -> web.StreamResponse:
        if status == 400:
            # aiohttp would log and repeat the line at fault, which may hold the token.
            return response_to(
                Refusal(
                    400, "this is not valid HTTP; percent-encode the path, and keep lines short"
                )
            )
        super().handle_error(request, status, exc, message)
        return response_to(Refusal(500, "a fault in the server; its log has the details"))

    def log_exception(self, *args: Any, **kw: Any) -> None:
        clients_fault = HttpProcessingError, web.RequestPayloadError, ConnectionError
        if not isinstance(kw.get("exc_info"), clients_fault):
            super().log_exception(*args, **kw)

    def drop(self) -> None:
        self._forget()
        self._wire.abort()

    def _refuse_slow(self) -> None:
        seconds = self._limits.slow_seconds
        self._refuse(408, f"no whole request came within {seconds:g} s; send it at once")

    def _refuse(self, status: int, message: str) -> None:
        self._forget()
        body = json.dumps({"error": message})
        self._wire.write(
            f"HTTP/1.1 {status} {HTTPStatus(status).phrase}\r\nContent-Type: application/json\r\n"
            f"Content-Length: {len(body)}\r\nRetry-After: {RETRY_AFTER}\r\nConnection: close\r\n"
            f"\r\n{body}".encode()
        )
        has_room = len(self._others.refused) < self._limits.connections
        self._others.refused.add(self)
        self._after(_LINGERING if has_room else 0, self.drop)

    def _after(self, seconds: float, action: Callable[[], None]) -> None:
        self._silence()
        self._alarm = asyncio.get_running_loop().call_later(seconds, action)

    def _silence(self) -> None:
        if self._alarm:
            self._alarm.cancel()

    def _forget(self) -> None:
        self._silence()
        self._others.served.discard(self)
        self._others.refused.discard(self)
