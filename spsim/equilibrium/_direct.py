"""The direct search: pure equilibria nearly always have one common price, and few prices can be it."""

import numpy as np

from spsim._arrays import Floats, Ints
from spsim.bidding._game import Game
from spsim.market._bids import Bids


def common_price_bids(game: Game) -> Bids:
    """Candidates for every day: at each price, the volumes that consumers want to deliver, then their maxima.

    A consumer that is just priced out bids one tick higher, where it holds the others' price down.
    """
    day, price = _common_prices(game)
    above = game.week.rules.grid.floor(price, shift=1)
    everyone = range(len(game.bidders))
    wanted = np.column_stack([game.wanted_volume(who, day, price) for who in everyone])
    most = np.array([bidder.consumer.max_volume for bidder in game.bidders])
    cost = game.week.rules.grid.floor(np.array([bidder.consumer.linear_cost for bidder in game.bidders]))
    allowed = np.column_stack([bidder.may_bid[day] for bidder in game.bidders])
    threat = (wanted == 0) & (cost == price[:, None]) & allowed
    prices = np.where(threat, above[:, None], price[:, None] * (wanted > 0))
    volumes = [np.where(threat, most, volume) for volume in (wanted, most * (wanted > 0))]
    return Bids.stack([Bids(day, prices, volume) for volume in volumes])


def _common_prices(game: Game) -> tuple[Ints, Floats]:
    """Each step's value that the volume on offer can reach, each linear cost among those, and zero."""
    consumers = [bidder.consumer for bidder in game.bidders]
    offered = sum(consumer.max_volume for consumer in consumers)
    costs = game.week.rules.grid.floor(np.array([consumer.linear_cost for consumer in consumers]))
    prices = []
    for auction in game.week.auctions:
        steps = auction.step_prices(offered)
        between = (costs >= steps.min(initial=np.inf)) & (costs < steps.max(initial=0))
        prices.append(np.unique([*steps, *costs[between], 0])[::-1])
    return np.repeat(np.arange(len(prices)), list(map(len, prices))), np.concatenate(prices)
