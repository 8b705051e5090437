"""The operator's console in headless Chromium, on two running sites that the tests share."""

import os
import re
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace
from urllib.parse import quote

import pytest
from helpers.battery_yard import write_yard
from helpers.browser import address_of, chromium, expect, on_screen, watched_page
from helpers.processes import Processes, wait_for
from helpers.requests import TOKEN, call
from helpers.tiny_lanes import MARKUP
from helpers.tiny_site import write_site

LAPTOP = {"viewport": {"width": 1366, "height": 768}}
TABLET = {"viewport": {"width": 820, "height": 1180}, "has_touch": True, "is_mobile": True}
STATION = "<b>h1"
IN_METRES = f"""\
coordinates: metres
places:
  Presse Süd: [1.5, 2.5]
  '{MARKUP}': [3.5, 0.5]
  store: [7.5, 0.5]
  gate: [9.5, 2.5]
fleets:
  west: {{robots: 2, parking: [[0.5, 4.5], [0.5, 0.5]], sources: [Presse Süd]}}
  east: {{robots: 1, parking: [[10.5, 4.5]], destinations: [gate]}}
stations:
  {STATION}: {{dock: [5.5, 3.5]}}
"""


@contextmanager
def running(scenario, *words):
    processes = Processes(scenario.parent, f"console_{os.getpid()}_{scenario.stem}")
    (scenario.parent / "token").write_text(TOKEN)
    web = "--web", "--web-port", 0, "--web-token-file", "token"
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("ROS_HOME", str(scenario.parent / "ros"))
            address = address_of(processes.harr("up", scenario, "--step-time", 0.05, *web, *words))
        ask = partial(call, int(address[1]))
        wait_for(lambda: ask("GET", "/api/site").status == 200, "the manager")
        yield SimpleNamespace(
            url=address[0],
            get=lambda route: ask("GET", f"/api/{route}").json,
            post=lambda route, **body: ask("POST", f"/api/{route}", body),
        )
    finally:
        processes.end_all()


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """Its positions are metres, and east_1 never moves."""
    path = write_site(tmp_path_factory.mktemp("grid"))
    path.write_text(path.read_text("utf-8").partition("places:")[0] + IN_METRES, "utf-8")
    with running(path, "--stall", "east_1:0") as site:
        yield site


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser, grid):
    with watched_page(browser, **LAPTOP) as opened:
        opened.goto(grid.url)
        expect(opened.locator("#status")).to_have_text("Live")
        # Once zoomed, the floor stays put as problems come and go.
        opened.locator("#zoom-out").click()
        yield opened


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def sign_in(page, token=TOKEN):
    expect(page.locator("#sign-in")).to_be_visible()
    page.locator("#sign-in").press("Enter")
    page.keyboard.type(token)
    page.keyboard.press("Enter")
    expect(page.locator("#new-order" if token == TOKEN else "#token-refusal")).to_be_visible()


def agree(page, question):
    expect(page.locator("#question")).to_have_text(question)
    page.locator("#go-on").click()


def problem(page, text):
    return page.locator("#problem-rows li:not([data-gone])", has_text=text)


def test_a_viewer_sees_commands_and_searches_and_only_the_token_brings_buttons(page, grid):
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    grid.post("site/close", stations=[STATION])
    # The news leaves out what is not yet released, so only a search finds this.
    grid.post("tasks", id="<i>a & b/c", source=[2.5, 1.5], destination=MARKUP, release=10**6)
    closed = problem(page, "out of service")
    expect(closed.locator("code")).to_have_text(re.compile(f"harr site open .* '{STATION}'"))
    page.get_by_label("Filter the list").fill("<I>A & B/")
    page.locator("#rows .row", has_text=f"[2.5, 1.5] m → {MARKUP}").click()
    expect(page.locator("#facts")).to_contain_text("not yet released")
    page.locator("#state").select_option("done")
    expect(page.locator("#more")).to_have_text("Nothing matches.")
    expect(page.locator(".act:visible")).to_have_count(0)

    for wrong in ("not the token", "tøkęn"):
        sign_in(page, wrong)
        expect(page.locator("#token-refusal")).to_have_text("That is not this site's token.")
        page.keyboard.press("Escape")
    sign_in(page)
    button(page, "Cancel task").click()
    agree(page, "Cancel task <i>a & b/c?")
    expect(page.locator("#subject-state")).to_have_text("cancelled")
    assert page.locator("img, i, #problem-rows b b, dialog b").count() == 0
    page.reload()
    button(closed, f"Open station {STATION}").click()
    wait_for(lambda: not grid.get("site")["closures"]["stations"])
    assert not [url for url in urls if TOKEN in url]
    assert page.evaluate("[localStorage.length, document.cookie]") == [0, ""]

    page.evaluate("sessionStorage.setItem('harr-token', 'since changed')")
    button(page, "Pause").click()
    expect(page.locator("#outcome")).to_contain_text("the token is missing or wrong")
    expect(page.locator("#sign-in")).to_be_visible()
    assert page.evaluate("sessionStorage.length") == 0 and not grid.get("site")["paused"]


