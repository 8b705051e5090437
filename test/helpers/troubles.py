"""A site whose operator, network and processes misbehave at random, for property tests."""

import pickle
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from random import Random

from harr_ros.errors import InputError
from harr_ros.execution.edits import fit_fleet
from harr_ros.execution.fleet import TimedFleet
from harr_ros.execution.ordered import OrderedFleet
from harr_ros.loading.scenario import build_scenario
from harr_ros.model.outline import Outline
from harr_ros.model.scenario import Task
from harr_ros.planning.policies.setup import make_tokens, serving_order
from harr_ros.simulation.arrivals import Arrivals
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.edits import fit_floor
from harr_ros.simulation.simulator import SimulatorState
from harr_ros.simulation.vehicle_simulator import make_simulator
from harr_ros.stations.control import Control
from harr_ros.stations.durable import DurableManager
from harr_ros.stations.manager import StationManager
from harr_ros.stations.protocol import ManagerAway, StepNews
from harr_ros.stations.reports import vetted
from harr_ros.storage.codec import decode, encode
from helpers import SITES
from helpers.random_sites import random_site

POLICIES = ["lookahead", "harr"]

HALLS = """
    1.2.3.@.4.5.6
    ......@......
    .a....D....y.
    ......@......
    .b....D....z.
    ......@......
    .c..d.@......
"""


class Killed(Exception):
    """A planner's process ends in the middle of a step."""


class Disk:
    """A store in memory, which outlives whoever uses it."""

    def __init__(self):
        self._records = {}

    def take(self, kind, key):
        return decode(kind, self._records[key]) if key in self._records else None

    def take_all(self, kind, prefix):
        keys = (key for key in self._records if key.startswith(prefix))
        return {key.removeprefix(prefix): self.take(kind, key) for key in keys}

    def save(self, changes):
        for key, value in changes.items():
            if value is None:
                self._records.pop(key, None)
            else:
                self._records[key] = encode(value)


def drawn_site(picture, tasks, *, policy=None, capacity=1):
    """Build a site from a picture, and tasks written as "ab" for one from place a to place b.

    Digits are robots r1 to r9 on their parking. A `D` is a dock, with fleet west to its left and
    fleet east to its right. A `P` is spare parking for west. Other letters are places.
    """
    rows = picture.split()
    marks = [(mark, (x, y)) for y, row in enumerate(rows) for x, mark in enumerate(row)]
    docks, cells = [cell for mark, cell in marks if mark == "D"], dict(marks)
    spec = {"grid": re.sub(r"\w", ".", "\n".join(rows)), "fleets": {}}
    for mark in sorted(filter(str.isdigit, cells)):
        side = "east" if docks and cells[mark][0] > docks[0][0] else "west"
        fleet = spec["fleets"].setdefault(side, {"robots": [], "parking": []})
        fleet["robots"].append({"name": f"r{mark}", "start": list(cells[mark])})
        fleet["parking"].append(list(cells[mark]))
    spec["fleets"]["west"]["parking"] += [list(cell) for mark, cell in marks if mark == "P"]
    spec["stations"] = {
        f"h{n}": {"dock": list(dock), "capacity": capacity} for n, dock in enumerate(docks, 1)
    }
    scenario = build_scenario(spec, name="drawn", folder=SITES, policy=policy, seed=0)
    orders = (Task(f"job{n}", 0, cells[a], cells[b]) for n, (a, b) in enumerate(tasks.split()))
    return replace(scenario, tasks=tuple(orders))


def mixed_site(seed, policy):
    """Return a random site: one way or two, and a chain if the policy can serve one."""
    fleets = 2 + seed % 3 if policy == "lookahead" else 2
    return random_site(seed, policy=policy, fleets=fleets, two_way=seed % 2, tasks=12, period=100)


class Link:
    """One fleet's way to the manager. A call may fail before or after it takes effect."""

    def __init__(self, site, fleet):
        self._site, self._fleet = site, fleet

    def __getattr__(self, method):
        def call(argument):
            if self._fleet in self._site.cut_off:
                raise ManagerAway
            self._site.maybe_fail()
            if method == "sync":
                argument, mistakes = vetted(self._site.manager, argument)
                assert not mistakes
            reply = getattr(self._site.manager, method)(argument)
            self._site.maybe_fail()
            return reply

        return call


