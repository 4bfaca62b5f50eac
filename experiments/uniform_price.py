"""Pay-as-bid against one price for all: python -m experiments.uniform_price"""

from itertools import product

import spsim
from experiments._findings import VOLUMES, publish, totals


def main() -> None:
    rows = {
        f"{payment} {strategy}": totals(spsim.run("demo", rounds=3, payment=payment, strategy=strategy))
        for strategy, payment in product(("truthful", "best_response"), ("pay_as_bid", "uniform"))
    }
    publish("uniform-price", "Pay-as-bid against uniform, on the synthetic demo", rows, VOLUMES)


if __name__ == "__main__":
    main()
