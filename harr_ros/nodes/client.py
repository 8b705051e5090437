"""Calls a site's services from a command line."""

import os
import time
from collections.abc import Sequence
from typing import Any

import rclpy

from harr_ros.errors import InputError
from harr_ros.nodes.common.site_nodes import check_namespace
from harr_ros.nodes.process import ros_context

_ASK_AGAIN = 2.0  # Seconds


def call_site(
    kind: Any,
    service: str,
    request: Any,
    namespace: str,
    wait: float,
    ros_arguments: Sequence[str],
    server: str,
) -> Any:
    """Return the answer, asking again until it comes. The request must be safe to repeat."""
    namespace, deadline = check_namespace(namespace), time.monotonic() + wait
    with ros_context(ros_arguments):
        node = rclpy.create_node(f"_harr_{os.getpid()}", namespace=namespace)
        client: Any = node.create_client(kind, service)
        answers: list[Any] = []
        asked, ask_at = False, 0.0
        while not answers and (now := time.monotonic()) < deadline:
            if now >= ask_at and client.service_is_ready():
                asked, ask_at = True, now + _ASK_AGAIN
                client.call_async(request).add_done_callback(lambda f: answers.append(f.result()))
            rclpy.spin_once(node, timeout_sec=0.05)
        node.destroy_node()
    if answers:
        return answers[0]
    if asked:
        raise InputError(
            f"the {server} in {namespace} did not answer within {wait:g} s, and may or may "
            "not have done this; repeat the command, with the same --id if it is an order"
        )
    raise InputError(
        f"no {server} appeared in {namespace} within {wait:g} s; start the site, and check "
        "that --namespace and ROS_DOMAIN_ID are the same as its own"
    )
