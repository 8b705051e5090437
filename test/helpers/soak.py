"""Shifts on a plant with a spell of troubles each hour, and an account of every order."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from random import Random

import yaml

from harr_ros.errors import InputError
from harr_ros.execution.battery_status import battery_problems
from harr_ros.execution.status import robot_problems
from harr_ros.loading.scenario import build_scenario
from harr_ros.model.scenario import Task
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.vehicle import TICK
from harr_ros.stations.control import Control
from harr_ros.stations.ledger import ENDED
from helpers import SITES
from helpers.stored_site import StoredSite

HOUR = 3600
LONGEST_TROUBLE = 900
"""Seconds. Troubles begin within as long of the full hour, so a spell lasts twice that at most."""
BOUND = 2 * LONGEST_TROUBLE + 1800
"""An order may wait out a whole spell, and then a whole charge."""
ORDERS_AN_HOUR = (40, 85, 60)
"""In the three shifts of a day. The peak is 70% of what lanes-0 delivers with batteries."""
BATTERY = {"range": 6000, "charge_time": "30 min", "standby": "20 h", "start": 0.6}
CLOSURES = ("station", "node", "charger", "robot")
TROUBLES = (*CLOSURES, "pause", "removal", "stall", "charge", "cancel", "abort", "restart")


def charged_plant(name, chargers):
    """Each fleet's chargers are the first of its bays that have no other use."""
    spec = yaml.safe_load((SITES / f"{name}.yaml").read_text())
    for label, fleet in spec["fleets"].items() if chargers else ():
        used = {*fleet["parking"], *fleet.get("sources", ()), *fleet.get("destinations", ())}
        bays = [n for n in spec["lanes"]["nodes"] if n[0] == label[0] and n.endswith("_bay")]
        fleet["chargers"] = [bay for bay in bays if bay not in used][:chargers]
        fleet["vehicle"]["battery"] = BATTERY
    return spec


def soak_plant(name="lanes-0", seed=0, policy=None):
    return build_scenario(charged_plant(name, 2), name=name, folder=SITES, policy=policy, seed=seed)


@dataclass(frozen=True)
class Stalls(Disturbances):
    robots: set[str] = field(default_factory=set)

    def stalled(self, step):
        return set(self.robots)


@dataclass
class Order:
    task: Task
    placed: int
    fates: set[str] = field(default_factory=set)
    """The ends that the vehicles' work and the operator's actions have given it."""
    carrier: str = ""
    set_down: float = -1
    """When its carrier unloaded it."""


class Account:
    """Knows each order from the floor and the operator alone, and holds the manager to that."""

    def __init__(self):
        self.open, self.counts, self.longest_wait = {}, Counter(), 0

    def place(self, task, now):
        self.open[task.id] = Order(task, now)
        self.counts["placed"] += 1

    def handled(self, operation, now):
        if not (order := self.open.get(operation.task)):
            return
        assert "done" not in order.fates, f"{operation.task} is moved after its delivery"
        order.carrier, order.set_down = operation.robot, now if operation.kind == "unload" else -1
        if operation.kind == "unload" and operation.cell == order.task.destination:
            order.fates.add("done")

    def left_floor(self, robots, now):
        """An unload of this very tick is unconfirmed, and so counts as not made."""
        for order in self.open.values():
            if order.carrier in robots and order.set_down in (-1, now):
                order.fates.add("aborted")

    def ended(self, event, now):
        order = self.open.pop(event.id, None)
        assert order, f"{event.id} ends twice"
        assert event.state in order.fates, f"{event.id} is {event.state}, and not {order.fates}"
        self.counts[event.state] += 1
        self.longest_wait = max(self.longest_wait, now - order.placed)


