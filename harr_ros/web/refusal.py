"""How the server says no."""

from aiohttp import web

RETRY_AFTER = 1
"""Seconds."""


class Refusal(Exception):
    """The message gives the reason and the fix."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status

    def response(self) -> web.Response:
        response = web.json_response({"error": str(self)}, status=self.status)
        if self.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        if self.status == 503:
            response.headers["Retry-After"] = str(RETRY_AFTER)
        if self.status in (400, 408, 413, 500):
            response.force_close()
        return response
