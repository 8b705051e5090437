"""The real Mosquitto and the vehicles of vda-5050-lib, which `make setup-vda5050` installs."""

import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, closing

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from harr_ros.msg import Metrics, Poses
from helpers import SITES
from helpers.driving_desk import fill_pose
from helpers.driving_rig import Kinematics
from helpers.processes import PATIENCE, wait_for
from helpers.vda_floor import Witness, floor
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters, ListParameters

from harr_ros.loading.scenario import load_scenario
from harr_ros.nodes.common.site_nodes import NodeSpec
from harr_ros.resources import config_file
from harr_ros.simulation.worlds.shapes import spawn_poses

pytestmark = pytest.mark.skipif(
    not (floor.find_mosquitto() and shutil.which("node") and floor.MODULES.is_dir()),
    reason="needs Mosquitto and vda-5050-lib: make setup-vda5050",
)

PLANT, YARD = config_file("vda5050_plant.yaml"), SITES / "lane-yard.yaml"
ORDERS = [
    *[("rack_a", "line_1"), ("rack_b", "line_2"), ("packing", "shipping")],
    *[("rack_b", "line_1"), ("packing", "rack_a"), ("line_2", "shipping")],
]
TIME_LAPSE = 5
PASSWORD = "s3cret pass:word"


@pytest.fixture
def stack():
    with ExitStack() as started:
        yield started


@pytest.fixture
def port():
    return floor.free_port()


def settings_for(port, **others):
    mqtt = {"mqtt_host": "127.0.0.1", "mqtt_port": port, "manufacturer": floor.MANUFACTURER}
    return {"robots": "vda5050"} | mqtt | others


def flags(settings):
    return [
        "--ros-args",
        *(w for name, value in settings.items() for w in ("-p", f"{name}:={value}")),
    ]


def diagnostics(probe):
    """Return a function that waits for a diagnostic with some pattern, and returns the match."""
    heard = probe.listen(DiagnosticArray, "/diagnostics", latched=False)

    def find(pattern):
        texts = (status.message for array in heard for status in array.status)
        return next(filter(None, (re.search(pattern, text) for text in texts)), None)

    return lambda pattern: probe.spin_until(lambda: find(pattern), pattern)


class Plant:
    """Three trucks and three carts, whose every order passes a station."""

    def __init__(self, stack, folder, port, probe):
        self.orders, self._probe = folder / "orders.csv", probe
        rows = (f"job{n},0,{source},{end}\n" for n, (source, end) in enumerate(ORDERS))
        self.orders.write_text("id,release,source,destination\n" + "".join(rows))
        self.site = load_scenario(PLANT, tasks=self.orders)
        self.broker = stack.enter_context(floor.broker(folder, port))
        self.witness = stack.enter_context(closing(Witness(port)))
        stack.enter_context(floor.vehicles(folder, port, self.site, TIME_LAPSE))
        self._metrics = probe.listen(Metrics, "metrics")

    def finish(self, *nodes):
        metrics, witness = self._metrics, self.witness

        def is_done():
            assert not [node.log for node in nodes if node.poll() is not None]
            return metrics and metrics[-1].completed == len(ORDERS)

        self._probe.spin_until(is_done, "every delivery", 300)
        assert not [state["errors"] for state in witness.states() if state["errors"]]
        assert witness.least_gap(self.site) > 0
        # The witness too is cut off for a moment when the broker is.
        assert len(witness.handlings("RUNNING") | witness.handlings("FINISHED")) == 4 * len(ORDERS)
        assert not witness.schema_errors()


def test_three_and_three_vehicles_deliver_every_order(processes, probe, stack, tmp_path, port):
    plant = Plant(stack, tmp_path, port, probe)
    words = ["up", PLANT, "--robots", "vda5050", "--tasks", plant.orders]
    run = processes.harr(*words, *flags(settings_for(port)))
    plant.finish(run)
    assert "off its granted cells" not in run.interrupt().log