def test_two_clicks_make_an_order_and_a_lost_answer_makes_no_second(page, grid):
    sign_in(page)
    button(page, "New order").click()
    for cell in ([3, 1], [5, 1]):
        page.mouse.click(*on_screen(page, cell))
    page.keyboard.press("Enter")
    expect(page.locator("#order-refusal")).to_contain_text(f"is the dock of {STATION}; choose")
    page.mouse.click(*on_screen(page, [3, 4]))
    page.get_by_label("Priority").fill("3")
    page.get_by_label("Due in steps").fill("500")
    task = page.get_by_label("Id", exact=True).input_value()

    page.route("**/api/tasks", lambda route: route.fetch() and route.abort(), times=1)
    button(page, "Submit").click()
    expect(page.locator("#order-refusal")).to_contain_text("did not answer")
    page.locator("#rows .row", has_text=task).get_by_text("done").wait_for()
    button(page, "Submit").click()
    expect(page.locator("#outcome")).to_contain_text(f"{task} was accepted before")
    (found,) = grid.get("tasks?search=web-")["tasks"]
    assert (found["source"], found["destination_name"], found["priority"]) == ([3, 1], MARKUP, 3)
    assert 0 < found["deadline"] - found["release"] <= 500
    assert page.get_by_label("Id", exact=True).input_value() not in ("", task)


def test_the_keyboard_alone_pauses_and_closes_a_cell_and_escape_does_nothing(page, grid):
    def closed():
        return [place["position"] for place in grid.get("site")["closures"]["places"]]

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    sign_in(page)
    press("Tab", "Enter")
    expect(page.locator("#status")).to_have_text("Paused")
    expect(button(page, "Resume")).to_be_enabled()
    press("Tab", "Enter")
    expect(page.locator("#status")).to_have_text("Live")
    button(page, "Places").press("Enter")
    press("Tab")
    page.keyboard.type("4.5, 0.5")
    expect(page.locator("#rows .row")).to_have_count(1)
    press("Tab", "Enter")
    expect(button(page, "Close cell")).to_be_visible()
    press("Tab", "Tab", "Tab")
    for refusal in ("Escape", "Enter"):
        press("Enter")
        expect(page.locator("#question")).to_be_visible()
        press(refusal)
        expect(button(page, "Close cell")).to_be_focused()
        assert not closed()
    press("Enter", "Tab", "Enter")
    expect(page.locator("#subject-state")).to_have_text("closed")
    assert closed() == [[4.5, 0.5]]
    press("Escape", "Tab", "Enter")
    wait_for(lambda: not closed())


