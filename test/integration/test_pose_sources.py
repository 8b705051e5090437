"""Where the driver node takes poses from, and which of them it believes, over DDS."""

import math

import pytest
from geometry_msgs.msg import TransformStamped, Twist
from helpers.driving_desk import START, Desk, wheels
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from tf2_msgs.msg import TFMessage

from harr_ros.execution.driving.geometry import Pose
from harr_ros.nodes.common.poses import quaternion

PATH = [(0, 1), (1, 1), (2, 1), (3, 1)]


def transform(parent, child, pose, stamp=0.0):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, Time(seconds=stamp).to_msg()
    message.transform.translation.x, message.transform.translation.y = pose.point
    message.transform.rotation = quaternion(pose.yaw)
    return message


@pytest.mark.parametrize("offset", [-5, 3600])
def test_an_offset_clock_is_no_lag_but_late_odometry_stops_the_robot(processes, probe, offset):
    desk = Desk(processes, probe, robots="diff_drive")
    desk.offset, twists = offset, wheels(desk, Twist)
    desk.command(*PATH)
    desk.sees(cell=(1, 1), fault="")
    desk.delay = 2
    desk.reports("its poses have fallen 2.")
    before = desk.pose
    desk.run(3)
    assert desk.pose == before and twists[-1] == Twist()
    desk.delay = 0
    desk.sees(cell=(3, 1), fault="")


def test_poses_that_came_before_a_late_clock_do_not_make_later_ones_seem_late(processes, probe):
    desk = Desk(processes, probe, robots="diff_drive")
    desk.clock_delay = 5
    wheels(desk, Twist)
    desk.sees(cell=(0, 1), fault="")
    desk.clock_delay = 0
    desk.command(*PATH)
    desk.sees(cell=(1, 1), fault="")


def test_a_bases_own_odometry_does_not_pass_for_map_poses(processes, probe):
    desk = Desk(processes, probe, robots="diff_drive", start_timeout=1)
    desk.frame, desk.odom_origin, twists = "odom", START, wheels(desk, Twist)
    desk.command((0, 2), (0, 1), (1, 1))
    desk.reports("its poses are in the frame 'odom', not 'map'; give odom_frame: tf")
    desk.sees(fault="silent")
    desk.run(1)
    assert twists and all(twist == Twist() for twist in twists)


def test_map_poses_do_not_pass_for_odometry_from_the_start_cell(processes, probe):
    desk = Desk(processes, probe, robots="diff_drive", odom_frame="spawn", start_timeout=1)
    desk.frame = "map"
    desk.reports("in the map's frame 'map', but odom_frame is spawn")
    desk.sees(fault="silent")


@pytest.mark.parametrize("parameters", [{}, {"map_frame": "odom"}])
def test_true_poses_in_a_frame_of_another_name_are_used(processes, probe, parameters):
    desk = Desk(processes, probe, robots="diff_drive", **parameters)
    desk.frame = "odom"
    desk.sees(cell=(0, 1), fault="")
    assert ("in the frame 'odom'" in desk.driver.log) == (not parameters)


@pytest.mark.parametrize(("topic", "prefix"), [("/tf", "rob/"), ("/rob/tf", "")])
def test_poses_come_from_tf(processes, probe, topic, prefix):
    desk = Desk(processes, probe, robots="diff_drive", odom_frame="tf", correction_timeout=1)
    desk.odom_origin, twists = Pose(7.0, -3.0, 2.0), wheels(desk, Twist)
    odom, footprint, base = (prefix + name for name in ("odom", "base_footprint", "base_link"))
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    static = probe.node.create_publisher(TFMessage, f"{topic}_static", latched)
    mount = Pose(0.1, 0.0, 0.5)
    static.publish(TFMessage(transforms=[transform(footprint, base, mount)]))
    moving, localised = probe.node.create_publisher(TFMessage, topic, 10), False

    def send(pose, stamp):
        links = [transform(odom, footprint, pose.compose(mount.inverse()), stamp)]
        links += [transform("map", "other/base_link", Pose(6.5, 0.5, 0.0), stamp)]
        if localised and round(stamp * 20) % 10 == 0:
            # As from AMCL: seldom, and stamped in the future.
            links += [transform("map", odom, desk.odom_origin, stamp + 1)]
        moving.publish(TFMessage(transforms=links))

    desk.send = send
    desk.reports(f"leads up to '{odom}' but not to 'map'")
    localised = True
    desk.command(*PATH[:3])
    desk.sees(cell=(2, 1), fault="")
    assert math.dist(desk.pose.point, (2.5, 1.5)) < 0.06
    desk.delay = 2
    desk.reports("its poses have fallen 2.")
    desk.delay = 0
    desk.sees(fault="")
    desk.command(*PATH[2:], (3, 0), (2, 0), (1, 0))
    localised = False
    desk.reports(f"no map -> {odom} for over 1 s")
    desk.run_until(lambda: twists[-1] == Twist())


def test_two_robots_cannot_share_a_frame(processes):
    given = ["scenario:=small.yaml", "robots:=diff_drive", "odom_frame:=tf", "tf_topic:=/tf"]
    flags = [word for value in [*given, "base_frame:=base_link"] for word in ("-p", value)]
    driver = processes.harr("node", "driver", "upstream", "--ros-args", *flags)
    assert "would both be the frame 'base_link' on /tf" in driver.finish(2).log
