"""The calls that write one small folder of each kind, on synthetic data.

To keep a release's promises, run `python -m tests.support.stored_folders tests/stored/VERSION` on it, commit the
folder and add it to `RELEASES`. The tests make the same calls on today's code. All paths are relative to that folder.
"""

import json
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

import spsim
from spsim.scenario.settings import Settings
from tests.support.public_surface import describe, describe_environments
from tests.support.stored_inputs import write_inputs

RELEASES = ("0.1.0", "084c39e")
"""The folders in `tests/stored`. The second release is named by its commit, since it kept the version number."""

RUNS = {
    "run-paper": {"scenario": "small", "rules": "paper", "rounds": "equilibrium"},
    "run-brazil": {
        "scenario": "scenario",
        "rules": "brazil",
        "strategies": {"Glass": "roth_erev"},
        "delivery_noise": 0.1,
        "seed": 5,
    },
    "run-commitment": {"scenario": "starts", "rules": "brazil", "dispatch": "commitment", "rounds": 2},
    "run-own-rules": {
        "scenario": "scenario",
        "baseline": "own_rules.py:LowestOfThree",
        "payment": "own_rules.py:Fee(share=0.1)",
        "clearing": "own_rules.py:PostedPrice",
        "allow_code": True,
    },
    "run-prices": {"scenario": "prices", "premium": 20},
}
# Whole bids have many equilibria, and a later search may find another. So this run's bids are not held.
WHOLE_BIDS = {"scenario": "small", "rules": "brazil", "rounds": "equilibrium"}
SWEEP = {"vary": {"strategy": ["q_learning", "markup(share=0.5)"]}, "seeds": 2, "workers": 1}
TOURNAMENT = {"strategies": ["roth_erev", "truthful"], "seeds": 2, "workers": 1}
COMPARE = {"updates": ["sequential", "shuffled"], "starts": 2, "max_rounds": 3, "workers": 1}
SHEET = {"bids": "run-paper/bids.csv", "cases": 4, "load_error": 0.02, "rival_error": 0.1, "risk": 0.5}
IMPORT = {
    "plants": "scenario/plants.csv",
    "load": "scenario/system.csv",
    "consumers": "scenario/consumers.csv",
}
IMPORT_PRICES = {
    "marginal_cost": "downloads/cmo.csv",
    "spot": "downloads/pld.csv",
    "meters": "downloads/meter.csv",
    "meter_unit": "MW",
    "meter_stamps": "start",
    "consumer": "Mill",
    "max_volume": 10,
    "cost": 300,
    "start": "2025-09-06",
}
ANSWERS = {
    "baseline": lambda **how: spsim.baseline("prices", "Mill", week="2025-09-13", **how),
    "advice": lambda **how: spsim.advise("prices", "Mill", lang="pt", **how),
    "backtest": lambda **how: spsim.backtest("prices", "Mill", **how),
}

# The studies use `small`, the scenario without its meters, so that their folders stay small.
RESUMABLE = {
    "run-brazil": lambda **how: spsim.run(**RUNS["run-brazil"], **how),
    "run-commitment": lambda **how: spsim.run(**RUNS["run-commitment"], **how),
    "run-own-rules": lambda **how: spsim.run(**RUNS["run-own-rules"], **how),
    "run-prices": lambda **how: spsim.run(**RUNS["run-prices"], **how),
    "run-whole-bids": lambda **how: spsim.run(**WHOLE_BIDS, **how),
    "sweep": lambda **how: spsim.sweep("small", **SWEEP, **how),
    "tournament": lambda **how: spsim.tournament("small", **TOURNAMENT, **how),
}


def stop_after_the_first(done, total):
    if done >= 1:
        raise KeyboardInterrupt


def write_folders():
    write_inputs()
    spsim.import_scenario("prices", **IMPORT_PRICES)
    for name, answer in ANSWERS.items():
        answer(out=name)
    Path("marked.csv").write_text("date,consumer,price,volume,outcome\n2025-09-15,Mill,500,10,called\n")
    spsim.settle("prices", "Mill", bids="marked.csv", out="statement")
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
        surface["environments"] = describe_environments()
    with chdir(target):
        write_folders()
        surface["settings"] = accepted_settings()
        Path("surface.json").write_text(json.dumps(surface, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
