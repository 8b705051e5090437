"""Who may ask: only the server's own pages, and for a change only a holder of the token."""

import hmac
import os
import re
import socket
from dataclasses import dataclass, field
from hashlib import sha256
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web

from harr_ros.errors import InputError
from harr_ros.loading.formats.text import read_text, warn
from harr_ros.web.refusal import Refusal

_SHORTEST_GOOD, _LONGEST = 16, 1000
_MAKE_ONE = "make one with `openssl rand -hex 32 > FILE`"


@dataclass(frozen=True)
class Access:
    host: str
    """The name that the server was told to listen on."""
    token: str | None = field(default=None, repr=False)
    origin: str | None = None
    """Where clients reach it, if that is through a proxy or by another name."""

    def is_authorized(self, request: web.Request) -> bool:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if self.token is None or scheme.lower() != "bearer":
            return False
        return hmac.compare_digest(_digest(given.strip()), _digest(self.token))

    def require_token(self, request: web.Request) -> None:
        if self.token is None:
            raise Refusal(401, "this server is read-only; start it with --web-token-file FILE")
        if not self.is_authorized(request):
            raise Refusal(
                401,
                "the token is missing or wrong; send the header `Authorization: Bearer TOKEN`, "
                "with the token that is in the server's web_token_file",
            )

    def require_own(self, request: web.Request) -> None:
        """The port may differ from ours, as it does through an SSH tunnel."""
        host = request.headers.get("Host", "")
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            name = None
        origin = request.headers.get("Origin", f"http://{host}")
        if name not in self._names(request) or origin not in (f"http://{host}", self.origin):
            raise Refusal(
                403,
                "foreign Host or Origin; use the machine's address, or give the server the "
                "address that you use as web_url",
            )

    def _names(self, request: web.Request) -> set[str]:
        reached_at = request.get_extra_info("sockname", ["127.0.0.1"])[0]
        names = {"localhost", "127.0.0.1", "::1", self.host.lower(), reached_at}
        if self.host in ("0.0.0.0", "::") or not ip_address(reached_at).is_loopback:
            machine = socket.gethostname().lower()
            names |= {machine, f"{machine}.local"}
        if self.origin:
            names.add(str(urlsplit(self.origin).hostname))
        return names


def read_token(file: str) -> str:
    path = Path(os.path.expanduser(file))  # noqa: PTH111  Path's own fails on an unknown user.
    try:
        token = read_text(path, 10**6).strip()
    except InputError as error:
        problem = str(error).removeprefix(str(path)).partition(": ")[2].partition(";")[0]
        # Somebody may have given the token itself.
        is_path = len(file) < _SHORTEST_GOOD or bool(re.search(r"^[/~.]|\.\w{1,5}$", file))
        raise InputError(
            f"web_token_file{f' {file}' * is_path}: {problem}; name a file that holds the token, "
            f"or {_MAKE_ONE}"
        ) from None
    if not re.fullmatch(f"[!-~]{{1,{_LONGEST}}}", token):
        raise InputError(
            f"web_token_file {file}: must hold only the token, as one word of up to {_LONGEST} "
            f"ASCII characters; {_MAKE_ONE}"
        )
    if len(token) < _SHORTEST_GOOD:
        warn(f"web_token_file {file}: so short a token can be guessed; {_MAKE_ONE}")
    return token


def read_origin(url: str) -> str:
    """Return `web_url` as a browser writes it in the header Origin."""
    form = r"(https?)://([a-z0-9_.-]+|\[[0-9a-f:]+\])(?::([0-9]{1,5}))?/?"
    if not (match := re.fullmatch(form, url.strip().lower())):
        # The value is not shown, since a URL may hold a password.
        raise InputError(
            "web_url: give only a scheme, a host and perhaps a port, as in https://fleet.example"
        )
    scheme, host, port = match.groups()
    is_usual = port in (None, "443" if scheme == "https" else "80")
    return f"{scheme}://{host}" + f":{port}" * (not is_usual)


def _digest(token: str) -> bytes:
    """Digests are equally long, so the time to compare them does not even tell the length."""
    return sha256(token.encode(errors="backslashreplace")).digest()