def test_they_also_do_so_with_the_broker_and_then_the_driver_killed(
    processes, probe, stack, tmp_path, port
):
    plant, says = Plant(stack, tmp_path, port, probe), diagnostics(probe)
    settings, witness = settings_for(port, scenario=PLANT, tasks=plant.orders), plant.witness
    nodes = processes.site(**settings)
    wait_for(lambda: len(witness.handlings("RUNNING")) > 1, "two picks", 200)
    plant.broker.kill()
    says("Vehicles stop where their bases end")
    stack.enter_context(floor.broker(tmp_path, port))
    for fleet in ("trucks", "carts"):
        before = witness.handlings("RUNNING", fleet)
        wait_for(lambda f=fleet, b=before: witness.handlings("RUNNING", f) - b, "more work", 200)
        nodes[f"{fleet}/driver"].crash()
        nodes[f"{fleet}/driver"] = processes.node(NodeSpec("driver", fleet), **settings)
    plant.finish(*nodes.values())


def test_beside_a_fleet_of_another_kind_an_operator_settles_a_load_in_doubt(
    processes, probe, stack, tmp_path, port
):
    site, says = load_scenario(YARD), diagnostics(probe)
    cells, world = site.floor.cells, Kinematics(spawn_poses(site))
    (params := tmp_path / "site.yaml").write_text(
        f"/**:\n  ros__parameters: {{scenario: {YARD}, robots: diff_drive, odom_timeout: 5}}\n"
        f"/{processes.namespace}/trucks/driver:\n  ros__parameters: {settings_for(port)}\n"
    )
    node = probe.node
    odom = node.create_publisher(Odometry, "/carts_1/odom", 1)

    def roll(twist):
        world.command("carts_1", twist.linear.x, twist.angular.z)
        world.advance(0.05)
        odom.publish(fill_pose(Odometry(), world.pose("carts_1"), 0))

    node.create_subscription(Twist, "/carts_1/cmd_vel", roll, 100)
    stack.enter_context(floor.broker(tmp_path, port))
    witness = stack.enter_context(closing(Witness(port)))
    metrics = probe.listen(Metrics, "metrics")
    with floor.vehicles(tmp_path, port, site, trucks_1=cells["garage"]) as vehicle:
        run = processes.harr("up", "--params", params)
        probe.spin_until(lambda: witness.handlings("INITIALIZING"), "the pick")
        vehicle.kill()
    says("CONNECTIONBROKEN")
    stack.enter_context(floor.vehicles(tmp_path, port, site, TIME_LAPSE, trucks_1=cells["a"]))
    command = says(r"load of job at 'a'.* in doubt.*`harr (task resolve [^`]*) done`")[1].split()

    def answer(*words, status=0):
        process = processes.start(*words)
        probe.spin_until(lambda: process.poll() is not None)
        return process.finish(status)

    assert "will be tried again" in answer(*command, "not-done").output
    assert "will be tried again" in answer(*command, "not-done").output
    assert "with not-done already" in answer(*command, "done", status=2).log
    assert "no question" in answer(*command[:-1], "trucks/0", "done", status=2).log
    witness.client.publish(f"uagv/v2/{floor.MANUFACTURER}/trucks_1/connection", b"\xff")
    says("its connection is malformed")
    probe.spin_until(lambda: metrics and metrics[-1].completed == 1, "the delivery", 300)
    assert len(witness.handlings("FINISHED")) == 2
    assert " ".join(command) in run.interrupt().log


@pytest.mark.parametrize(
    ("kind", "words"), [("sim", "is ignored"), ("diff_drive", "gives way to diff_drive")]
)
def test_a_fleets_own_kind_is_not_dropped_in_silence(processes, tmp_path, kind, words):
    section = f"/{processes.namespace}/trucks/driver:\n  ros__parameters: {{robots: nav2}}\n"
    (params := tmp_path / "site.yaml").write_text(section)
    run = processes.harr("up", YARD, "--params", params, "--robots", kind)
    wait_for(lambda: f"site.yaml:2: robots nav2 {words}" in run.log or run.poll() is not None)
    assert run.poll() is None, run.log


def certificate(folder, name):
    """Make one that is its own authority, and return the file with it and the one with its key."""
    files = folder / f"{name}.pem", folder / f"{name}.key"
    words = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    names = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = [*words.split(), *names, "-out", files[0], "-keyout", files[1]]
    subprocess.run(command, check=True, capture_output=True)
    return files


