"""The page, live and as a replay, in headless Chromium."""

import json
import math
import re
from collections import Counter
from types import SimpleNamespace

import pytest
from helpers.battery_yard import write_yard
from helpers.browser import address_of, chromium, expect, on_screen, watched_page
from helpers.command_line import harr
from helpers.mishaps import PUT_BACK, write_mishaps
from helpers.processes import wait_for
from helpers.tiny_lanes import BEND, MARKUP, RADII, bare, simulate, with_header, write_lane_site
from helpers.tiny_site import write_site

STEPS = 150


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    with watched_page(browser, has_touch=True) as opened:
        yield opened


def write_awkward_site(folder):
    tasks = "".join(f"<b>{n},{8 * n},Presse Süd,{MARKUP}\n" for n in range(12))
    (folder / "orders.csv").write_text(f"id,release,source,destination\n{tasks}", encoding="utf-8")
    edits = ("gate:", f"'{MARKUP}':"), ("[gate]", f"['{MARKUP}']"), ("h1:", "__proto__:")
    return write_site(folder, *edits, ("rate: 0.05", "file: orders.csv"))


@pytest.fixture(scope="module")
def replay(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    trace = folder / "run.jsonl"
    harr("sim", write_awkward_site(folder), "--steps", STEPS, "--trace", trace)
    harr("view", trace)
    steps = list(map(json.loads, trace.read_text().splitlines()[1:]))
    return SimpleNamespace(url=(folder / "run.html").as_uri(), steps=steps)


def open_at(page, replay, step):
    page.goto(f"{replay.url}#{step}")
    expect(page.locator("#step")).to_have_text(str(step))


def test_the_replay_shows_what_the_trace_says_at_every_step(page, replay):
    open_at(page, replay, 0)
    frames = page.evaluate(
        """last => JSON.stringify(Array.from({length: last + 1}, (_, step) => {
            harr.source.seek(step);
            const {robots, stations, metrics} = harr.source.frame;
            return {robots, stations, metrics};
        }))""",
        STEPS,
    )
    frames, carried, counts, fills = json.loads(frames), {}, Counter(), []
    for step, frame in zip(replay.steps, frames, strict=True):
        for event in step["events"]:
            at_dock = step["robots"].get(event.get("robot")) == [5, 1]
            counts[event["kind"], at_dock] += 1
            carried[event.get("robot")] = event["task"] if event["kind"] == "load" else ""
        fills.append(counts["unload", True] - counts["load", True])
        shown = {robot["name"]: (robot["cell"], robot["payload"]) for robot in frame["robots"]}
        assert shown == {name: (at, carried.get(name, "")) for name, at in step["robots"].items()}
        assert frame["metrics"]["backlog"] == counts["release", False] - counts["unload", False]
    assert counts["unload", False] > 3
    for step, frame in enumerate(frames):
        projection = frame["stations"][0]["projection"]
        assert projection == fills[step : step + len(projection)]


def test_play_pause_speed_and_scrub(page, replay):
    open_at(page, replay, 20)
    page.keyboard.press("ArrowRight")
    expect(page.locator("#step")).to_have_text("21")
    page.locator("#scrub").fill("100")
    expect(page.locator("#step")).to_have_text("100")
    page.locator("#speed").select_option("1")
    page.get_by_label("Play").click()
    wait_for(lambda: page.evaluate("harr.source.time % 1"), "a picture between two steps")
    page.get_by_label("Pause").click()
    assert page.evaluate("[harr.source.time % 1, harr.source.speed]") == [0, 0]
    page.locator("#speed").select_option("1000")
    page.get_by_label("Play").click()
    expect(page.locator("#step")).to_have_text(str(STEPS))
    expect(page.get_by_label("Play")).to_be_visible()


def test_clicking_tells_what_a_robot_or_task_does_and_names_stay_text(page, replay):
    step, load = next((s, e) for s in replay.steps for e in s["events"] if e["kind"] == "load")
    open_at(page, replay, step["t"])
    page.mouse.click(*on_screen(page, step["robots"][load["robot"]]))
    expect(page.locator("#subject")).to_have_text(load["robot"])
    expect(page.locator("#facts")).to_contain_text(f"unloads {load['task']} at __proto__")
    page.locator("#facts button").first.click()
    expect(page.locator("#subject")).to_have_text(load["task"])
    expect(page.locator("#facts")).to_contain_text(f"Presse Süd → {MARKUP}")
    route = page.evaluate("id => harr.source.journey(id).flatMap(s => s.cells)", load["task"])
    assert (route[0], route[-1]) == ([1, 2], [9, 2]) and [5, 1] in route
    page.keyboard.press("Escape")
    expect(page.locator("#details")).to_be_hidden()
    page.locator("#scrub").fill("88")
    page.get_by_label("Filter the list").fill("<B>11")
    expect(page.locator("#rows .row")).to_have_count(1)
    page.locator("#rows .row").click()
    expect(page.locator("#facts")).to_contain_text("Waiting atPresse Süd for ")
    assert page.locator("img, #rows b, #facts b").count() == 0
    assert not re.search("<form|<dialog|api/|Bearer", page.content())


def test_a_phone_fits_the_page_and_can_pan_and_zoom(page, replay):
    page.set_viewport_size({"width": 360, "height": 740})
    open_at(page, replay, 0)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    session, (x, y) = page.context.new_cdp_session(page), on_screen(page, [5, 2])

    def gesture(*moments):
        for index, points in enumerate(moments):
            touches = [{"x": x + right, "y": y, "id": n} for n, right in enumerate(points)]
            kind = "touchMove" if index else "touchStart"
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def until_shown(cell, right):
        wait_for(lambda: on_screen(page, cell) == pytest.approx((x + right, y), abs=2))

    side = on_screen(page, [6, 2])[0] - x
    gesture([0], [20], [40])
    until_shown([5, 2], 40)
    gesture([10, 70], [-5, 85], [-20, 100])
    until_shown([6, 2], 40 + 2 * side)
    # Chromium may swallow a tap that comes straight after a gesture.
    fit, fitted = page.get_by_role("button", name="Fit"), pytest.approx((x + side, y), abs=2)
    wait_for(lambda: fit.tap() or on_screen(page, [6, 2]) == fitted)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -200)
    wait_for(lambda: on_screen(page, [6, 2])[0] > x + 1.2 * side)
    until_shown([5, 2], 0)