class Site:
    """Like Simulation, with every part within reach.

    With a `pace` the robots are like real ones: they make that many moves in a step, and the
    manager hears of their work only from their fleet.
    """

    def __init__(self, scenario, disturbances=None, *, ordered=True, pace=0):
        self.scenario, self.ordered, self._pace = scenario, ordered, pace
        self.random = Random(scenario.seed)
        self.manager = StationManager(scenario, ordered=ordered)
        self._disk, self._edited = Disk(), None
        self._durable = DurableManager(self.manager, self._disk)
        state = SimulatorState.initial(scenario, 0)
        self._disturbances = disturbances or Disturbances()
        self.simulator = make_simulator(scenario, state, self._disturbances)
        self.cells, self.tally = state.cells, state.tally
        self.cut_off, self.faults, self.frozen = set(), {}, set()
        self.failures = {ManagerAway: 0.0, Killed: 0.0}
        self.fleets = {name: self._start(name) for name in serving_order(scenario)}
        self.commands = {}
        self._saved, self._begun, self._arrivals = {}, {}, Arrivals(scenario)
        self._open_step()

    @property
    def step(self):
        return self.simulator.state.step

    @property
    def control(self):
        return Control(self.manager)

    def task(self, name):
        return self.manager.ledger.get(name)

    def fleet_of(self, robot):
        return self.fleets[self.manager.bookings.fleet_of[robot]]

    def advance(self, steps=1):
        end = self.step + steps
        while self.step < end:
            commands = list(filter(None, map(self._ask, self.fleets)))
            before = self.commands
            self.commands = {c.name: c for fleet in commands for c in fleet.robots}
            if self.ordered:
                self.commands = before | self.commands
                self._check_grants(before)
            for command in self.commands.values() if self._pace else ():
                command.operations = [self._on_floor_clock(o) for o in command.operations]
            for fleet in commands:
                fleet.robots = [c for c in fleet.robots if c.name not in self.frozen]
            self.simulator.execute(commands)
            self._open_step()

    def until(self, condition, limit=4000):
        for _ in range(limit):
            if result := condition():
                return result
            self.advance()
        raise AssertionError(f"still waiting at step {self.step}, with {sorted(self.tally.open)}")

    def finish(self):
        """Deliver every task, and check that the manager's books then match the empty floor."""
        self.until(lambda: self.tally.released >= len(self.scenario.tasks) and not self.tally.open)
        self.until(lambda: not self.manager.bookings.operations, 200)
        counts = self.manager.ledger.counts
        assert counts["cancelled"] == self.tally.cancelled
        # A payload may be delivered just before its fleet hears of the abort.
        assert counts["done"] <= self.tally.completed
        assert counts["done"] + counts["aborted"] == self.tally.completed + self.tally.aborted
        assert not any(station.payloads for station in self.manager.bookings.stations.values())

    def maybe_fail(self):
        for failure, chance in self.failures.items():
            if chance and self.random.random() < chance:
                raise failure

    def restart_fleet(self, name):
        self.fleets[name] = self._start(name)
        if name in self._saved:
            self.fleets[name].restore(pickle.loads(self._saved[name]))

    def restart_manager(self, edited_from=None):
        self._durable.save()
        self.manager = StationManager(self.scenario, ordered=self.ordered)
        self._durable = DurableManager(self.manager, self._disk, edited_from)

    def edit(self, scenario):
        """Restart every node with another scenario, in the midst of the next step's opening."""
        self._edited = scenario
        while self._edited:
            self.advance()

    def _restart_edited(self):
        state, outline = self.simulator.state, Outline.of(self.scenario)
        if self.random.random() < 0.5:
            self.manager.open_step(*self.simulator.opening())
        self.scenario, self._edited, self.commands = self._edited, None, {}
        self.restart_manager(outline)
        news = self.manager.open_step(*self.simulator.opening())
        fit_floor(self.scenario, state, outline, self.ordered, news.ignored)
        self.cells = state.cells
        self.simulator = make_simulator(self.scenario, state, self._disturbances)
        for name, saved in self._saved.items():
            self._saved[name] = pickle.dumps(
                fit_fleet(self.scenario, name, pickle.loads(saved), outline)
            )
            self.restart_fleet(name)

    def restart_simulator(self):
        """Vehicles get new executors, and go on from a standstill."""
        self.simulator = make_simulator(self.scenario, self.simulator.state, self._disturbances)
        self.simulator.state.done = []
        self.simulator.record(StepNews())

    def silence(self, fleet):
        self.cut_off.add(fleet)
        self.manager.silent.add(fleet)
        self.manager.reassess()

    def displace(self, robot, cell):
        """Pick a robot up and set it down elsewhere."""
        self.cells[robot] = self.simulator.state.checked.cells[robot] = cell
        self.simulator.state.checked.settled[robot] = self.step

    def meddle(self):
        """Do one thing that an operator might."""
        random, scenario, control = self.random, self.scenario, self.control
        fleet = random.choice(list(scenario.fleets.values()))
        cells = fleet.roadmap.cells()
        match random.randrange(11):
            case 0 if scenario.stations:
                control.set_in_service(False, stations=[random.choice(list(scenario.stations))])
            case 1:
                control.set_in_service(False, robots=[random.choice(list(fleet.robots))])
            case 2 | 3:
                control.set_in_service(False, cells=random.sample(cells, random.randint(1, 4)))
            case 4 if self.ordered:
                control.pause(not self.manager.closures.paused)
            case 5 | 6:
                assigned = [t.id for t in self.manager.ledger if t.state == "assigned"]
                with suppress(InputError):
                    control.cancel(random.choice(assigned or ["job0"]))
            case 7:
                self.reopen()
            case 8 | 9:
                if moving := list(self.manager.ledger.moving):
                    control.abort(random.choice(moving))
            case 10:
                control.remove([random.choice(list(fleet.robots))])

    def reopen(self):
        closed = self.manager.closures
        self.control.pause(False)
        robots = closed.robots + closed.removed
        if closed.stations or robots or closed.cells:
            self.control.set_in_service(
                True, stations=closed.stations, robots=robots, cells=closed.cells
            )

    def _check_grants(self, before):
        present = [robot for fleet in self.fleets.values() for robot in fleet.planner.present()]
        owners = Counter(cell for robot in present for cell in self.commands[robot].path)
        assert max(owners.values(), default=1) == 1, "a cell is granted to two robots"
        closures = self.manager.closures
        for fleet in self.fleets.values():
            for robot in fleet.planner.present():
                path, old = (
                    self.commands[robot].path,
                    before[robot].path if before else self.commands[robot].path,
                )
                assert path[0] not in old or {*old[old.index(path[0]) :]} <= {*path}
                if fresh := set(path[1:]) - set(old):
                    if fleet.connected:
                        assert not closures.paused and fresh.isdisjoint(closures.cells)
                    else:
                        assert fresh.isdisjoint(self.scenario.station_at)

    def _start(self, name):
        token = make_tokens(self.scenario, ordered=self.ordered)[name]
        kind = OrderedFleet if self.ordered else TimedFleet
        return kind(self.scenario, name, Link(self, name), token)

    def _ask(self, name):
        if not (observations := self.simulator.observe(name)):
            return None
        observations.step //= self._pace or 1
        for robot in observations.robots:
            # Nobody can keep clear of a robot that is put back on the floor and never seen.
            fleet = self.fleets[name]
            if robot.name in fleet.token.routes or robot.name in self.frozen:
                robot.fault = self.faults.get(robot.name) or robot.fault
        while True:
            try:
                commands = self.fleets[name].step(observations)
            except Killed:
                self.restart_fleet(name)
            except ManagerAway:
                assert not self.ordered
            else:
                self._saved[name] = pickle.dumps(self.fleets[name].state())
                return commands

    def _on_floor_clock(self, operation):
        start = self._begun.setdefault(operation.id, self.step)
        return replace(operation, start=start, end=start + operation.end - operation.start)

    def _open_step(self):
        if self._edited and not self.simulator.state.phase:
            self._restart_edited()
        if self.simulator.state.phase:
            news = StepNews()
        elif not self._pace:
            news = self.manager.open_step(*self.simulator.opening())
        elif self.step % self._pace:
            news = StepNews()
        else:
            step = self.step // self._pace
            news = self.manager.open_step(step, self._arrivals.at(step), [])
        self.simulator.record(news)


