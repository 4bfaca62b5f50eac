"""Does the update rule change what is paid over a year? python -m experiments.update_rules SCENARIO"""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import spsim

OUT = Path("results/update-rules")
PRESETS = ("paper", "brazil")


def study(scenario: str, rules: str, **settings: Any) -> spsim.Study:
    """Follow the four update rules through all the weeks of a scenario's data, under one preset."""
    whole_data: dict[str, Any] = {"weeks": spsim.MarketModel(scenario).weeks}
    return spsim.compare(scenario, rules=rules, **whole_data | settings)


def main(scenario: str) -> dict[str, spsim.Study]:
    studies = {}
    for rules in PRESETS:
        studies[rules] = study(scenario, rules)
        studies[rules].save(OUT / rules, overwrite=True)
        print(f"{rules}: {studies[rules].finding}")
    print(f"Tables and charts are in {OUT}")
    return studies


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("scenario", help="a scenario with a year of data")
    main(parser.parse_args().scenario)
