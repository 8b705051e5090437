"""The Nav2 adapter, against a real action server that behaves as Nav2's controller server does."""

import os
import sys
from zlib import crc32

import networkx as nx
import pytest
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped
from helpers import TESTS
from helpers.driving_desk import LANES, Desk, fill_pose
from helpers.nav2_rig import SOURCES, TOLERANCE, Controller, build_action, load_action
from rclpy.parameter import Parameter

from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.grid_tracker import USUAL_RADIUS_IN_CELLS
from harr_ros.loading.scenario import load_scenario
from harr_ros.nodes.common.base import LATCHED
from harr_ros.resources import config_file

ROW = [(0, 1), (1, 1), (2, 1), (3, 1)]


@pytest.fixture
def start(processes, probe, pytestconfig, monkeypatch):
    version = crc32(repr([SOURCES, sys.prefix, sys.version]).encode())
    build_action(folder := pytestconfig.cache.mkdir(f"action-{version}"))
    monkeypatch.setenv("HARR_TEST_ACTION", str(folder))
    monkeypatch.setenv("PYTHONPATH", str(TESTS), prepend=os.pathsep)

    controllers = []

    def start(**parameters):
        # An earlier test's server stays in the graph until its goals are garbage-collected.
        parameters["action"] = f"/{processes.namespace}/follow_path"
        parameters.setdefault("controller_server", f"/{processes.namespace}/controller_server")
        desk = Desk(processes, probe, robots="helpers.nav2_rig:TrackingRobot", **parameters)
        desk.odom_origin = Pose(7.0, -3.0, 2.0)
        amcl = probe.node.create_publisher(PoseWithCovarianceStamped, "/rob/amcl_pose", LATCHED)
        amcl.publish(fill_pose(PoseWithCovarianceStamped(), desk.pose, desk.now))
        controllers.append(controller := Controller(desk, load_action()))
        desk.sees(cell=desk.start, fault="")
        return desk, controller, amcl

    yield start
    for controller in controllers:
        controller.node.destroy_node()


def test_a_longer_run_preempts_and_every_stop_cancels(start):
    desk, controller, amcl = start(controller_id="Straight", action_timeout=1000)
    controller.start()
    controller.tolerance = -1
    desk.command(*ROW[:2])
    desk.run_until(lambda: desk.pose.x > 1)
    desk.command(*ROW, (3, 0))
    desk.run_until(lambda: len(controller.goals) == 2)
    controller.tolerance = 0.03
    desk.sees(cell=(3, 0), fault="")
    assert controller.endings == ["abort", "succeed", "succeed"]
    first, longer, after_corner = (
        [p.pose.position for p in g.path.poses] for g in controller.goals
    )
    assert (first[0].x, first[-1].x, longer[-1].x) == pytest.approx((0.5, 1.5, 3.5))
    assert longer[0].x > 0.6
    assert [point.y for point in first + longer] == pytest.approx([1.5] * len(first + longer))
    assert [point.x for point in after_corner] == pytest.approx([3.5] * len(after_corner))
    goal = controller.goals[0]
    assert (goal.controller_id, goal.path.header.frame_id) == ("Straight", "map")
    headers = [part.header for g in controller.goals for part in (g.path, *g.path.poses)]
    assert {(h.frame_id, h.stamp.sec, h.stamp.nanosec) for h in headers} == {("map", 0, 0)}

    def cancels(cause):
        desk.command((3, 0), (2, 0))
        desk.run_until(lambda: controller.busy)
        controller.endings.clear()
        cause()
        desk.probe.spin_until(lambda: desk.on_tick() or controller.endings)
        return controller.endings == ["canceled"]

    def restart():
        desk.driver.crash()
        desk.command((3, 0), (2, 0), halt=True)
        desk.start_driver()
        desk.run_until(lambda: controller.endings)
        amcl.publish(fill_pose(PoseWithCovarianceStamped(), desk.pose, desk.now))
        # The robot must not be moved until the new driver has matched this fix to its odometry.
        desk.observations.clear()
        desk.sees(cell=(3, 0), fault="")

    def halt():
        desk.command((3, 0), (2, 0), halt=True)
        desk.run_until(lambda: controller.endings)

    controller.tolerance = -1
    assert cancels(halt)
    assert cancels(restart)
    desk.world.poses["rob"] = Pose(3.4, 2.5, 0.0)
    assert cancels(desk.driver.interrupt)


