"""An outside ROS node, as an integrator would write one."""

import time

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile

from helpers.processes import PATIENCE


class Probe:
    def __init__(self, namespace):
        self._context = rclpy.Context()
        self._context.init(args=[])
        self.node = rclpy.create_node("probe", namespace=namespace, context=self._context)
        self.executor = SingleThreadedExecutor(context=self._context)
        self.executor.add_node(self.node)
        self._clients = {}

    def spin_until(self, condition, what="the condition", patience=PATIENCE):
        deadline = time.monotonic() + patience
        while not (result := condition()):
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            self.executor.spin_once(0.05)
        return result

    def listen(self, kind, topic, latched=True):
        """Return a list that grows, while the probe spins, by each message on a topic."""
        messages = []
        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        qos = QoSProfile(depth=1000, durability=durability)
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def call(self, kind, service, **values):
        """Call a service, again and again until it answers."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client, deadline = self._clients[service], time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            if client.wait_for_service(1):
                future = client.call_async(kind.Request(**values))
                self.executor.spin_until_future_complete(future, 2)
                if future.done():
                    return future.result()
        raise AssertionError(f"{service} never answered")

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
