"""What is wrong on a running site, and the commands that put it right."""

import shlex
from dataclasses import dataclass
from typing import Literal

from harr_ros.model.coordinates import LaneCoordinates
from harr_ros.model.orders import coordinates_of
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell

Action = Literal[
    "abort",
    "cancel",
    "done",
    "not_done",
    "remove_robot",
    "open_robot",
    "open_station",
    "close_station",
    "open_place",
    "close_place",
    "resume",
]

_COMMANDS: dict[Action, str] = {
    "abort": "task abort{flags} {dashes}{target}",
    "cancel": "task cancel{flags} {dashes}{target}",
    "done": "task resolve{flags} {target} done",
    "not_done": "task resolve{flags} {target} not-done",
    "remove_robot": "site remove{flags} --robot{gap}{target}",
    "open_robot": "site open{flags} --robot{gap}{target}",
    "open_station": "site open{flags} --station{gap}{target}",
    "close_station": "site close{flags} --station{gap}{target}",
    "open_place": "site open{flags} --{place}{gap}{target}",
    "close_place": "site close{flags} --{place}{gap}{target}",
    "resume": "site resume{flags}",
}


@dataclass(frozen=True)
class Fix:
    """Explained in the message of the same name."""

    action: Action
    target: str
    condition: str

    def command(self, scenario: Scenario, flags: str = "") -> str:
        """Return the command line. `flags` are those that reach the site, each after a space."""
        is_like_a_flag = self.target.startswith("-")
        return "harr " + _COMMANDS[self.action].format(
            flags=flags,
            target=shlex.quote(self.target),
            dashes="-- " * is_like_a_flag,
            gap="=" if is_like_a_flag else " ",
            place="node" if isinstance(coordinates_of(scenario), LaneCoordinates) else "cell",
        )


@dataclass(frozen=True)
class Problem:
    text: str
    fixes: tuple[Fix, ...] = ()

    def describe(self, scenario: Scenario, flags: str = "") -> str:
        advice = (f"{fix.condition}, run `{fix.command(scenario, flags)}`" for fix in self.fixes)
        return "; ".join([self.text, *advice])


Problems = dict[str, Problem | str]
"""By the name of the thing concerned. Plain text is a problem that no command cures."""


def place_name(scenario: Scenario, cell: Cell) -> str:
    """Return a cell as `harr site` takes it: by name if it has one, or else as X,Y."""
    coordinates = coordinates_of(scenario)
    position = ",".join(f"{axis:.10g}" for axis in coordinates.position(cell))
    name = next((name for name, at in coordinates.named.items() if at == cell), position)
    # The command would read such a name as a position.
    return position if "," in name else name