def suffer(
    site, steps, *, meddling=0.0, away=0.0, kills=0.0, partitions=0.0, strays=0.0, silences=0.0
):
    """Run with each trouble at its chance a step or call. Then end them, and deliver all."""
    random = site.random
    site.failures = {ManagerAway: away, Killed: kills}
    for _ in range(steps):
        if random.random() < meddling:
            site.meddle()
        if random.random() < kills:
            site.restart_manager()
        if site.scenario.vehicles and random.random() < kills:
            site.restart_simulator()
        if random.random() < partitions:
            fleet = random.choice(list(site.fleets))
            if fleet not in site.cut_off:
                site.cut_off.add(fleet)
            elif random.random() < 0.5:
                site.silence(fleet)
            else:
                site.cut_off.remove(fleet)
        if random.random() < strays:
            _displace_any(site)
        if random.random() < silences:
            robot = random.choice(list(site.cells))
            site.faults[robot] = "" if site.faults.get(robot) else "silent"
        site.advance()
    site.failures, site.faults, site.cut_off = {}, {}, set()
    site.reopen()
    site.finish()


def _displace_any(site):
    """Move a robot that is handling no payload to a cell that nobody has been granted."""
    fleet = site.random.choice(list(site.scenario.fleets.values()))
    robot = site.random.choice(list(fleet.robots))
    taken = {cell for command in site.commands.values() for cell in command.path}
    taken |= {*site.cells.values(), *site.scenario.station_at}
    is_busy = site.fleet_of(robot).watches[robot].withdrawn or robot in site.simulator.state.removed
    if site.commands and not (site.commands[robot].operations or is_busy):
        site.displace(robot, site.random.choice(sorted(set(fleet.roadmap.cells()) - taken)))
