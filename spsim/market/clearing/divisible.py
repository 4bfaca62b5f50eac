"""Clearing in one zone, where a bid may be cleared in part: equations (8) to (12) of Longhi and Fanzeres.

Least cost then means taking bids in order of price, while each is no dearer than the staircase's value.
"""

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.market.clearing.auction import Auction, Award, CandidateBids, ResidualCurve, Ties, VolumeLimits
from spsim.market.clearing.staircase import Staircase
from spsim.market.rules import Rules


def pro_rata(volume: Floats | float, room: Floats, offered: Floats) -> Floats:
    """Return the MW that a bid gets: min(volume, room x volume / offered).

    `room` is what the system still wants at the bid's price, and `offered` all that is bid at that price.
    """
    share = np.where(room > VOLUME_TOLERANCE, room, 0) * volume / np.maximum(offered, VOLUME_TOLERANCE)
    return np.where(room > offered - VOLUME_TOLERANCE, volume, share)


class SupplyCurve:
    """Some bids in order of price."""

    def __init__(self, price: Floats, volume: Floats) -> None:
        order = price.argsort(kind="stable")
        order = order[volume[order] > 0]
        self.price = price[order]
        self.volume = volume[order]
        self._running_total = np.concatenate([[0], self.volume.cumsum()])

    def below_and_at(self, price: Floats) -> tuple[Floats, Floats]:
        """Return the MW bid below each price, and the MW bid at it."""
        below = self._running_total[self.price.searchsorted(price)]
        up_to = self._running_total[self.price.searchsorted(price, side="right")]
        return below, up_to - below

    def clearing_price(self, staircase: Staircase) -> float:
        """Return the value of the last MW cleared, or the cheapest bid left unfilled if that is lower."""
        return float(self.clearing_price_with(staircase, price=np.zeros(1), volume=np.zeros(1))[0])

    def clearing_price_with(self, staircase: Staircase, price: Floats, volume: Floats) -> Floats:
        """Return the clearing price if each one of some more bids, shape (bid,), were added in turn."""
        # The prices at which anything is bid: shape (bid, level), with the added bid's own last.
        levels = np.column_stack([np.broadcast_to(self.price, (len(price), len(self.price))), price])
        is_bid = np.column_stack([np.ones_like(levels[:, :-1], dtype=bool), volume > 0])
        below, at = self.below_and_at(levels)
        offered = below + at + np.where(levels >= price[:, None], volume[:, None], 0)
        wanted = staircase.wanted(levels)

        total_cleared = np.minimum(offered, wanted).max(axis=1)
        is_unfilled = is_bid & (offered > wanted + VOLUME_TOLERANCE)
        cheapest_unfilled = np.where(is_unfilled, levels, np.inf).min(axis=1)
        return np.asarray(np.minimum(staircase.last_value(total_cleared), cheapest_unfilled))


class PartialAuction(Auction):
    """One zone's block."""

    def __init__(self, staircase: Staircase, rules: Rules) -> None:
        self.rules = rules
        self.staircase = staircase

    def clear(self, price: Floats, volume: Floats) -> Award:
        supply = SupplyCurve(price, volume)
        cheaper, at_same_price = supply.below_and_at(price)
        room = self.staircase.wanted(price) - cheaper
        cleared = pro_rata(volume, room, at_same_price)
        if self.rules.pays_clearing_price:
            return Award(
                cleared=cleared, paid_price=np.full(len(price), supply.clearing_price(self.staircase))
            )
        return Award(cleared=cleared, paid_price=price)

    def residual(self, consumer: int, price: Floats, volume: Floats, ties: Ties) -> "StairCurve":
        return StairCurve(self.staircase, SupplyCurve(price, volume), self.rules, ties)

    def step_prices(self, offered: float) -> Floats:
        # Beyond the last step the system takes nothing more, so bids meet at 0.
        return np.append(self.staircase.price, 0)[self.staircase.edges <= offered]


