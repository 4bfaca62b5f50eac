"""The paper's rules against the programme's, one rule at a time: python -m experiments.real_rules"""

from argparse import ArgumentParser
from typing import Any

import spsim
from experiments.findings import PANELS_OF_TOTALS, Figures, publish, totals

CASES: dict[str, dict[str, Any]] = {
    "paper": {},
    "whole MW": {"volume_step": 1, "min_volume": 5},
    "whole bids": {"volume_step": 1, "clearing": "all_or_nothing"},
    "whole bids 80% test": {"volume_step": 1, "clearing": "all_or_nothing", "delivery_test": 0.8},
    "margin deducted": {"margin_rule": "deduction"},
    "CCEE baseline": {"baseline": "ccee"},
    "brazil opportunistic": {"rules": "brazil", "delivery": "opportunistic", "suspension_failures": 0},
    "brazil": {"rules": "brazil"},
}


def outcome(case: str) -> Figures:
    return totals(spsim.run("demo", rounds="equilibrium", **CASES[case]))


def main() -> dict[str, Figures]:
    rows = {case: outcome(case) for case in CASES}
    publish("real-rules", "The rules, one at a time, on the synthetic demo", rows, PANELS_OF_TOTALS)
    return rows


if __name__ == "__main__":
    ArgumentParser(description=__doc__).parse_args()
    main()
