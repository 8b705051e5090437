"""Serves the live page, read-only, from a thread of its own.

A page asks for news only when it has dealt with the last, so a slow one just skips states.
"""

import asyncio
import errno
import socket
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from threading import Thread
from typing import Any
from urllib.parse import urlsplit

import aiohttp
from aiohttp import web

from harr_ros.errors import InputError
from harr_ros.web.board import Board
from harr_ros.web.page import build_page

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
def serving(board: Board, listener: socket.socket, host: str) -> Iterator[None]:
    """`host` is the name that was given to `listen`."""
    names = {"localhost", "127.0.0.1", "::1", host.lower()}
    if not ip_address(listener.getsockname()[0]).is_loopback:
        machine = socket.gethostname().lower()
        names |= {machine, f"{machine}.local"}
    # In aiohttp 3.8, as on Ubuntu 22.04, this is an option of the site and not of the runner.
    haste: dict[str, Any] = {"shutdown_timeout": 0.1}
    for_site, for_runner = (haste, {}) if aiohttp.__version__.startswith("3.8.") else ({}, haste)
    runner = web.AppRunner(_application(board, names), access_log=None, **for_runner)
    loop = asyncio.new_event_loop()
    loop.run_until_complete(runner.setup())
    loop.run_until_complete(web.SockSite(runner, listener, **for_site).start())
    thread = Thread(target=loop.run_forever, name="web", daemon=True)
    thread.start()
    try:
        yield
    finally:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def _application(board: Board, names: set[str]) -> web.Application:
    page, turn = build_page(), asyncio.Lock()
    rested = 0.0

    @web.middleware
    async def guard(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        if not _is_own(request, names):
            raise web.HTTPForbidden(
                text="Foreign Host or Origin. Open this page by the machine's address, or give "
                "its name as web_host.\n"
            )
        response = await handler(request)
        response.headers.update(_HEADERS)
        return response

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

    application = web.Application(middlewares=[guard])
    application.add_routes([web.get("/", index), web.get("/news", news)])
    return application


def _is_own(request: web.Request, names: set[str]) -> bool:
    """The port may differ from ours, as it does through an SSH tunnel."""
    host = request.headers.get("Host", "")
    try:
        name = urlsplit(f"//{host}").hostname
    except ValueError:
        return False
    reached_at = request.get_extra_info("sockname", [""])[0]
    is_known = name in names or name == reached_at
    return is_known and request.headers.get("Origin", f"http://{host}") == f"http://{host}"
