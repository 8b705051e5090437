"""Gives each test its own corner of ROS, and ends every process that it started."""

import os
from collections import defaultdict
from itertools import count

import pytest

pytest.register_assert_rewrite("helpers")

from helpers.network import can_make_hosts, keep_to_loopback  # noqa: E402
from helpers.processes import Processes  # noqa: E402

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ["ROS_DOMAIN_ID"] = str(
    int(os.environ.get("HARR_TEST_DOMAIN", 70))
    + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
)
_numbers = count()


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="no integration tests, and few seeds")


def pytest_ignore_collect(collection_path, config):
    return (config.getoption("--quick") and collection_path.name == "integration") or None


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        cases = defaultdict(count)
        items[:] = [i for i in items if "seed" not in i.fixturenames or next(cases[i.function]) < 4]


@pytest.fixture(scope="session", autouse=True)
def own_network():
    """Gazebo's discovery listens on every interface, so it needs a network of its own.

    All tests move there at once: a process that has used DDS on one network is deaf on the next.
    """
    if can_make_hosts():
        keep_to_loopback()


@pytest.fixture
def processes(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros"))
    started = Processes(tmp_path, f"test_{os.getpid()}_{next(_numbers)}")
    yield started
    started.end_all()


@pytest.fixture
def probe(processes):
    """A real rclpy node in the test's own process."""
    from helpers.probe import Probe

    node = Probe(processes.namespace)
    yield node
    node.close()
