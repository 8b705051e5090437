"""A fleet judges from the stations' bookings when the next fleet can collect a payload."""

import pytest
from helpers import SITES

from harr_ros.loading.scenario import load_scenario
from harr_ros.planning.policies.lookahead.backoff import Backoff
from harr_ros.planning.policies.lookahead.forecast import Forecast
from harr_ros.planning.policies.lookahead.lines import Lines
from harr_ros.planning.policies.lookahead.matching import Matcher
from harr_ros.simulation.simulation import Simulation
from harr_ros.stations.protocol import FleetView, Offer, Operation, StationState

SITE = load_scenario(SITES / "warehouse-0.yaml", rate=0)
ROBOTS = list(SITE.fleets["downstream"].robots)
CORNER = (33, 24)


def forecast_for(robots, destination=CORNER, *, remembered=True):
    """Each of some robots is to load at h1, ten steps after the one before."""
    planner = Simulation(SITE).fleets["upstream"].planner
    forecast, dock = Forecast(planner), SITE.stations["h1"].dock
    offers = [Offer(robot, SITE.sources[0], destination, 0, 600) for robot in robots]
    planner.learn(FleetView(offers=offers if remembered else []), frozenset())
    forecast.advance()
    stations = [StationState(name, len(ROBOTS)) for name in SITE.stations]
    stations[0].payloads = list(robots)
    stations[0].bookings = [
        Operation(robot, robot, robot, "load", dock, 20 + 10 * n, 22 + 10 * n, "h1")
        for n, robot in enumerate(robots)
    ]
    planner.learn(FleetView(stations=stations), frozenset())
    forecast.advance()
    return planner, forecast


def test_the_first_robot_to_deliver_is_the_first_back_at_each_dock():
    _, forecast = forecast_for(ROBOTS)
    distance = SITE.fleets["downstream"].roadmap.distance
    free = 22 + distance(SITE.stations["h1"].dock, CORNER) + SITE.unload_time
    for name, station in SITE.stations.items():
        assert forecast.collection(name) == free + distance(CORNER, station.dock)


@pytest.mark.parametrize(
    ("robots", "destination", "remembered"),
    [(ROBOTS[1:], CORNER, True), (ROBOTS, CORNER, False), (ROBOTS, SITE.sources[1], True)],
    ids=["a robot has no booking", "after a restart", "no delivery of that fleet"],
)
def test_a_robot_of_which_too_little_is_known_is_ready(robots, destination, remembered):
    _, forecast = forecast_for(robots, destination, remembered=remembered)
    assert {forecast.collection(name) for name in SITE.stations} == {0}


@pytest.mark.parametrize(("robots", "station"), [(ROBOTS[1:], "h3"), (ROBOTS, "h4")])
def test_a_payload_goes_to_the_dock_from_which_it_can_be_collected_sooner(robots, station):
    planner, forecast = forecast_for(robots)
    offer = Offer("job", (14, 17), (20, 20), 0, 600)
    matcher = Matcher(planner, Lines(planner), forecast)
    (match,) = matcher.match(list(planner.routes()), [offer], Backoff(planner))
    assert match.leg.target.station == station