def test_it_recovers_from_every_way_that_a_goal_can_fail(start):
    desk, controller, _ = start(action_timeout=2)
    desk.command(*ROW[:2])
    desk.reports("is not there")
    controller.active = False
    controller.start()
    desk.reports("rejected the goal")
    desk.sees(fault="failed")
    controller.active = True
    desk.sees(cell=(1, 1), fault="")

    cycle = desk.on_tick
    desk.command(*ROW[1:3])
    desk.on_tick = lambda: controller.busy and controller.end("abort", error_msg="No progress")
    desk.reports("aborted the goal: No progress")
    desk.on_tick = lambda: None
    desk.reports("has said nothing of the goal")
    desk.on_tick = cycle
    desk.sees(cell=(2, 1), fault="")

    desk.command(*ROW[2:])
    desk.run_until(lambda: controller.busy)
    controller.crash()
    controller.tolerance = 0.3
    controller.start()
    desk.reports("partly outside the cell")
    desk.sees(cell=(2, 1))
    controller.tolerance = 0.03
    desk.sees(cell=(3, 1), fault="")


def test_the_cause_is_named_when_a_robot_keeps_stopping_short(start):
    desk, controller, _ = start(action_timeout=1000)
    controller.start()
    controller.tolerance = 0.25
    desk.command(*ROW[:2])
    desk.reports("is 0.03 m, which is tight enough, so Nav2 and the driver disagree")
    controller.node.set_parameters([Parameter(TOLERANCE, value=0.25)])
    desk.reports("controller_server is 0.25 m; set it well below the 0.2 m")
    assert "robot rob: keeps stopping" in desk.driver.log
    controller.tolerance = 0.03
    desk.sees(cell=(1, 1), fault="")


def test_the_likely_cause_is_named_when_the_tolerance_cannot_be_read(start):
    desk, controller, _ = start(action_timeout=1000, controller_server="/elsewhere")
    controller.start()
    controller.tolerance = 0.25
    desk.command(*ROW[:2])
    desk.reports("xy_goal_tolerance could not be read from /elsewhere; set it well below")


def test_on_lanes_it_stops_at_bends_and_drives_a_slow_lane_only_slowly(start, processes):
    topic = f"/{processes.namespace}/speed_limit"
    desk, controller, _ = start(text=LANES, action_timeout=1000, speed_limit_topic=topic)
    lanes = desk.scenario.floor
    there = nx.shortest_path(nx.DiGraph(list(lanes.moves)), desk.start, lanes.cells["end"])
    controller.start()
    desk.command(*there)
    desk.reports(f"nothing listens on {topic}")
    assert desk.pose.point == pytest.approx((2.0, 1.5), abs=0.04)
    controller.obey_limits(topic)
    desk.sees(cell=there[-1], fault="")
    ends = [goal.path.poses[-1].pose.position for goal in controller.goals]
    assert [(round(end.x, 3), round(end.y, 3)) for end in ends] == [(2, 1.5), (2, 2.5), (3, 2.5)]
    assert controller.speed == 0.25

    desk.command(*reversed(there))
    desk.run_until(lambda: desk.pose.x < 1.5)
    assert controller.speed == 0.5
    controller.tolerance = 0.25
    desk.reports("beyond its tolerance")


@pytest.mark.parametrize("name", ["small.yaml", "two_fleet.yaml", "three_fleet.yaml"])
def test_the_shipped_parameters_keep_a_robot_within_the_shipped_cells(name):
    (section,) = yaml.safe_load(config_file("nav2_controller.yaml").read_text()).values()
    server = section["ros__parameters"]
    (checker,) = (server[plugin] for plugin in server["goal_checker_plugins"])
    (controller,) = (server[plugin] for plugin in server["controller_plugins"])
    room = load_scenario(config_file(name)).grid.cell_size * (0.5 - USUAL_RADIUS_IN_CELLS)
    assert checker["xy_goal_tolerance"] <= room / 2
    assert controller["use_rotate_to_heading"]
    askew = controller["lookahead_dist"] * controller["rotate_to_heading_min_angle"]
    assert askew <= room / 2
    # Nav2 refuses a whole number where it expects a fraction.
    assert int not in {type(v) for part in (server, checker, controller) for v in part.values()}
