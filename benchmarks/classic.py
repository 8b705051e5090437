"""Classic lifelong pickup and delivery: one fleet, no stations, every task of a file.

Takes scenarios such as the small warehouse of Ma et al. (2017), which does not come with this
package. Service time is the mean over all tasks. The times per step depend on the machine.
"""

import argparse
from pathlib import Path

from harr_ros.loading.scenario import load_scenario
from harr_ros.model.limits import MAX_STEP
from harr_ros.simulation.simulation import simulate


def run(site):
    def has_work(simulation):
        return simulation.simulator.state.tally.completed < len(site.tasks)

    return simulate(site, MAX_STEP, keep_going=has_work)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", type=Path, nargs="+", help="each with a task file")
    print(f"{'':20}{'policy':<12}{'service time':>14}{'last delivery':>15}{'ms a step':>11}")
    for path in parser.parse_args().scenarios:
        for policy in ("harr", "lookahead"):
            if not (site := load_scenario(path, policy=policy)).tasks:
                parser.error(f"{path}: has no task file; name one under `tasks`")
            result = run(site)
            print(
                f"{path.stem:<20}{policy:<12}{result.service_time or 0:>14.1f}{result.steps:>15}"
                f"{result.planning_ms_mean:>11.2f}"
            )


if __name__ == "__main__":
    main()
