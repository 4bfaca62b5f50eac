"""What a process costs in time, as a ratio to `max_energy` in its place, on the synthetic `demo`.

    python -m experiments.process_speed [WEEKS]

Seconds are of CPU, and include CBC's.
"""

import argparse
import os
from typing import Any

import pandas as pd

import spsim

_CONSUMER = "Chlorine"
_MWH = 150


class Energy(spsim.Process):
    """The same limit as `max_energy`."""

    def build(self, problem: Any, cut: Any) -> None:
        problem += sum(cut.values()) <= _MWH


def cpu_seconds(scenario: spsim.Scenario, **settings: Any) -> float:
    before = sum(os.times()[:4])
    spsim.run(scenario, **settings)
    return sum(os.times()[:4]) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weeks", type=int, nargs="?", default=12)
    demo = spsim.Scenario.read("demo").replace(weeks=parser.parse_args().weeks)
    max_energy = demo.consumers["consumer"].map({_CONSUMER: _MWH})
    limited = demo.replace(consumers=demo.consumers.assign(max_energy=max_energy))
    processes = {
        "the same limit": Energy,
        "battery": f"battery(capacity={_MWH})",
        "product_store": "product_store",
    }

    cpu_seconds(limited, weeks=1)  # It loads the libraries.
    seconds = {"max_energy": cpu_seconds(limited)}
    for name, process in processes.items():
        seconds[name] = cpu_seconds(demo, processes={_CONSUMER: process})
    table = pd.DataFrame({"seconds": seconds})
    print(table.assign(times_max_energy=table["seconds"] / seconds["max_energy"]).round(1).to_string())


if __name__ == "__main__":
    main()