def test_the_live_page_follows_the_site_and_reconnects(page, processes, tmp_path):
    site = write_awkward_site(tmp_path)
    first = processes.harr("up", site, "--rate", 0.3, "--web", "--web-port", 0)
    address = address_of(first)
    page.goto(address[0])
    expect(page.locator("#status")).to_have_text("Live")
    expect(page.locator("#rows")).to_contain_text(MARKUP)
    page.get_by_role("button", name="Robots").click()
    page.locator("#rows .row", has_text="west_1").first.click()
    expect(page.locator("#facts")).to_contain_text(re.compile("unloads .* at __proto__"))
    between_cells = "[0, 1].some(n => harr.source.position(n)?.some(side => side % 1))"
    wait_for(lambda: page.evaluate(between_cells), "a robot to glide")
    first.interrupt()
    expect(page.locator("#status")).to_have_text("Reconnecting")
    processes.harr("up", write_site(tmp_path, name="next.yaml"), "--web", "--web-port", address[1])
    expect(page.locator("#name")).to_have_text("next")
    expect(page.locator("#status")).to_have_text("Live")
    expect(page.locator("#notice")).to_be_hidden()
    expect(page.locator("header button:visible")).to_have_count(0)


@pytest.fixture(scope="module")
def lane_run(tmp_path_factory):
    return simulate(write_lane_site(tmp_path_factory.mktemp("lanes")))


def open_trace(page, trace, seconds):
    harr("view", trace)
    page.goto(f"{trace.with_suffix('.html').as_uri()}#{seconds}")
    expect(page.locator("#status")).to_have_text("Replay")


@pytest.mark.parametrize("in_seconds", [False, True])
def test_a_replay_drops_aborted_payloads_and_removed_robots(page, tmp_path, in_seconds):
    open_trace(page, write_mishaps(tmp_path, in_seconds), 0)
    shown = page.evaluate(
        """() => [9, 10, 14, 15, 18].map(step => {
            harr.source.seek(step);
            harr.floor.draw(harr.source, {kind: "robot", name: "west_1"});
            const {robots: [robot], stations: [station], metrics} = harr.source.frame;
            const cell = harr.source.position(0)?.slice(0, 2).map(Math.round);
            return [cell, robot.payload, station.projection, metrics.backlog];
        })"""
    )
    assert shown == [
        [[3, 1], "", [1, 0], 3],
        [[2, 1], "", [0], 2],
        [[2, 2], "carried", [0], 2],
        [None, "", [0], 1],
        [list(PUT_BACK), "", [0], 0],
    ]
    page.locator("#scrub").fill("16")
    expect(page.locator("#rows .state")).to_have_text(["aborted"] * 3)
    expect(page.locator("#totals")).to_have_text("0 of 3 delivered")
    page.locator("#tab-robot").click()
    page.locator("#rows .row", has_text="removed").click()
    expect(page.locator("#facts")).to_contain_text("off the floor")


@pytest.mark.parametrize("header", [dict, bare])
def test_a_replay_on_lanes_has_the_poses_and_payloads_of_every_line(page, lane_run, header):
    trace, lines = lane_run
    open_trace(page, with_header(trace, f"{header.__name__}.jsonl", header), 0)
    frames = page.evaluate(
        """times => JSON.stringify(times.map(time => {
            harr.source.seek(time);
            harr.floor.draw(harr.source, {kind: "task", name: "j0"});
            return harr.source.frame.robots.map((r, n) => [r, harr.source.position(n)]);
        }))""",
        [line["time"] for line in lines],
    )
    carried, states = {}, set()
    for line, frame in zip(lines, json.loads(frames), strict=True):
        for event in line["events"]:
            carried[event.get("robot")] = event["task"] if event["kind"] == "load" else ""
        for robot, (x, y, heading) in frame:
            *at, yaw = line["poses"][robot["name"]]
            assert math.dist(at, (x / 1000, y / 1000)) < 0.035 and math.cos(heading + yaw) > 0.99
            assert line["time"] % 0.25 or robot["payload"] == carried.get(robot["name"], "")
            states.add(robot["state"])
    assert states >= {"idle", "driving", "loading", "unloading"}


