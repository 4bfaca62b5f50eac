"""The calls that write one small folder of each kind, on synthetic data.

To keep a release's promises, run `python -m tests.support.stored_folders tests/stored/VERSION` on it, and commit
the folder. The tests make the same calls on today's code. All paths are relative to that folder.
"""

import json
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

import pandas as pd

import spsim
from spsim.scenario.settings import Settings
from tests.support.public_surface import describe

SETTINGS = """\
format = 1
description = "Synthetic: three consumers, two weeks and a block of two hours."

[[products]]
start_hour = 18
hours = 2
days = ["tue", "thu"]
"""
CONSUMERS = """\
consumer,max_volume,linear_cost,quadratic_cost
Aço,20,150,1.5
Glass,12,220,0
=Paper,8,90,4
"""
PLANTS = "plant,cost,capacity\nBase,100,400\nGas,450,80\nOil,900,200\n"

RUNS = {
    "run-paper": {"scenario": "small", "rules": "paper", "rounds": "equilibrium"},
    "run-brazil": {
        "scenario": "scenario",
        "rules": "brazil",
        "strategies": {"Glass": "roth_erev"},
        "delivery_noise": 0.1,
        "seed": 5,
    },
}
SWEEP = {"vary": {"strategy": ["q_learning", "markup(share=0.5)"]}, "seeds": 2, "workers": 1}
TOURNAMENT = {"strategies": ["roth_erev", "truthful"], "seeds": 2, "workers": 1}
COMPARE = {"updates": ["sequential", "shuffled"], "starts": 2, "max_rounds": 3, "workers": 1}
SHEET = {"bids": "run-paper/bids.csv", "cases": 4, "load_error": 0.02, "rival_error": 0.1, "risk": 0.5}
IMPORT = {
    "plants": "scenario/plants.csv",
    "load": "scenario/system.csv",
    "consumers": "scenario/consumers.csv",
}

# The studies use `small`, the scenario without its meters, so that their folders stay small.
RESUMABLE = {
    "run-brazil": lambda **how: spsim.run(**RUNS["run-brazil"], **how),
    "sweep": lambda **how: spsim.sweep("small", **SWEEP, **how),
    "tournament": lambda **how: spsim.tournament("small", **TOURNAMENT, **how),
}


def write_scenario(folder, *, metered):
    folder.mkdir()
    (folder / "scenario.toml").write_text(SETTINGS, encoding="utf-8")
    (folder / "consumers.csv").write_text(CONSUMERS, encoding="utf-8")
    (folder / "plants.csv").write_text(PLANTS, encoding="utf-8")
    hours = pd.date_range("2025-09-06", "2025-09-19 23:00", freq="h")
    system = pd.DataFrame({"time": hours, "load": 380 + 6 * hours.hour + hours.day})
    system.to_csv(folder / "system.csv", index=False, date_format="%Y-%m-%d %H:%M")
    if metered:
        # September's baseline comes from July.
        hours = pd.date_range("2025-07-01", "2025-09-19 23:00", freq="h")
        loads = pd.DataFrame({"time": hours, "consumer": "Aço", "load": 25 + hours.day % 5})
        loads.to_csv(folder / "loads.csv", index=False, date_format="%Y-%m-%d %H:%M")


def stop_after_the_first(done, total):
    if done >= 1:
        raise KeyboardInterrupt


def write_folders():
    write_scenario(Path("scenario"), metered=True)
    write_scenario(Path("small"), metered=False)
    spsim.run(**RUNS["run-paper"], out="run-paper")
    for name, make in RESUMABLE.items():
        make(out=name)
        with suppress(KeyboardInterrupt):
            make(out=f"unfinished-{name}", progress=stop_after_the_first)
    spsim.compare("small", **COMPARE).save("compare")
    spsim.bid("small", "Glass", **SHEET, out="bid-sheet")
    spsim.import_scenario("imported", **IMPORT)
    # A report holds megabytes of Plotly, and is made again from the other files.
    for report in Path().glob("*/report.html"):
        report.unlink()


def accepted_settings():
    """For each setting, the values that a run takes among its default, its listed choices and a few others."""
    accepted = {}
    for section in Settings.model_json_schema()["$defs"].values():
        for name, schema in section.get("properties", {}).items():
            values = [schema.get("default")]
            for kind in schema.get("anyOf", [schema]):
                values += [kind.get("const"), *kind.get("enum", [])]
                values += {"integer": [1], "number": [0.5], "boolean": [True, False]}.get(
                    kind.get("type"), []
                )
            for value in values:
                if value is not None and value not in accepted.get(name, []):
                    with suppress(spsim.InputError):
                        spsim.MarketModel("small", **{name: value})
                        accepted.setdefault(name, []).append(value)
    return accepted


def main(target):
    setup_file = Path(spsim.__file__).parents[1] / "setup.cfg"
    Path(target).mkdir()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        surface = describe(setup_file)
    with chdir(target):
        write_folders()
        surface["settings"] = accepted_settings()
        Path("surface.json").write_text(json.dumps(surface, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