class StairCurve(ResidualCurve):
    """A staircase less the rivals' cheaper bids."""

    def __init__(self, staircase: Staircase, rivals: SupplyCurve, rules: Rules, ties: Ties) -> None:
        self.staircase = staircase
        self.rivals = rivals
        self.rules = rules
        self.ties = ties

    def award(self, price: Floats, volume: Floats) -> Award:
        return self._award_on_staircase(price, volume)

    def prices(self) -> Floats:
        """Return the only prices that can be best, highest first: the breakpoints, or the cap for those above it."""
        prices = self._breakpoints()
        cap = self.rules.highest_bid
        return prices if prices[0] <= cap else np.append(cap, prices[prices < cap])

    def _breakpoints(self) -> Floats:
        """Return the prices above which less clears, highest first.

        They are each step's, each rival's, a tick below each rival's, and 0. Between two of them, a higher
        price clears the same MW.
        """
        rivals = self.rivals.price
        undercuts = self.rules.price_grid.floor(rivals[rivals > 0], shift=-1)
        prices = np.sort(np.concatenate([self.staircase.price, rivals, undercuts, [0]]))[::-1]
        is_new = np.concatenate([[True], prices[1:] < prices[:-1]])  # np.unique is several times slower
        return np.asarray(prices[is_new])

    def candidates(self, limits: VolumeLimits) -> CandidateBids:
        price = self.prices()
        room, tied = self._room_and_tied(price)
        max_cleared = pro_rata(limits.max_volume, room, tied + limits.max_volume)
        # A lower price is worth bidding only if it clears more.
        clears_more = max_cleared > np.concatenate([[0], max_cleared[:-1]]) + VOLUME_TOLERANCE
        price = price[clears_more]
        if limits.listed is not None:
            return self._candidates_of_listed(price, limits.listed)
        if self.rules.pays_clearing_price:
            return self._candidates_that_withhold(price, limits)
        return ranged_candidates(
            price=price,
            paid_price=price,
            min_volume=limits.min_volume,
            max_cleared=max_cleared[clears_more],
            room=room[clears_more],
            tied=tied[clears_more],
        )

    def _room_and_tied(self, price: Floats) -> tuple[Floats, Floats]:
        """Return the MW left after the rivals' cheaper bids, and the rivals' MW that share them."""
        cheaper, tied = self.rivals.below_and_at(price)
        room = self.staircase.wanted(price) - cheaper
        return room, tied if self.ties == "actual" else np.zeros_like(tied)

    def _award_on_staircase(self, price: Floats, volume: Floats) -> Award:
        room, tied = self._room_and_tied(price)
        cleared = pro_rata(volume, room, tied + volume)
        if self.rules.pays_clearing_price:
            price = self.rivals.clearing_price_with(self.staircase, price, volume)
        return Award(cleared=cleared, paid_price=price)

    def _candidates_that_withhold(self, full_volume_prices: Floats, limits: VolumeLimits) -> CandidateBids:
        """Under one price for all, it can pay to stop at any breakpoint, from that price or a tick below."""
        price = self._breakpoints()
        room, _ = self._room_and_tied(price)
        room_at_higher_price = np.concatenate([[0], room[:-1]])
        is_breakpoint = (room > VOLUME_TOLERANCE) & (room_at_higher_price < limits.max_volume)
        stop_price = np.minimum(price[is_breakpoint], self.rules.highest_bid)
        stop_volume = room[is_breakpoint].clip(limits.min_volume, limits.max_volume)
        a_tick_below = self.rules.price_grid.floor(stop_price, shift=-1).clip(0)

        price = np.concatenate([full_volume_prices, stop_price, a_tick_below])
        volume = np.concatenate(
            [np.full(len(full_volume_prices), limits.max_volume), stop_volume, stop_volume]
        )
        award = self._award_on_staircase(price, volume)
        room, tied = self._room_and_tied(price)
        candidates = ranged_candidates(
            price=price,
            paid_price=award.paid_price,
            min_volume=limits.min_volume,
            max_cleared=award.cleared,
            room=room,
            tied=tied,
        )
        return candidates.where(award.cleared > VOLUME_TOLERANCE)

    def _candidates_of_listed(self, prices: Floats, volumes: Floats) -> CandidateBids:
        """Try every one of these prices with every one of these volumes."""
        price = prices.repeat(len(volumes))
        volume = np.tile(volumes, len(prices))
        return CandidateBids.of_bids(price, volume, self.award(price, volume)).without_dominated()


def ranged_candidates(
    *,
    price: Floats,
    paid_price: Floats,
    min_volume: Floats | float,
    max_cleared: Floats,
    room: Floats,
    tied: Floats,
) -> CandidateBids:
    """Make candidates whose volumes run up from the smallest that may be bid."""
    smallest = min_volume + np.zeros(len(price))
    return CandidateBids(
        price=price,
        paid_price=paid_price,
        min_cleared=pro_rata(smallest, room, tied + smallest) if smallest.any() else smallest,
        max_cleared=max_cleared,
        min_volume=smallest,
        room=room,
        tied=tied,
    )
