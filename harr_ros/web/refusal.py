"""How the server says no: always as JSON."""

from aiohttp import web

from harr_ros.errors import InputError

RETRY_AFTER = 1
"""Seconds after which a client that got a 503 should try again."""


class Refusal(Exception):
    """The message gives the reason and the fix."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def response_to(error: Refusal | InputError | web.HTTPException) -> web.Response:
    status, message = getattr(error, "status", 422), str(error)
    headers = {
        401: {"WWW-Authenticate": "Bearer"},
        503: {"Retry-After": str(RETRY_AFTER)},
    }.get(status, {})
    if isinstance(error, web.HTTPException):
        message = f"{error.reason.lower()}; /api/openapi.json lists the routes"
        headers = {"Allow": error.headers["Allow"]} if status == 405 else {}
    response = web.json_response({"error": message}, status=status, headers=headers)
    if status in (400, 500):
        response.force_close()
    return response
