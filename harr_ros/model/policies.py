"""The built-in policies. One record holds all that the rest of the package knows of a policy."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class PolicyRecord:
    implementation: str
    """The class, as package.module:Class. It is imported only when a fleet starts to plan."""
    two_fleets_only: bool = False
    one_token: bool = False
    """Whether all fleets share one token. The docks then need no calendar."""
    projection: bool = True
    """Whether a booking is checked against the buffer's future level, or only its present one."""
    displaces_idle_robots: bool = False
    """Whether it plans legs across idle robots' routes, which takes a second reservation table."""
    fixed_traces: bool = False
    """Whether it is a baseline from the paper, whose runs no release may change."""


_HARR = PolicyRecord(
    "harr_ros.planning.policies.harr:Harr", two_fleets_only=True, fixed_traces=True
)

POLICIES = {
    "lookahead": PolicyRecord(
        "harr_ros.planning.policies.lookahead.policy:Lookahead", displaces_idle_robots=True
    ),
    "harr": _HARR,
    "fixed-dock": replace(_HARR, implementation="harr_ros.planning.policies.harr:FixedDock"),
    "mono-sbtp": replace(_HARR, one_token=True),
    "start-res-buf": replace(_HARR, projection=False),
}
DEFAULT_POLICY = next(iter(POLICIES))
POLICY_CHOICES = f"{', '.join(POLICIES)} or package.module:Class"


def policy_record(name: str) -> PolicyRecord:
    """Return the record of a built-in policy, or of the user's own class."""
    return POLICIES.get(name) or PolicyRecord(name)