def test_on_lanes_the_page_speaks_of_time_and_nodes_and_their_names_stay_text(page, lane_run):
    trace, lines = lane_run
    open_trace(page, trace, 125)
    expect(page.locator("#step")).to_have_text("0:02:05")
    delivered = page.evaluate("harr.source.frame.metrics.completed")
    assert delivered
    expect(page.locator("figure").first).to_contain_text(f"{delivered * 3600 / 125:.0f} an hour")
    page.locator("#scrub").fill("65")
    page.locator("#rows .row", has_text="j2").click()
    expect(page.locator("#facts")).to_contain_text(f"rack → {MARKUP}, released at 0:00:40")
    expect(page.locator("#rows .row", has_text="j2")).to_contain_text("25 s")
    assert not re.search(r"step|\d{4}", page.locator("main").inner_text(), re.IGNORECASE)
    page.keyboard.press("Escape")
    page.locator("#scrub").fill("0")
    for cell, text in [
        ([8000, 2000], f"{MARKUP} at [8, 2] m"),
        ([0, 5000], "c → rack, at most 0.8 m/s"),
    ]:
        page.mouse.move(*on_screen(page, cell))
        expect(page.locator("#floor")).to_have_attribute("title", text)
    assert page.locator("img").count() == 0
    line = next(x for x in lines if x["time"] > 5 and x["time"] % 1 == 0)
    page.locator("#scrub").fill(f"{line['time']:.0f}")
    page.mouse.click(*on_screen(page, [1000 * axis for axis in line["poses"]["trucks_1"][:2]]))
    expect(page.locator("#subject")).to_have_text("trucks_1")
    radii = page.evaluate(
        "harr.source.site.robots.map(r => r.radius * harr.source.site.tileMetres)"
    )
    assert radii == pytest.approx(list(RADII.values()))


def test_the_live_page_moves_vehicles_along_the_lanes(page, processes, tmp_path):
    up = processes.harr(
        "up", write_lane_site(tmp_path), "--rate", "200/h", "--web", "--web-port", 0
    )
    page.goto(address_of(up)[0])
    expect(page.locator("#rows")).to_contain_text(f"rack → {MARKUP}")
    expect(page.locator("#step")).to_have_text(re.compile(r"0:\d\d:\d\d"))
    routes = (
        "harr.source.stretches(0).flatMap(s => s.cells).map(c => c.slice(0, 2).map(Math.round))"
    )
    wait_for(lambda: [1000 * axis for axis in BEND] in page.evaluate(routes), "the bend in a route")
    facing_north = """(([x, y, heading] = []) =>
        Math.abs(x - 2000) < 50 && y > 0 && Math.sin(heading) < -0.99)(harr.source.position(0))"""
    wait_for(lambda: page.evaluate(facing_north), "a truck on the lane from b to c")


def test_a_replay_shows_chargers_and_charge(page, tmp_path):
    site = write_yard(tmp_path, chargers=1, rate=0, start=0.2)
    trace, lines = simulate(site, "25s")
    open_trace(page, trace, 20)
    known = {r: c for line in lines[:81] for r, c in line.get("charge", {}).items()}
    robot = max(known, key=known.get)
    page.locator("#tab-robot").click()
    page.locator("#rows .row", has_text="charging").click()
    expect(page.locator("#subject")).to_have_text(robot)
    expect(page.locator("#facts")).to_contain_text(f"Charge{known[robot]:.0%}")
    expect(page.locator("#legend")).to_contain_text("charger")
    green = """() => ["ground", "floor"].map(id => {
        const canvas = document.getElementById(id);
        const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return new Uint32Array(data.buffer).includes(0xff3b8514);
    })"""
    assert page.evaluate(green) == [True, True]


def test_the_live_page_says_who_charges_and_who_waits_to(page, processes, tmp_path):
    site = write_yard(tmp_path, chargers=1, rate=0, start=0.2, charge_time="1 h", standby=None)
    up = processes.harr("up", site, "--step-time", 0.05, "--web", "--web-port", 0)
    page.goto(address_of(up)[0])
    page.locator("#tab-robot").click()
    waiting = page.locator("#rows .row", has_text="for a free charger")
    expect(waiting).to_contain_text(re.compile(r"(1\d|20)%"))
    page.locator("#rows .row", has_text="charging").click()
    expect(page.locator("#facts")).to_contain_text(re.compile(r"Charge\d\d%"))
