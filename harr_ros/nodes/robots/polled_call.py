"""A call to a robot's service that never blocks: the control loop asks at each tick how it is."""

from typing import Any, NoReturn

from harr_ros.execution.driving.robot_executor import RobotError


class PolledCall:
    """It has one request open at most. The service answers with `success` and `message`."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._answer: Any = None
        self._sent_at = 0.0

    def poll(self, request: Any, purpose: str, now: float) -> bool:
        """Send the request unless one is open, and return whether it has succeeded.

        A failure raises RobotError, which says that the robot cannot do its `purpose`.
        """
        if self._answer is not None and self._answer.done():
            answer = self._answer.result()
            if not answer.success:
                self.fail(purpose, f"failed: {answer.message or 'no reason given'}")
            self.forget()
            return True
        if not self._client.service_is_ready():
            self.fail(purpose, "is not there; start it")
        if self._answer is None:
            self._answer, self._sent_at = self._client.call_async(request), now
        return False

    def waited(self, now: float) -> float:
        """Return the seconds since the last request was sent."""
        return abs(now - self._sent_at)

    def forget(self) -> None:
        """Give the open request up, so that the next `poll` sends a new one."""
        if self._answer is not None and not self._answer.done():
            self._client.remove_pending_request(self._answer)
        self._answer = None

    def fail(self, purpose: str, what: str) -> NoReturn:
        self.forget()
        raise RobotError(f"cannot {purpose}: {self._client.srv_name} {what}")
