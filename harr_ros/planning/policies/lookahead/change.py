"""Several changes to the token, which are kept or undone together."""

from collections.abc import Callable

from harr_ros.model.units import Time
from harr_ros.planning.route import Route
from harr_ros.planning.token import Token


class Change:
    """On leaving a `with` block, it undoes all that has not been kept."""

    def __init__(self, token: Token) -> None:
        self._token = token
        self._undo: list[tuple[Callable[[Route, Time], None], Route, Time]] = []

    def __enter__(self) -> "Change":
        return self

    def __exit__(self, *_: object) -> None:
        for undo, route, after in reversed(self._undo):
            undo(route, after)

    def release(self, route: Route, after: Time) -> None:
        self._token.release(route, after)
        self._undo.append((self._token.reserve, route, after))

    def reserve(self, route: Route, after: Time) -> None:
        self._token.reserve(route, after)
        self._undo.append((self._token.release, route, after))

    def keep(self) -> None:
        self._undo.clear()
