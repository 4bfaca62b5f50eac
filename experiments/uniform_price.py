"""Pay-as-bid against one price for all: python -m experiments.uniform_price"""

from argparse import ArgumentParser
from typing import Any

import spsim
from experiments.findings import PANELS_OF_TOTALS, publish, totals

BIDDERS: dict[str, dict[str, Any]] = {
    "truthful": {"strategy": "truthful"},
    "equilibrium": {"rounds": "equilibrium"},
}


def main() -> None:
    rows = {}
    for rules in ("paper", "brazil"):
        for bidders, settings in BIDDERS.items():
            for payment in ("pay_as_bid", "uniform"):
                results = spsim.run("demo", rules=rules, payment=payment, **settings)
                rows[f"{rules} {payment} {bidders}"] = totals(results)
    publish("uniform-price", "Pay-as-bid against uniform, on the synthetic demo", rows, PANELS_OF_TOTALS)


if __name__ == "__main__":
    ArgumentParser(description=__doc__).parse_args()
    main()
