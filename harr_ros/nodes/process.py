"""Runs nodes in this process, each on a thread of its own, until one of them ends."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from pkgutil import resolve_name
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from harr_ros.errors import InputError
from harr_ros.garbage import collecting_seldom
from harr_ros.interrupts import stop_requests
from harr_ros.nodes.common.base import HarrNode, Start
from harr_ros.nodes.common.site_nodes import NODE_TYPES, NodeSpec, check_namespace
from harr_ros.nodes.common.spelling import check_spelling
from harr_ros.simulation.results.metrics import Summary


@contextmanager
def ros_context(ros_arguments: Sequence[str]) -> Iterator[None]:
    try:
        # rclpy's own handlers would shut down in the middle of a step.
        rclpy.init(
            args=["harr", "--ros-args", *ros_arguments],
            signal_handler_options=SignalHandlerOptions.NO,
        )
    except RuntimeError as error:
        raise InputError(
            f"ROS cannot start; check --ros-args, any params file and ROS_DOMAIN_ID. {error}"
        ) from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def run_nodes(
    specs: Sequence[NodeSpec],
    namespace: str,
    overrides: Mapping[str, Any],
    ros_arguments: Sequence[str],
    watch: Callable[[list[HarrNode]], None] = lambda _: None,
) -> Summary | None:
    """Return the run's summary, if one of these nodes keeps it. `watch` is called now and then."""
    namespace, nodes = check_namespace(namespace), []
    with stop_requests() as stop, ros_context(ros_arguments), ExitStack() as stack:
        stack.enter_context(collecting_seldom())
        for spec in specs:
            node = resolve_name(NODE_TYPES[spec.executable])(
                Start(spec, namespace, overrides, stop)
            )
            stack.callback(node.destroy_node)
            stack.callback(node.cleanup.close)
            nodes.append(node)
        check_spelling(nodes, ros_arguments)
        with ThreadPoolExecutor(len(nodes)) as pool:
            runs = [pool.submit(node.run) for node in nodes]
            try:
                while not wait(runs, 0.1, FIRST_COMPLETED).done:
                    watch(nodes)
            finally:
                stop.set()
        for run in runs:
            run.result()
    return next((node.summary for node in nodes if node.summary), None)
