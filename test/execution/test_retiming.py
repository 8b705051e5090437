"""Re-timing keeps the order of a plan, and the watchdog tells a long wait from a hopeless one."""

from dataclasses import replace

from helpers.plain_search import stepwise
from helpers.troubles import HALLS, drawn_site

from harr_ros.execution.retiming import retime
from harr_ros.execution.watchdog import Watch
from harr_ros.stations.protocol import Operation, StationState

SITE = drawn_site(HALLS, "ay")
ROADMAP = SITE.fleets["west"].roadmap
UNLOAD = Operation("u", "job0", "r1", "unload", (6, 2), 1, 3, "h1", "east")


def cells(routes, now):
    return [route.by_step() for route in retime(SITE, ROADMAP, routes, now, [], {})]


def test_lateness_passes_to_a_follower_and_to_nobody_else():
    late, follower = stepwise("r1", 0, [2, 3, 4]), stepwise("r2", 1, [1, 2, 3])
    apart = stepwise("r3", 1, [7, 8, 9])
    assert cells([late, follower, apart], 1) == [[2, 3, 4], [1, 1, 2, 3], [7, 8, 9]]


def test_a_planned_wait_absorbs_lateness_and_is_not_cut_short():
    route = stepwise("r1", 0, [1, 2, 2, 2, 2, 3])
    assert cells([route], 0) == [route.by_step()]
    assert cells([route], 2) == [[1, 2, 2, 3]]
    assert cells([route], 9) == [[1, 2, 3]]


def test_granted_cells_stay_granted():
    (route,) = retime(SITE, ROADMAP, [stepwise("r1", 0, [1, 2, 3, 4], granted=2)], 5, [], {})
    assert route.at(route.granted_until) == 3


def test_a_dock_is_entered_after_the_other_fleets_booking_ahead():
    ahead = replace(UNLOAD, id="l", robot="r4", kind="load", start=10, end=12)
    station = StationState("h1", 1, bookings=[ahead, UNLOAD])
    (route,) = retime(
        SITE, ROADMAP, [stepwise("r1", 0, [1, 2, 2, 2, 1], [UNLOAD])], 0, [station], {}
    )
    assert route.operations == [replace(UNLOAD, start=14, end=16)]
    assert route.by_step() == [1] * 14 + [2, 2, 2, 1]


def test_an_overdue_operation_is_expected_to_end_next():
    route = stepwise("r1", 1, [2, 2, 2, 1], [replace(UNLOAD, stage="granted")])
    (route,) = retime(SITE, ROADMAP, [route], 8, [], {"r1": Watch(begun=1)})
    assert (route.operations[0].end, route.by_step()) == (9, [2, 2, 1])


def first_vain_step(wait_at):
    watch = Watch()
    waits = ((now, replace(UNLOAD, start=now + wait_at(now))) for now in range(400))
    return next((now for now, o in waits if watch.waits_in_vain(o, now, 20)), None)


def test_a_wait_is_given_up_only_if_it_gets_no_shorter():
    assert first_vain_step(lambda now: 100 - now // 4) is None
    assert first_vain_step(lambda now: 5) == 61
    assert first_vain_step(lambda now: 5 + 10 * now) == 5
