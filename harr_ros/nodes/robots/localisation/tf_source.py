"""`odom_frame: tf`: finds one robot's pose among the transforms, and says why if it cannot."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Pose
from harr_ros.model.names import quote, suggest
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.common.poses import stamp_seconds
from harr_ros.nodes.robots.localisation.transforms import Chain, Link, TransformTree
from harr_ros.nodes.robots.parameters import RobotParameters


class Reading(NamedTuple):
    pose: Pose
    stamp: float
    heard_at: float
    heard_at_ros_time: float


class _Shared(NamedTuple):
    """What the robots of one driver have in common, so that it reads each topic only once."""

    trees: dict[str, TransformTree]
    owners: dict[tuple[str, str], str]
    """The robot that each topic and base frame stand for."""


_SHARED: WeakKeyDictionary[HarrNode, _Shared] = WeakKeyDictionary()


class TfSource:
    def __init__(self, parameters: RobotParameters, map_frame: str, timeout: float) -> None:
        self._node, robot = parameters.node, parameters.robot
        self._map_frame, self._timeout = map_frame, timeout
        self._correction_timeout = parameters.positive(
            "correction_timeout",
            5.0,
            "Seconds without map -> odom after which the robot is stopped",
        )
        topic = parameters.ros_name("tf_topic", "", "Unset for both /{robot}/tf and /tf")
        base = parameters.frame("base_frame", "", "Unset for base_link or {robot}/base_link")
        own_topic, own_base = f"/{robot}/tf", f"{robot}/base_link"
        if topic:
            private = parameters.is_its_own("tf_topic")
            bases = [base] if base else ["base_link", own_base] if private else [own_base]
            places = [(topic, frame) for frame in bases]
        elif base:
            # On a shared topic, a frame without the robot's name could be any robot's.
            alone = parameters.is_its_own("base_frame")
            places = [(own_topic, base), ("/tf", base)][: 2 if alone else 1]
        else:
            places = [(own_topic, "base_link"), (own_topic, own_base), ("/tf", own_base)]
        self._places = [(self._claim(robot, *place), place[1]) for place in places]
        self.problem = ""

    def read(self) -> Reading | None:
        """Return the latest pose, or else set `problem`."""
        for tree, base in self._places:
            if chain := tree.chain(self._map_frame, base):
                return self._follow(chain)
        self.problem = self._what_is_missing()
        return None

    def _claim(self, robot: str, topic: str, base: str) -> TransformTree:
        trees, owners = _SHARED.setdefault(self._node, _Shared({}, {}))
        if (owner := owners.setdefault((topic, base), robot)) != robot:
            raise InputError(
                f"{owner} and {robot} would both be the frame {quote(base)} on {topic}; put "
                "{robot} into base_frame or tf_topic"
            )
        if topic not in trees:
            trees[topic] = TransformTree(self._node, topic)
        return trees[topic]

    def _follow(self, chain: Chain) -> Reading | None:
        # Links above the odometry's frame only correct its drift. They come seldom, and AMCL
        # stamps them in the future, so only the links below it date the pose.
        links, now = chain.from_base, self._node.seconds()
        odom = next((n for n, link in enumerate(links) if _is_odom(link.parent)), len(links))
        motion, corrections = (
            _moving(links[: odom + 1]),
            _moving(links[odom + 1 :] + chain.from_map),
        )
        for group, timeout in ((motion, self._timeout), (corrections, self._correction_timeout)):
            for link in group:
                if not 0 <= now - link.heard_at <= timeout:
                    self.problem = f"no {link.parent} -> {link.child} for over {timeout:g} s"
                    return None
        if not motion:
            self.problem = "its frame is joined to the map by static transforms; check base_frame"
            return None
        if (pose := chain.pose()) is None:
            self.problem = "a transform between it and the map has no valid rotation"
            return None
        self.problem = ""
        stamp = min(filter(None, (stamp_seconds(link.message) for link in motion)), default=0.0)
        oldest = min(motion, key=lambda link: link.heard_at)
        return Reading(pose, stamp, oldest.heard_at, oldest.heard_at_ros_time)

    def _what_is_missing(self) -> str:
        for tree, base in self._places:
            if links := tree.ancestry(base):
                return (
                    f"on {tree.topic}, {quote(base)} leads up to {quote(links[-1].parent)} but not "
                    f"to {quote(self._map_frame)}; start its localisation, or set map_frame"
                )
        for tree, base in self._places:
            if tree.links:
                fix = suggest(base, tree.links)
                return f"{tree.topic} has no frame {quote(base)}; set base_frame: {fix}"
        topics = " or ".join(dict.fromkeys(tree.topic for tree, _ in self._places))
        return f"nothing has come on {topics}; check tf_topic"


def _is_odom(frame: str) -> bool:
    return "odom" in frame.rpartition("/")[2]


def _moving(links: list[Link]) -> list[Link]:
    return [link for link in links if not link.static]
