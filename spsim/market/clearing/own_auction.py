"""An auction under a user's clearing rule, of which spsim knows only what it answers."""

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Floats
from spsim.market.clearing.auction import Auction, Award, CandidateBids, ResidualCurve, Ties, VolumeLimits
from spsim.market.clearing.day import AuctionDay
from spsim.market.clearing.interface import supplies_candidates
from spsim.market.own_rules import as_numbers, call_rule, read_only, rule_error


class OwnAuction(Auction):
    """Asks the rule, and checks each answer."""

    def __init__(self, day: AuctionDay) -> None:
        self.day = day
        self.rule = day.rules.clearing_rule

    def cleared(self, price: Floats, volume: Floats) -> Floats:
        """Return the MW cleared, shape (consumer,)."""
        answer = call_rule(self.rule, self.rule.clear, self.day, read_only(price), read_only(volume))
        cleared = as_numbers(self.rule, answer, volume.shape)
        out_of_range = (cleared < -VOLUME_TOLERANCE) | (cleared > volume + VOLUME_TOLERANCE)
        if out_of_range.any():
            at = out_of_range.argmax()
            raise rule_error(self.rule, f"cleared {cleared[at]:g} MW of a bid of {volume[at]:g} MW")
        return np.where(cleared > VOLUME_TOLERANCE, np.minimum(cleared, volume), 0)

    def clear(self, price: Floats, volume: Floats) -> Award:
        cleared = self.cleared(price, volume)
        if self.day.saving(cleared) == -np.inf:
            raise rule_error(self.rule, f"cleared {cleared.sum():g} MW, which is more than the load can take")
        return Award(cleared=cleared, paid_price=self.paid_price(price, volume, cleared))

    def paid_price(self, price: Floats, volume: Floats, cleared: Floats) -> Floats:
        if not self.day.rules.pays_clearing_price:
            return price
        bids = (read_only(price), read_only(volume), read_only(cleared))
        return as_numbers(
            self.rule, call_rule(self.rule, self.rule.clearing_price, self.day, *bids), price.shape
        )

    def residual(self, consumer: int, price: Floats, volume: Floats, ties: Ties) -> "_OwnCurve":
        return _OwnCurve(self, consumer, price, volume, ties)

    def step_prices(self, offered: float) -> Floats:
        return self.day.step_prices


class _OwnCurve(ResidualCurve):
    """Finds what a bid gets by clearing it among the rivals'. Ties fall as the rule decides them."""

    def __init__(self, auction: OwnAuction, consumer: int, price: Floats, volume: Floats, ties: Ties) -> None:
        self._auction = auction
        self._consumer = consumer
        self._rival_price = price
        self._rival_volume = volume
        self._price_grid = auction.day.rules.price_grid
        self._tried: dict[tuple[float, float], tuple[float, float]] = {}
        self._thresholds: dict[float, int] = {}
        self.ties = ties

    def award(self, price: Floats, volume: Floats) -> Award:
        awards = [self._try(*bid) for bid in zip(price.tolist(), volume.tolist())]
        cleared, paid_price = np.reshape(awards, (len(awards), 2)).T
        return Award(cleared=cleared, paid_price=paid_price)

    def candidates(self, limits: VolumeLimits) -> CandidateBids:
        volumes = np.array([limits.max_volume]) if limits.listed is None else limits.listed
        if not len(volumes):
            return CandidateBids.none()
        exact = supplies_candidates(self._auction.rule)
        price, volume = self._supplied(volumes) if exact else self._searched(volumes)
        cap = self._auction.day.rules.highest_bid
        if (price > cap).any():
            price = np.append(np.minimum(price, cap), np.full(len(volumes), cap))
            volume = np.append(volume, volumes)
        is_bid = price >= 0
        price = price[is_bid]
        volume = volume[is_bid]
        return CandidateBids.of_bids(price, volume, self.award(price, volume)).without_dominated()

    def _try(self, price: float, volume: float) -> tuple[float, float]:
        """Return the MW cleared and the price paid for one bid."""
        if (price, volume) not in self._tried:
            prices = self._rival_price.copy()
            prices[self._consumer] = price
            volumes = self._rival_volume.copy()
            volumes[self._consumer] = volume
            cleared = self._auction.cleared(prices, volumes)
            paid_price = (
                self._auction.paid_price(prices, volumes, cleared) if cleared[self._consumer] else prices
            )
            self._tried[price, volume] = (cleared[self._consumer], paid_price[self._consumer])
        return self._tried[price, volume]

    def _supplied(self, volumes: Floats) -> tuple[Floats, Floats]:
        """Return the rule's own candidates."""
        rule = self._auction.rule
        arrays = (read_only(self._rival_price), read_only(self._rival_volume), read_only(volumes))
        answer = call_rule(rule, rule.candidate_bids, self._auction.day, self._consumer, *arrays)
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise rule_error(rule, "should give its candidates as a pair of arrays: prices and volumes")
        price, volume = as_numbers(rule, answer, (2, np.size(answer[0])))
        if not np.isin(volume, volumes).all():
            raise rule_error(rule, "gave a candidate whose volume is not one of those that it was given")
        return self._price_grid.floor(price), volume

    def _searched(self, volumes: Floats) -> tuple[Floats, Floats]:
        """Return each volume at the highest price that clears all of it, and the largest at the usual prices.

        The usual prices are those that are best under most rules: the steps' values and the rivals' prices,
        and a tick below each. At those a bid may be cleared in part.
        """
        grid = self._price_grid
        landmarks = np.concatenate([self._auction.day.step_prices, self._rival_price[self._rival_volume > 0]])
        usual = np.unique(np.concatenate([landmarks, grid.floor(landmarks, shift=-1)]).clip(0))
        highest = grid.price(np.array([self._threshold(volume) for volume in volumes.tolist()]))
        return np.concatenate([highest, usual]), np.concatenate([volumes, np.full(len(usual), volumes.max())])

    def _threshold(self, volume: float) -> int:
        """Return the highest price, in ticks, at which all of a volume clears; -1 if there is none.

        It is found by bisection, which takes it that a lower price clears no less. The nearest volume tried
        so far often has the same threshold, so that is tried first.
        """
        if volume in self._thresholds:
            return self._thresholds[volume]
        clears = -1
        day = self._auction.day
        highest_value = max(day.rules.deficit_cost, day.step_prices.max())
        fails = int(self._price_grid.ticks(highest_value)) + 1
        guesses = [0]
        if self._thresholds:
            nearest = self._thresholds[min(self._thresholds, key=lambda tried: abs(tried - volume))]
            guesses = [nearest, nearest + 1, 0]
        while fails - clears > 1:
            ticks = next((guess for guess in guesses if clears < guess < fails), (clears + fails) // 2)
            cleared, _ = self._try(float(self._price_grid.price(np.array(ticks))), volume)
            if cleared > volume - VOLUME_TOLERANCE:
                clears = ticks
            else:
                fails = ticks
        self._thresholds[volume] = clears
        return clears
