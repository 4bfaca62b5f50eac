"""Pay-as-bid against one price for all: python -m experiments.uniform_price"""

from argparse import ArgumentParser
from typing import Any

import spsim
from experiments.findings import PANELS_OF_TOTALS, Figures, publish, totals

BIDDERS: dict[str, dict[str, Any]] = {
    "truthful": {"strategy": "truthful"},
    "equilibrium": {"rounds": "equilibrium"},
}


def outcome(rules: str, payment: str, bidders: str) -> Figures:
    return totals(spsim.run("demo", rules=rules, payment=payment, **BIDDERS[bidders]))


def main() -> dict[str, Figures]:
    rows = {}
    for rules in ("paper", "brazil"):
        for bidders in BIDDERS:
            for payment in ("pay_as_bid", "uniform"):
                rows[f"{rules} {payment} {bidders}"] = outcome(rules, payment, bidders)
    publish("uniform-price", "Pay-as-bid against uniform, on the synthetic demo", rows, PANELS_OF_TOTALS)
    return rows


if __name__ == "__main__":
    ArgumentParser(description=__doc__).parse_args()
    main()
