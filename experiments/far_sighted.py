"""Gaming the rules over a year: python -m experiments.far_sighted [SCENARIO CONSUMER ...]

One consumer takes three ways of bidding in turn, under the programme's rules. Its rivals stay reliable, and bid
one round of best responses a week.
"""

from argparse import ArgumentParser
from collections.abc import Sequence

import spsim
from experiments.findings import Figures, publish

WEEKS = 51


class Opportunist(spsim.Strategy):
    """The best response of a consumer that delivers only what pays, whatever its `delivery` setting."""

    def bid(self, view: spsim.View) -> tuple[spsim.Bid, ...]:
        return view.reliable_on([]).best_response()

    def delivers_reliably(self, product: spsim.Product) -> bool:
        return False


WAYS: dict[str, str | type[spsim.Strategy]] = {
    "reliable": "best_response",
    "opportunistic": Opportunist,
    "far_sighted": "far_sighted",
}


def profits_in_seat(scenario: str, consumer: str) -> Figures:
    """Return the consumer's R$ under each way, and its failed and suspended days when it is far-sighted."""
    figures = {}
    for way, strategy in WAYS.items():
        bids = spsim.run(scenario, rules="brazil", weeks=WEEKS, strategies={consumer: strategy}).bids
        own = bids[bids["consumer"] == consumer]
        figures[way] = float(own["profit"].sum())
    return figures | {status: float((own["status"] == status).sum()) for status in ("failed", "suspended")}


def main(scenario: str = "demo", consumers: Sequence[str] = ("Steel", "Cement")) -> dict[str, Figures]:
    rows = {consumer: profits_in_seat(scenario, consumer) for consumer in consumers}
    publish("far-sighted", "A year's profit in the same seat", rows, {"Profit (R$)": list(WAYS)})
    return rows


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="demo")
    parser.add_argument("consumers", nargs="*", default=["Steel", "Cement"])
    main(**vars(parser.parse_args()))