def test_the_driver_logs_in_over_tls_and_shows_its_password_nowhere(
    processes, probe, stack, tmp_path, port
):
    (server, server_key), (own, own_key) = (certificate(tmp_path, n) for n in ("broker", "driver"))
    users, password, secure = tmp_path / "users", tmp_path / "password", floor.free_port()
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, "harr", PASSWORD], check=True)
    access = (
        f"allow_anonymous true\nlistener {secure} 127.0.0.1\npassword_file {users}\n"
        f"certfile {server}\nkeyfile {server_key}\ncafile {own}\nrequire_certificate true"
    )
    stack.enter_context(floor.broker(tmp_path, port, access))
    stack.enter_context(floor.vehicles(tmp_path, port, load_scenario(YARD)))
    settings = settings_for(
        secure, scenario=YARD, mqtt_username="harr", mqtt_password_file=password
    )
    settings |= {"mqtt_ca_file": server, "mqtt_cert_file": own, "mqtt_key_file": own_key}
    says, poses = diagnostics(probe), probe.listen(Poses, "trucks/poses")
    for text, changes, words in (
        (f"{PASSWORD}!", {}, "refuses the login"),
        (PASSWORD, {"mqtt_ca_file": own}, "certificate verify failed"),
    ):
        password.write_text(f"{text}\n")
        driver = processes.node(NodeSpec("driver", "trucks"), **settings | changes)
        says(words)
        assert PASSWORD not in driver.interrupt().log
    assert not any(message.names for message in poses)
    driver = processes.node(NodeSpec("driver", "trucks"), **settings)
    probe.spin_until(lambda: poses and poses[-1].names == ["trucks_1"], "the vehicle's pose")
    names = probe.call(ListParameters, "trucks/driver/list_parameters").result.names
    values = str(probe.call(GetParameters, "trucks/driver/get_parameters", names=names))
    assert str(password) in values and PASSWORD not in values + driver.interrupt().log


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"manufacturer": "''"}, "needs the parameter manufacturer"),
        ({"manufacturer": "a/+"}, "manufacturer 'a/+': is unsafe"),
        ({"interface_name": "$SYS"}, "interface_name '$SYS': is unsafe"),
        ({"carts_2.serial_number": "a#"}, "carts_2: serial_number 'a#'"),
        ({"serial_number": "one"}, "carts_1 and carts_2 are both"),
        ({"vda_version": "3.0"}, "give 2.0.0 or 2.1.0"),
        ({"mqtt_password": "s3cret"}, "put the password in a file"),
        ({"mqtt_password_file": "s3cret"}, "mqtt_password_file: No such file"),
        ({"mqtt_ca_file": PLANT}, "give certificates in PEM form"),
    ],
)
def test_bad_input_is_refused(processes, port, changes, words):
    settings = settings_for(port, scenario=PLANT) | changes
    log = processes.node(NodeSpec("driver", "carts"), **settings).finish(2).log
    assert words in log and "s3cret" not in log


@pytest.mark.parametrize("end", [None, signal.SIGKILL])
def test_the_demonstration_leaves_nothing_running(processes, tmp_path, end):
    flags = ["--namespace", processes.namespace, "--duration", "1h" if end else "1s"]
    with (log := tmp_path / "demo.log").open("w") as output:
        demo = subprocess.Popen([sys.executable, floor.__file__, YARD, *flags], stderr=output)
    try:
        port = wait_for(lambda: re.search(r"on 127.0.0.1:(\d+)", log.read_text()))[1]
        with open(f"/proc/{demo.pid}/task/{demo.pid}/children") as file:  # noqa: PTH123
            children = file.read().split()
        if end:
            demo.send_signal(end)
        assert demo.wait(PATIENCE) == -(end or 0) and len(children) == 3
    finally:
        demo.kill()
    wait_for(lambda: not any(map(is_running, children)), "its processes to end")
    with socket.socket() as client:
        assert client.connect_ex(("127.0.0.1", int(port)))


def is_running(process):
    state = subprocess.run(["ps", "-o", "stat=", "-p", process], capture_output=True).stdout
    return state.strip()[:1] not in (b"", b"Z")
