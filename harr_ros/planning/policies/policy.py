"""The base class of every policy, the user's own included."""

from abc import ABC, abstractmethod

from harr_ros.planning.planner import Planner


class Policy(ABC):
    """Decides what the robots of one fleet do. The planner keeps whatever it decides safe."""

    max_offers = 20
    """How many waiting tasks it wants to choose from."""
    books_ahead = False
    """Whether it gives robots work before they are idle, so that a large fleet can plan seldom."""
    is_behind = False
    """Whether `plan` has left work for the next call, which should then come soon."""

    def __init__(self, planner: Planner) -> None:
        self.planner = planner

    @abstractmethod
    def plan(self) -> None:
        """Commit the legs and moves of one step."""
