"""Pay-as-bid against one price for all: python -m experiments.uniform_price"""

from argparse import ArgumentParser

import spsim
from experiments.findings import PANELS_OF_TOTALS, publish, totals


def main() -> None:
    rows = {}
    for strategy in ("truthful", "best_response"):
        for payment in ("pay_as_bid", "uniform"):
            results = spsim.run("demo", rounds=3, payment=payment, strategy=strategy)
            rows[f"{payment} {strategy}"] = totals(results)
    publish("uniform-price", "Pay-as-bid against uniform, on the synthetic demo", rows, PANELS_OF_TOTALS)


if __name__ == "__main__":
    ArgumentParser(description=__doc__).parse_args()
    main()