def test_keys_that_come_before_the_next_picture_reach_what_was_typed_and_selected(page):
    sign_in(page)
    page.evaluate("() => { harr.draw = () => {}; }")
    button(page, "Places").press("Enter")
    page.keyboard.press("Tab")
    page.keyboard.type("4.5, 0.5")
    for key in ("Tab", "Enter", "Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    assert page.locator("#question").text_content() == "Close cell 4.5,0.5?"


def test_a_cure_stays_under_the_pointer_when_its_problem_ends(page, grid):
    sign_in(page)
    page.mouse.click(*on_screen(page, [5, 1]))
    button(page, "Close station").click()
    agree(page, f"Close station {STATION}?")
    cure = button(page.locator("#problems"), f"Open station {STATION}")
    cure.hover()
    place = cure.bounding_box()
    grid.post("site/open", stations=[STATION])
    expect(cure).to_be_disabled()
    assert cure.bounding_box() == place
    page.locator("#name").hover()
    expect(cure).to_have_count(0)


def test_a_stuck_robot_is_removed_and_let_back_and_its_task_aborted(page, grid):
    sign_in(page)
    grid.post("tasks", id="late", source="store", destination="gate")
    button(problem(page, "robot east_1:"), "Remove robot east_1").click()
    expect(page.locator("#about")).to_contain_text("stuck")
    agree(page, "Remove robot east_1?")
    wait_for(lambda: page.evaluate("!harr.source.position(2)"), "east_1 to leave the picture")
    page.locator("#rows .row", has_text="late").click()
    button(page, "Abort task").click()
    agree(page, "Abort task late?")
    expect(page.locator("#subject-state")).to_have_text("aborted")
    expect(page.locator("#facts")).to_contain_text(grid.get("tasks/late")["reason"])
    button(page, "Robots").click()
    button(page.locator("#rows"), "Let back robot east_1").click()
    wait_for(lambda: page.evaluate("harr.source.position(2)"), "east_1 to be drawn")
    assert not grid.get("site")["closures"]["removed"]


def test_an_answer_to_a_doubt_asks_first_and_its_refusal_is_shown(page):
    """Simulated robots have no doubts, so one is put into the news."""
    fixes = [
        {"action": action, "target": "west/7", "condition": MARKUP, "command": "harr new"}
        for action in ("done", "not_done", "constructor")
    ]
    doubt = {"node": "west/driver", "subject": MARKUP, "text": MARKUP, "fixes": fixes}

    def add_doubt(route):
        news = route.fetch().json()
        news["posts"]["problems"] = {"problems": [doubt]}
        route.fulfill(json=news)

    sign_in(page)
    page.route("**/news?*", add_doubt)
    expect(problem(page, MARKUP).locator("code")).to_have_text("harr new")
    for words, done in (("It happened", True), ("It did not happen", False)):
        button(problem(page, MARKUP), words).click()
        with page.expect_request("**/api/resolve") as sent:
            agree(page, f"Tell the site that {words.lower()}?")
        assert sent.value.post_data_json == {"question": "west/7", "done": done}
        expect(page.locator("#outcome")).to_contain_text(f"{words}: no question is open")
    assert page.locator("img").count() == 0
    page.unroute_all(behavior="ignoreErrors")


def test_on_a_tablet_a_closed_lane_holds_an_order_up_until_it_is_opened(browser, tmp_path):
    yard = write_yard(tmp_path, robots=1, rate=0, start=0.9)
    with running(yard) as site, watched_page(browser, **TABLET) as page:

        def tap(x, y):
            page.touchscreen.tap(*on_screen(page, [1000 * x, 1000 * y]))

        page.goto(site.url)
        sign_in(page)
        assert page.evaluate("document.documentElement.scrollWidth") == 820
        tap(6, 3)
        button(page, "Close lane").tap()
        expect(page.locator("#warning")).not_to_contain_text("too short")
        agree(page, "Close lane b → c?")
        expect(page.locator("#subject-state")).to_have_text("closed")
        (stop,) = site.get("site")["closures"]["places"]
        assert not stop["place"] and stop["position"][0] == 6 and 0 < stop["position"][1] < 6

        button(page, "New order").tap()
        page.get_by_label("Id", exact=True).fill("job 1")
        page.get_by_label("Due in minutes").fill("10")
        tap(8, 6)
        tap(0, 8)
        button(page, "Submit").tap()
        expect(page.locator("#outcome")).to_contain_text("job 1 is accepted")
        began = site.get("site")["step"]
        wait_for(lambda: site.get("site")["step"] > began + 20)
        task = site.get(f"tasks/{quote('job 1')}")
        assert (task["state"], task["source_name"]) == ("waiting", "rack")
        assert 10 < task["deadline"] - task["release"] <= 600

        button(page, "Places").tap()
        expect(page.locator("#rows .act")).to_have_count(1)
        button(page, "Open lane b → c").tap()
        button(page, "Tasks").tap()
        page.get_by_label("Filter the list").fill("job")
        expect(page.locator("#rows .row")).to_contain_text(re.compile("done.*rack → line"))
        button(page, "Robots").tap()
        page.locator("#rows .row").tap()
        button(page, "Charge").tap()
        expect(page.locator("#outcome")).to_contain_text("and then charges")
        button(page, "Close robot").tap()
        agree(page, "Close robot carts_1?")
        wait_for(lambda: site.get("site")["closures"]["robots"] == ["carts_1"])
