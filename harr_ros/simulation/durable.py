"""Saves the simulator's state step by step, at a cost that does not grow with the backlog."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from harr_ros.simulation.results.payloads import Parcel
from harr_ros.simulation.simulator import SimulatorState
from harr_ros.storage.store import Store


@dataclass(slots=True)
class _OpenTask:
    parcel: Parcel
    release: float
    deadline: int


def load_state(store: Store) -> SimulatorState | None:
    state = store.take(SimulatorState, "floor")
    if state:
        for name, task in store.take_all(_OpenTask, "task/").items():
            state.checked.parcels[name] = task.parcel
            state.tally.open[name] = task.release, task.deadline
    return state


def save_state(store: Store, state: SimulatorState, changed_tasks: Iterable[str]) -> None:
    parcels, tally = state.checked.parcels, state.tally
    changes: dict[str, object] = {
        f"task/{name}": _OpenTask(parcels[name], *tally.open[name]) if name in parcels else None
        for name in changed_tasks
    }
    rest = replace(state, checked=replace(state.checked, parcels={}), tally=replace(tally, open={}))
    store.save(changes | {"floor": rest})
