"""The driver node over DDS: differential drive, handling, adapters and bad input."""

import importlib.util
import json
import math
import re
import signal

import networkx as nx
import pytest
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from harr_ros.msg import Metrics
from harr_ros.srv import HandlePayload
from helpers import ROOT
from helpers.driving_desk import LANES, SCENARIO, START, Desk, wheels

from harr_ros.stations.protocol import Operation

GUIDE = ROOT / "docs" / "robots.md"


def test_diff_drive_drives_its_cells_and_stops_whenever_it_must(processes, probe):
    parameters = {"stamped": True, "odom_frame": "spawn", "spawn_yaw": 1.0, "rob.max_speed": 0.3}
    desk = Desk(processes, probe, robots="diff_drive", max_speed=2, **parameters)
    desk.world.poses["rob"] = desk.odom_origin = START._replace(yaw=1.0)
    twists, path = wheels(desk, TwistStamped), [(0, 1), (1, 1), (1, 0), (2, 0), (3, 0)]

    def stops():
        desk.run_until(lambda: twists[-1] == Twist())
        before = desk.pose
        desk.run(1)
        return desk.pose == before

    def drives():
        desk.run_until(lambda: twists[-1].linear.x > 0.2)

    desk.sees(cell=(0, 1), fault="")
    desk.command(*path, site="another")
    desk.reports("ignored, since it runs [another]")
    assert stops()
    desk.command(*path)
    drives()
    desk.blind = True
    desk.sees(fault="silent")
    assert stops()
    desk.blind = False
    drives()
    desk.command(*path, halt=True)
    assert stops()
    desk.command(*path)
    desk.sees(cell=(1, 0))
    drives()
    desk.driver.send_signal(signal.SIGINT)
    probe.spin_until(lambda: twists[-1] == Twist())
    desk.driver.finish()
    assert max(twist.linear.x for twist in twists) == pytest.approx(0.3)


def test_diff_drive_takes_its_own_vehicles_limits_and_those_of_its_lanes(processes, probe):
    robots = "{name: other, start: rest}, {name: rob, start: start, vehicle: {speed: 0.7}}"
    text = LANES.replace("{name: rob, start: start}", robots).replace("[rest]", "[rest, shed]")
    text = text.replace("nodes: {", "nodes: {shed: [0.5, -2], ").replace(
        "[[rest", "[[shed, start], [rest"
    )
    desk = Desk(processes, probe, text, robots="diff_drive", start_timeout=0, max_turn_rate=1.1)
    twists, lanes = wheels(desk, Twist), desk.scenario.floor
    path = nx.shortest_path(nx.DiGraph(list(lanes.moves)), desk.start, lanes.cells["end"])
    desk.command(*path)
    desk.run_until(lambda: desk.pose.y > 1.6)
    assert max(twist.linear.x for twist in twists) == pytest.approx(0.7)
    assert max(twist.angular.z for twist in twists) == pytest.approx(1.1)
    twists.clear()
    desk.sees(cell=path[-1], fault="")
    assert max(twist.linear.x for twist in twists) == pytest.approx(0.25)
    assert desk.pose.point == pytest.approx((3.0, 2.5), abs=0.05)


def test_a_clock_that_never_starts_is_reported(processes, probe):
    desk = Desk(processes, probe, robots="diff_drive")
    probe.spin_until(lambda: "/clock has not started" in desk.driver.log)
    assert not desk.observations


def test_handling_is_retried_under_one_id_also_across_a_restart(processes, probe):
    services = {"handling_service": "/{robot}/handle", "station_service": "/{station}/handle"}
    desk = Desk(processes, probe, robots="diff_drive", max_speed=1.5, **services)
    wheels(desk, Twist)
    calls, jammed = [], True

    def serve(name):
        def handle(request, response):
            calls.append((name, request.operation.id, desk.pose.point))
            response.success, response.message = not jammed, "belt jammed"
            return response

        probe.node.create_service(HandlePayload, f"/{name}/handle", handle)

    desk.command((0, 1), operations=[Operation("one", "job", "rob", "load", (0, 1), 0, 2)])
    desk.reports("cannot load job: /rob/handle is not there")
    serve("rob")
    serve("hatch")
    desk.reports("belt jammed")
    desk.sees(fault="failed", finished="")
    desk.driver.crash()
    desk.start_driver()
    jammed = False
    desk.sees(fault="", finished="one")
    desk.command((0, 1), (1, 1), (2, 1), (3, 1), (4, 1))
    desk.sees(cell=(4, 1))
    unload = Operation("two", "job", "rob", "unload", (4, 1), 0, 2, "hatch")
    desk.command((4, 1), operations=[unload])
    desk.sees(finished="two")
    desk.run(1)
    assert set(calls[:-1]) == {("rob", "one", START.point)}
    assert calls[-1] == ("hatch", "two", pytest.approx((4.5, 1.5), abs=0.05))


def test_the_guides_adapter_runs_a_site(processes, probe, tmp_path):
    code = re.search(r"```python\n(# acme.py.*?)```", GUIDE.read_text(), re.DOTALL)[1]
    (tmp_path / "acme.py").write_text(code)
    (tmp_path / "site.yaml").write_text(SCENARIO)
    header = "id,release,source_x,source_y,destination_x,destination_y"
    (tmp_path / "orders.csv").write_text(f"{header}\njob,0,2,1,6,1\n")

    def vendor_robot(name, x, y):
        pose, goals = PoseStamped(), []
        at = pose.pose.position
        at.x, at.y = x, y
        publisher = probe.node.create_publisher(PoseStamped, f"/{name}/pose", 1)

        def move():
            goal = goals[-1].pose.position if goals else at
            share = 0.2 / max(math.hypot(goal.x - at.x, goal.y - at.y), 0.2)
            at.x, at.y = at.x + share * (goal.x - at.x), at.y + share * (goal.y - at.y)
            publisher.publish(pose)

        probe.node.create_subscription(PoseStamped, f"/{name}/goal", goals.append, 1)
        probe.node.create_timer(0.04, move)

    vendor_robot("rob", 0.5, 1.5)
    vendor_robot("b_1", 6.5, 2.5)
    metrics = probe.listen(Metrics, "metrics")
    site = processes.harr(
        *("up", "site.yaml", "--robots", "acme:AcmeRobot", "--tasks", "orders.csv"),
        *("--step-time", 0.2, "--json", "--ros-args", "-p", "stuck_timeout:=500"),
    )
    probe.spin_until(lambda: site.poll() is not None or (metrics and metrics[-1].completed))
    assert json.loads(site.interrupt().output)["completed"] == 1


@pytest.mark.parametrize(
    ("parameter", "words"),
    [
        ("radius:=0.4", "upstream_1: a radius of 0.4 m does not fit cells of 0.8 m"),
        ("upstream_2.max_speed:=0", "upstream_2: max_speed 0: give a number above 0"),
        ("cmd_vel_topic:=/{name}/cmd_vel", "is not a ROS name"),
        ("robots:=nowhere:Robot", "No module named 'nowhere'"),
        ("robots:=json:JSONDecoder", "give a subclass of harr_ros.nodes.robots.RobotAdapter"),
        ("robots:=nav2", "nav2_msgs is missing"),
    ],
)
def test_bad_input_is_refused(parameter, words, processes):
    if "nav2" in parameter and importlib.util.find_spec("nav2_msgs"):
        pytest.skip("Nav2 is installed")
    given = ["-p", "scenario:=small.yaml", "-p", "robots:=diff_drive", "-p", parameter]
    assert words in processes.harr("node", "driver", "upstream", "--ros-args", *given).finish(2).log
