"""A simulated site in one process, whose parts each keep a store on disk and restart from it."""

import gc

from harr_ros.execution.fleet import FleetState
from harr_ros.execution.ordered import OrderedFleet
from harr_ros.planning.policies.setup import make_tokens, serving_order
from harr_ros.simulation.durable import load_state, save_state
from harr_ros.simulation.simulator import SimulatorState
from harr_ros.simulation.vehicle_simulator import make_simulator
from harr_ros.stations.durable import DurableManager
from harr_ros.stations.manager import StationManager
from harr_ros.stations.protocol import StepNews
from harr_ros.stations.reports import vetted
from harr_ros.storage.store import Store


class StoredSite:
    """The nodes save after each change. To save just before a restart stores the same, faster."""

    def __init__(self, scenario, disturbances, folder):
        self.scenario, self._disturbances, self._folder = scenario, disturbances, folder
        self.parts = ["manager", "simulator", *serving_order(scenario)]
        self.fleets, self._stores, self._changed_tasks = {}, {}, set()
        for part in self.parts:
            self._start(part)

    def tick(self):
        simulator = self.simulator
        news = StepNews() if simulator.state.phase else self.manager.open_step(*simulator.opening())
        self._changed_tasks.update(simulator.record(news))
        seen = ((fleet, simulator.observe(name)) for name, fleet in self.fleets.items())
        simulator.execute(
            [fleet.step(observations) for fleet, observations in seen if observations]
        )

    def sync(self, report):
        report, mistakes = vetted(self.manager, report)
        assert not mistakes, mistakes
        return self.manager.sync(report)

    def reserve(self, operations):
        return self.manager.reserve(operations)

    def save(self, part):
        if part == "manager":
            self.durable.save()
        elif part == "simulator":
            save_state(self._stores[part], self.simulator.state, self._changed_tasks)
            self._changed_tasks.clear()
        else:
            self._stores[part].save({"fleet": self.fleets[part].state()})

    def restart(self, part):
        self.save(part)
        self._stores[part].close()
        if part == "manager":
            # A process would be gone before the next began. Two at once would double the memory.
            del self.manager, self.durable
            gc.collect()
        self._start(part)

    def close(self):
        for part, store in self._stores.items():
            self.save(part)
            store.close()

    def _start(self, part):
        scenario = self.scenario
        store = self._stores[part] = Store(self._folder, part, scenario.name)
        if part == "manager":
            self.manager = StationManager(scenario, ordered=True)
            self.durable = DurableManager(self.manager, store)
        elif part == "simulator":
            state = load_state(store) or SimulatorState.initial(scenario, 0)
            self.simulator = make_simulator(scenario, state, self._disturbances)
        else:
            token = make_tokens(scenario, ordered=True)[part]
            self.fleets[part] = OrderedFleet(scenario, part, self, token)
            if state := store.take(FleetState, "fleet"):
                self.fleets[part].restore(state)