class Soak:
    """Raises an error as soon as a rule is broken or the account differs from the books."""

    def __init__(self, scenario, folder, delay=0.02):
        """Orders repeat the trips of the scenario's tasks, or go between any of its places."""
        trips = [(task.source, task.destination) for task in scenario.tasks]
        self._trips = trips or list(product(scenario.sources, scenario.destinations))
        self.scenario = replace(scenario, tasks=(), rate=0.0)
        self._stalls = Stalls(delay)
        self.site = StoredSite(self.scenario, self._stalls, folder)
        self.account, self.troubles, self.lowest_charge = Account(), Counter(), 1.0
        self.log = []
        """What was done in the latest spell."""
        self._random, self._heard, self._agenda = Random(scenario.seed), 0, {}

    @property
    def now(self):
        return self.site.simulator.state.step

    @property
    def control(self):
        return Control(self.site.manager)

    def hour(self, troubles, kinds=TROUBLES):
        self.plan_orders(ORDERS_AN_HOUR[self.now // (8 * HOUR) % 3], HOUR)
        self.plan_troubles(troubles, LONGEST_TROUBLE, kinds)
        self.run(HOUR)
        for part in self.site.parts:
            self.site.save(part)

    def plan_orders(self, count, seconds):
        for _ in range(count):
            self._after(self._random.uniform(0, seconds), self._order)

    def plan_troubles(self, count, longest, kinds=TROUBLES):
        """Each begins within `longest` seconds, and lasts that long at most."""
        random, self.log = self._random, []
        for _ in range(count):
            # Short troubles end while the site is still reacting to them.
            lasts = longest ** random.random() ** 0.5
            self._after(random.uniform(0, longest), self._trouble, random.choice(kinds), lasts)

    def finish(self):
        """Deliver what is open. Then the books and the floor must both be empty."""
        while (self.account.open or self._agenda) and self.longest_wait() <= BOUND:
            self.run(10)
        self.run(60)
        assert not self.account.open, f"never ended: {list(self.account.open)}"
        manager = self.site.manager
        assert not (manager.ledger.unfinished or manager.bookings.operations)
        assert not any(station.payloads for station in manager.bookings.stations.values())
        assert not self.site.simulator.state.checked.parcels

    def _after(self, seconds, action, *arguments):
        time = self.site.simulator.state.time + seconds // TICK * TICK
        self._agenda.setdefault(time, []).append(partial(action, *arguments))

    def run(self, seconds):
        site, account = self.site, self.account
        for _ in range(round(seconds / TICK)):
            for action in self._agenda.pop(site.simulator.state.time, ()):
                action()
            if removed := site.manager.closures.removed:
                account.left_floor(removed, site.simulator.state.time)
            site.tick()
            state, events = site.simulator.state, site.durable.events
            for event in events.after(self._heard) if events.latest > self._heard else ():
                self._heard = event.sequence
                if event.state in ENDED:
                    account.ended(event, state.step)
            for operation in state.done:
                account.handled(operation, state.time)
            self.lowest_charge = min(self.lowest_charge, *state.charges.values())

    def longest_wait(self):
        waiting = (self.now - order.placed for order in self.account.open.values())
        return max([self.account.longest_wait, *waiting])

    def faults(self):
        """Return what is wrong, at a time when all troubles are long over."""
        faults = {}
        if self.longest_wait() > BOUND:
            faults["orders"] = f"one has waited {self.longest_wait()} s"
        if not self.lowest_charge:
            faults["batteries"] = "one has run flat"
        for fleet in self.site.fleets.values():
            faults |= robot_problems(fleet, {}) | battery_problems(fleet.planner)
            faults |= {r: "has not come back" for r in fleet.robots if r not in fleet.token.routes}
        return faults

    def _order(self):
        task = Task(f"order {self.account.counts['placed']}", 0, *self._random.choice(self._trips))
        self.control.submit(task)
        self.account.place(task, self.now)

    def _trouble(self, kind, lasts):
        random, scenario = self._random, self.scenario
        fleet = random.choice(list(scenario.fleets.values()))
        choices = {
            "station": scenario.stations,
            "node": fleet.roadmap.cells(),
            "charger": fleet.chargers,
            "pause": ["site"],
            "cancel": self.account.open,
            "abort": self.account.open,
            "restart": self.site.parts,
        }.get(kind, fleet.robots)
        if not choices:
            return
        target = random.choice(list(choices))
        # It may be too late to end an order.
        with suppress(InputError if kind in ("cancel", "abort") else ()):
            self._set(kind, target, True)
            self.troubles[kind] += 1
        if kind not in ("cancel", "abort", "restart"):
            self._after(max(lasts, TICK), self._set, kind, target, False)

    def _set(self, kind, target, on):
        control = self.control
        self.log.append(
            f"{self.site.simulator.state.time} s: {kind}, {target}" + ", over" * (not on)
        )
        match kind:
            case "cancel" | "abort":
                getattr(control, kind)(target)
                self.account.open[target].fates.add("aborted" if kind == "abort" else "cancelled")
            case "restart":
                self.site.restart(target)
            case "pause":
                control.pause(on)
            case "stall":
                (self._stalls.robots.add if on else self._stalls.robots.discard)(target)
            case "removal" if on:
                control.remove([target])
                self.account.left_floor([target], self.site.simulator.state.time)
            case "charge" if on:
                control.send_to_charge([target])
            case _:
                what = {"station": "stations", "node": "cells", "charger": "cells"}
                control.set_in_service(not on, **{what.get(kind, "robots"): [target]})
