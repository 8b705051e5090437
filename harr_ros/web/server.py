"""Serves the live page and the HTTP API from a thread of its own.

A page asks for news only when it has dealt with the last, so a slow one just skips states.
"""

import asyncio
import errno
import json
import socket
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from functools import cache
from ipaddress import ip_address
from pathlib import Path
from threading import Thread
from typing import cast

import yaml
from aiohttp import web

from harr_ros.errors import InputError
from harr_ros.web.access import Access
from harr_ros.web.api import Api
from harr_ros.web.board import Board
from harr_ros.web.connections import Connection, Connections, Limits
from harr_ros.web.events import Events
from harr_ros.web.page import build_page
from harr_ros.web.prometheus import Prometheus
from harr_ros.web.refusal import Refusal, response_to
from harr_ros.web.site import Site

FIRST_PORT = 8420
_LONGEST_WAIT, _LOOK_AGAIN = 2.0, 0.02  # Seconds
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def listen(host: str, port: int | None) -> socket.socket:
    """Take a port. With none given, take the first that is free."""
    if not 0 <= (port or 0) < 2**16:
        raise InputError(f"web_port {port}: give a port up to 65535, or 0 for any")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in [*range(FIRST_PORT, FIRST_PORT + 10), 0] if port is None else [port]:
        try:
            return socket.create_server((host, candidate), family=family)
        except (OSError, TypeError, UnicodeError) as error:
            reason = getattr(error, "errno", None)
            if reason == errno.EACCES:
                raise InputError(f"web_port {port}: is reserved; give one above 1023") from None
            if reason != errno.EADDRINUSE:
                raise InputError(
                    f"web_host {host}: is not an address of this machine; give 127.0.0.1, or "
                    "0.0.0.0 for all its networks"
                ) from None
    raise InputError(f"web_port {port}: is taken; give another, or leave it out to get a free one")


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


@contextmanager
def serving(
    board: Board, listener: socket.socket, site: Site, access: Access, limits: Limits | None = None
) -> Iterator[None]:
    limits = limits or Limits()
    runner = web.AppRunner(application(board, site, access, limits))
    loop = asyncio.new_event_loop()
    loop.run_until_complete(runner.setup())
    connections = Connections(cast(web.Server, runner.server), limits)
    server = loop.run_until_complete(loop.create_server(connections, sock=listener))

    async def stop() -> None:
        server.close()
        while tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            connections.drop_all()
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=0.1)
        await runner.cleanup()

    thread = Thread(target=loop.run_forever, name="web", daemon=True)
    thread.start()
    try:
        yield
    finally:
        asyncio.run_coroutine_threadsafe(stop(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def application(board: Board, site: Site, access: Access, limits: Limits) -> web.Application:
    prometheus = Prometheus(board, site)

    @web.middleware
    async def guard(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        with cast(Connection, request.protocol).answering():
            try:
                access.require_own(request)
                if request.method not in ("GET", "HEAD") and not request.match_info.http_exception:
                    access.require_token(request)
                response = await handler(request)
            except (Refusal, InputError, web.HTTPException) as error:
                response = response_to(error)
        if not request.content.is_eof():
            # The rest of the body would be timed as the next request.
            response.force_close()
        return response

    async def prepare(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)
        prometheus.count(request, response.status)

    async def describe(_: web.Request) -> web.Response:
        return web.json_response(text=_description())

    async def rights(request: web.Request) -> web.Response:
        writable, authorized = access.token is not None, access.is_authorized(request)
        return web.json_response({"writable": writable, "authorized": authorized})

    served = web.Application(middlewares=[guard], client_max_size=limits.body_bytes)
    served.on_response_prepare.append(prepare)
    served.add_routes(_page_routes(board))
    served.add_routes([*Api(site, limits).routes(), *Events(site, limits).routes()])
    served.add_routes([web.get("/api/access", rights), web.get("/api/openapi.json", describe)])
    served.add_routes([web.get("/metrics", prometheus.scrape)])
    return served


@cache
def _description() -> str:
    return json.dumps(yaml.safe_load(Path(__file__).with_name("openapi.yaml").read_bytes()))


def _page_routes(board: Board) -> list[web.RouteDef]:
    page, turn = build_page(), asyncio.Lock()
    rested = 0.0

    async def index(_: web.Request) -> web.Response:
        return web.Response(body=page, content_type="text/html", charset="utf-8")

    async def news(request: web.Request) -> web.Response:
        nonlocal rested
        seen, deadline = request.query.get("after", ""), time.monotonic() + _LONGEST_WAIT
        while seen == board.version and time.monotonic() < deadline:
            await asyncio.sleep(_LOOK_AGAIN)
        async with turn:
            # Under `harr up` the fleets share this interpreter: leave them nine tenths of it.
            await asyncio.sleep(rested - time.monotonic())
            began = time.thread_time()
            text = board.news(seen)
            rested = time.monotonic() + 9 * (time.thread_time() - began)
        return web.json_response(text=text)

    return [web.get("/", index), web.get("/news", news)]
