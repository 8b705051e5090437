"""Durations and rates have units on a site with vehicles, and on no other."""

import pytest
from helpers.tiny_site import write_site

from harr_ros.errors import InputError
from harr_ros.loading.scenario import load_scenario

VEHICLE = "robots: 2", "robots: 2\n    vehicle:"
HOURLY = "rate: 0.05", "rate: 90/h"


def test_an_empty_vehicle_puts_a_grid_in_seconds(tmp_path):
    site = load_scenario(write_site(tmp_path, VEHICLE, HOURLY))
    assert (site.load_time, site.rate, len(site.vehicles)) == (4, 0.025, 4)
    assert load_scenario(write_site(tmp_path, VEHICLE, HOURLY), rate="0").rate == 0


@pytest.mark.parametrize(
    ("edits", "rate", "words"),
    [
        ([VEHICLE], None, "tasks.rate: .* a rate needs a unit"),
        ([VEHICLE, HOURLY], 0.1, "--rate: .* a rate needs a unit"),
        ([VEHICLE, HOURLY, ("places:", "load_time: 2\nplaces:")], None, "write '2 s'"),
        ([VEHICLE, HOURLY, ("places:", "load_time: 2/h\nplaces:")], None, "expected a duration"),
        ([VEHICLE, ("rate: 0.05", "rate: 5 min")], None, "expected tasks an hour"),
        ([HOURLY], None, "counts in steps"),
        ([], "90/h", "--rate: .* counts in steps"),
        ([("places:", "load_time: 2 s\nplaces:")], None, "counts in steps"),
        ([("dock: [5, 1]", "dock: [5, 1], load_time: 2")], None, "only a site with vehicles"),
    ],
)
def test_a_quantity_of_the_other_kind_is_refused_with_advice(tmp_path, edits, rate, words):
    with pytest.raises(InputError, match=words):
        load_scenario(write_site(tmp_path, *edits), rate=rate)
