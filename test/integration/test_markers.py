"""What RViz is given: the map, the markers and the configuration."""

import math

import pytest
import yaml
from helpers.tiny_lanes import BEND, RADII, write_lane_site
from nav_msgs.msg import OccupancyGrid
from visualization_msgs.msg import Marker, MarkerArray

from harr_ros import msg
from harr_ros.loading.scenario import load_scenario
from harr_ros.nodes.display.rviz import fitted_config

SCENARIO = """
map: floor.yaml
cell_size: 0.5
fleets:
  left: {robots: 2, parking: [[0, 0], [0, 4]]}
  right: {robots: 1, parking: [[10, 0]]}
stations:
  hatch: {dock: [5, 1], capacity: 2}
tasks: {file: orders.csv}
"""
ROWS = [".....#.....", "...........", ".....#.....", ".....#..#..", ".....#....."]


@pytest.fixture
def tilted_site(tmp_path):
    pixels = " ".join("0" if cell == "#" else "254" for row in ROWS for cell in row)
    (tmp_path / "floor.pgm").write_text(f"P2 11 5 255 {pixels}\n")
    (tmp_path / "floor.yaml").write_text(
        "{image: floor.pgm, resolution: 0.5, origin: [-3, 7, 0.6], negate: 0, "
        "occupied_thresh: 0.65, free_thresh: 0.2}"
    )
    (tmp_path / "orders.csv").write_text(
        "id,release,source_x,source_y,destination_x,destination_y\na,0,2,3,9,4\nb,0,2,3,9,2\n"
    )
    (tmp_path / "site.yaml").write_text(SCENARIO)
    return tmp_path / "site.yaml"


def in_map_frame(pose, x, y):
    yaw = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
    cos, sin = math.cos(yaw), math.sin(yaw)
    return pose.position.x + cos * x - sin * y, pose.position.y + sin * x + cos * y


def test_a_late_subscriber_sees_the_whole_site_in_its_place(tilted_site, processes, probe):
    grid = load_scenario(tilted_site).grid
    processes.harr("up", tilted_site, "--step-time", 1000)
    plans = probe.listen(msg.Plans, "left/plans")
    probe.spin_until(lambda: plans and any(plan.operations for plan in plans[-1].plans))

    maps, arrays = probe.listen(OccupancyGrid, "map"), probe.listen(MarkerArray, "markers")

    def cells(name):
        shown = {m.ns: m for array in arrays for m in array.markers}.get(name, Marker())
        return [grid.cell_at(*in_map_frame(shown.pose, p.x, p.y)) for p in shown.points]

    wanted = ["left/paths", "left/region", "right/robots", "payloads"]
    probe.spin_until(lambda: maps and all(map(cells, wanted)))
    info, seen = maps[0].info, {}
    for index, value in enumerate(maps[0].data):
        up, right = ((n + 0.5) * info.resolution for n in divmod(index, info.width))
        seen[grid.cell_at(*in_map_frame(info.origin, right, up))] = value
    assert seen == {(x, y): 100 * (ROWS[y][x] == "#") for x in range(11) for y in range(5)}
    assert cells("left/robots") == [(0, 0), (0, 4)]
    assert cells("docks") == [(5, 1)]
    assert cells("payloads") == [(2, 3), (2, 3)]
    assert {(2, 3), (5, 1)} <= set(cells("left/paths"))

    markers = [marker for array in arrays for marker in array.markers]
    assert "hatch 0/2" in [marker.text for marker in markers]
    assert {marker.header.frame_id for marker in markers} == {maps[0].header.frame_id} == {"map"}
    corners = next(marker.points for marker in markers if marker.ns == "left/region")
    area = sum(
        abs((b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y)) / 2
        for a, b, c in zip(corners[::3], corners[1::3], corners[2::3], strict=True)
    )
    assert area == pytest.approx(26 * 0.5**2)
    for array in arrays:
        assert len({(marker.ns, marker.id) for marker in array.markers}) == len(array.markers)


def test_rviz_opens_on_the_middle_of_the_floor_in_any_namespace(tilted_site):
    grid = load_scenario(tilted_site).grid
    manager = yaml.safe_load(fitted_config(grid, "hall").read_text())["Visualization Manager"]
    view = manager["Views"]["Current"]
    assert grid.cell_at(view["X"], view["Y"]) == (5, 2)
    assert manager["Global Options"]["Fixed Frame"] == "hall"
    topics = [display["Topic"] for display in manager["Displays"]]
    assert [topic["Value"] for topic in topics] == ["map", "markers"]
    assert {topic["Durability Policy"] for topic in topics} == {"Transient Local"}


def test_lanes_and_vehicles_are_drawn_true_to_size(tmp_path, processes, probe):
    processes.harr("up", write_lane_site(tmp_path), "--rate", "100/h", "--step-time", 0.02)
    arrays, poses = probe.listen(MarkerArray, "markers"), probe.listen(msg.Poses, "trucks/poses")
    plans, metrics = probe.listen(msg.Plans, "trucks/plans"), probe.listen(msg.Metrics, "metrics")

    def markers(name):
        return [marker for array in arrays for marker in array.markers if marker.ns == name]

    def points(name):
        return [(round(p.x, 3), round(p.y, 3)) for m in markers(name) for p in m.points]

    def is_true(body):
        at, turn = body.pose.position, body.pose.orientation
        shown = at.x, at.y, 2 * math.atan2(turn.z, turn.w)
        return any(math.dist(shown, (*p.x, *p.y, *p.yaw)) < 1e-6 for p in poses if p.y[0] > 0)

    probe.spin_until(
        lambda: (
            metrics
            and metrics[-1].throughput
            and markers("trucks/lanes")
            and BEND in points("trucks/paths")
            and any(map(is_true, markers("trucks/robots")))
        )
    )
    assert BEND in points("trucks/lanes") and (8, 2) in points("carts/lanes")
    assert points("unused_lanes") == [(-7, 9), (11, 9)] and not points("carts/directions")
    tip, left, right = [(x, y) for x, y in points("trucks/directions") if abs(y + 2) < 0.5][:3]
    assert tip[0] > left[0] == right[0]
    for robot, radius in RADII.items():
        assert markers(f"{robot[:-2]}/robots")[-1].scale.x == 2 * radius
    busy = [plan for message in plans for plan in message.plans if plan.operations]
    stops = [
        (p, n, o)
        for p in busy
        for n, o in zip(p.stops, p.operations, strict=True)
        if o.stage == "booked"
    ]
    assert stops
    for plan, stop, operation in stops:
        assert (1000 * plan.way_x[stop], 1000 * plan.way_y[stop]) == (
            operation.cell.x,
            operation.cell.y,
        )
    latest = metrics[-1]
    assert latest.tasks_per_hour == pytest.approx(3600 * latest.throughput)
    assert latest.service_seconds == latest.service_time > 0


def test_rviz_opens_on_all_the_lanes_and_expects_no_map(tmp_path):
    floor = load_scenario(write_lane_site(tmp_path)).floor
    manager = yaml.safe_load(fitted_config(floor, "map").read_text())["Visualization Manager"]
    view = manager["Views"]["Current"]
    assert (view["X"], view["Y"]) == (2, 3.5) and 600 < 18 * view["Scale"] < 850
    assert [display["Topic"]["Value"] for display in manager["Displays"]] == ["markers"]
