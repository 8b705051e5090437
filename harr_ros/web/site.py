"""A running site, as the HTTP API needs it. The web node supplies one."""

from typing import Any, NamedTuple, Protocol

from harr_ros.web.refusal import Refusal

Json = dict[str, Any]


class Answer(NamedTuple):
    accepted: bool
    reason: str
    facts: Json
    outcome: str = ""
    """What became of an order: new, repeat, conflict, invalid or full."""


class Away(Refusal):
    """No answer came, so nobody knows whether the request took effect."""

    def __init__(self, why: str) -> None:
        super().__init__(503, f"{why}. Send the same request again: nothing is done twice")


class Site(Protocol):
    in_seconds: bool
    fleets: list[str]
    changes: int
    """Rises when a task has changed. Only a hint, since it misses some."""

    async def call(self, service: str, **request: Any) -> Answer:
        """Ask one of the site's ROS services, or raise `Away`. A position is a name or (x, y)."""
