"""The searches' quick best responses are those of the auction itself."""

import numpy as np
import pytest

from spsim.apps.commands.one_week import week_of
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.verification import Tolerance
from spsim.equilibrium.whole.market import WholeBidMarket
from spsim.market.bids import Bids


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("brazil", {}),
        ("demo", {"rules": "brazil"}),
        ("demo", {"rules": "brazil", "delivery": "opportunistic", "price_tick": 5}),
        ("paper-quadratic", {"clearing": "all_or_nothing"}),
    ],
)
def test_where_ties_are_common_and_loads_have_every_decimal(name, settings):
    scenario, index = week_of(name, None, None, settings)
    game = scenario.game(scenario.week(index))
    rng = np.random.default_rng(0)
    game = game.with_week(game.week.with_load(game.week.load * rng.normal(1, 0.001)), game.spot)
    empty = Bids.none(len(game.week.dates), len(game.bidders))
    market = WholeBidMarket(Problem(game=game, tolerance=Tolerance(), players=[0], opening=empty))
    assert market.has_exact_table

    step = np.array([auction.step_prices(np.inf).max() for auction in game.week.auctions])
    price = (step[:, None] - 20 * rng.integers(0, 3, empty.price.shape)).clip(0).round(2)
    volume = np.column_stack([rng.choice(volumes[:2], len(step)) for volumes in market.volumes])
    bids = Bids(day=empty.day, price=price, volume=np.where(game.largest_volume > 0, volume, 0))
    for consumer in filter(market.is_quick, range(len(game.bidders))):
        quick = market.evaluate_exactly(consumer, bids)
        curves = [
            auction.residual(consumer, prices, np.where(np.arange(len(mw)) == consumer, 0, mw), "actual")
            for auction, prices, mw in zip(game.week.auctions, bids.price, bids.volume)
        ]
        best = game.best_response(consumer, bids.day, curves)
        assert quick.cleared.tolist() == game.week.clear(bids).cleared[:, consumer].tolist()
        np.testing.assert_allclose(quick.best, best, rtol=1e-12)
