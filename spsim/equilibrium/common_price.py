"""The direct search: pure equilibria nearly always have one common price, and few prices can be it."""

from collections.abc import Sequence

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats, Ints
from spsim.bidding.game import Game
from spsim.market.bids import Bids


def common_price_bids(game: Game, days: Sequence[int], *, bluffing: bool = False) -> Bids:
    """Candidates for these days. At each price: the volumes that consumers want to deliver, their maxima, and
    volumes between those that just fill the step.

    A consumer that is priced out bids a tick above its cost, where it holds the others' price down. With
    `bluffing` it bids a tick above the common price, although that is below its cost.
    """
    (day, price), grid = _common_prices(game, days), game.week.rules.price_grid
    wanted = np.column_stack([game.wanted_volume(who, day, price) for who in range(len(game.bidders))])
    cost = grid.floor(np.array([bidder.consumer.linear_cost for bidder in game.bidders]))
    allowed = np.column_stack([bidder.may_bid[day] for bidder in game.bidders])
    threat = (wanted == 0) & ((cost >= price[:, None]) | bluffing) & allowed
    prices = np.where(
        threat, grid.floor(price[:, None] if bluffing else cost, shift=1), price[:, None] * (wanted > 0)
    )
    most = game.week.max_volume * (wanted > 0)
    volumes = [wanted, most, _filling(game, Bids(day, prices, most), wanted)]
    tried = Bids.stack(
        [Bids(day, prices, np.where(threat, game.week.max_volume, volume)) for volume in volumes]
    )
    return tried.rows(np.sort(np.unique(np.column_stack(tried), axis=0, return_index=True)[1]))


def _filling(game: Game, most: Bids, wanted: Floats) -> Floats:
    """Where the maxima would be rationed and the wanted volumes would not."""
    spare = most.volume - wanted
    if game.week.rules.listed_volumes or len(game.week.zones) > 1 or not spare.any():
        return wanted
    room = game.week.clear(most).cleared.sum(axis=1) - wanted.sum(axis=1)
    share = (room / np.maximum(spare.sum(axis=1), VOLUME_TOLERANCE)).clip(0, 1)
    return np.asarray(np.minimum((wanted + share[:, None] * spare).round(9), most.volume))


def _common_prices(game: Game, days: Sequence[int]) -> tuple[Ints, Floats]:
    """Each step's value that the volume on offer can reach, each linear cost among those, and zero."""
    consumers = [bidder.consumer for bidder in game.bidders]
    offered = sum(consumer.max_volume for consumer in consumers)
    costs = game.week.rules.price_grid.floor(np.array([consumer.linear_cost for consumer in consumers]))
    prices = []
    for day in days:
        steps = game.week.auctions[day].step_prices(offered)
        between = (costs >= steps.min(initial=np.inf)) & (costs < steps.max(initial=0))
        prices.append(np.unique([*steps, *costs[between], 0])[::-1])
    return np.repeat(days, list(map(len, prices))), np.concatenate(prices)
