"""Tells one node's problems: in its log, on /diagnostics, and as messages with their commands."""

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from std_msgs.msg import Header

from harr_ros import msg
from harr_ros.model.problems import Problem
from harr_ros.model.scenario import Scenario
from harr_ros.nodes.common.convert import to_message
from harr_ros.nodes.common.site_nodes import DEFAULT_NAMESPACE


class Diagnostics:
    def __init__(self, node: Node, name: str, root: str, scenario: Scenario) -> None:
        """`root` is the site's namespace, and `name` is the node's name below it."""
        self._node, self._name, self._root, self._scenario = node, name, root, scenario
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._flags = "" if root == f"/{DEFAULT_NAMESPACE}" else f" --namespace {root or '/'}"
        """What a command needs to reach this site."""
        self._reported: dict[str, str] = {}

    def messages(self, problems: Mapping[str, Problem]) -> list[msg.Problem]:
        return [self._message(subject, problem) for subject, problem in problems.items()]

    def report(self, problems: Mapping[str, Problem], header: Header) -> None:
        """Publish all the problems. The log has each only when it begins and when it ends."""
        texts = {thing: p.describe(self._scenario, self._flags) for thing, p in problems.items()}
        log, name = self._node.get_logger(), self._node.get_fully_qualified_name()
        for thing in texts.keys() - self._reported.keys():
            log.warning(f"{thing}: {texts[thing]}")
        solved = self._reported.keys() - texts.keys()
        for thing in solved:
            log.info(f"{thing}: in order again")
        self._reported = texts
        ok, warn = DiagnosticStatus.OK, DiagnosticStatus.WARN
        rows = [(name, warn if texts else ok, ", ".join(texts) or "in order")]
        rows += [(f"{name}: {thing}", warn, text) for thing, text in texts.items()]
        rows += [(f"{name}: {thing}", ok, "in order") for thing in solved]
        statuses = [
            DiagnosticStatus(name=title, level=level, message=text, hardware_id=self._root)
            for title, level, text in rows
        ]
        self._publisher.publish(DiagnosticArray(header=header, status=statuses))

    def _message(self, subject: str, problem: Problem) -> msg.Problem:
        fixes = [
            to_message(msg.Fix, fix, command=fix.command(self._scenario, self._flags))
            for fix in problem.fixes
        ]
        return msg.Problem(node=self._name, subject=subject, text=problem.text, fixes=fixes)
