"""Clearing rules: which bids the system operator accepts."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from spsim.arrays import Floats
from spsim.market.clearing.day import AuctionDay
from spsim.market.clearing.staircase import lone_staircase
from spsim.market.dispatch.published import PublishedPrices

if TYPE_CHECKING:
    from spsim.market.clearing.auction import Auction


class ClearingRule(ABC):
    """Which bids are accepted. Subclass it, override `clear`, and give it as the `clearing` setting.

    Unless it also overrides `candidate_bids`, best responses come from a general search, which is not exact.
    Its parameters are its constructor's arguments.

    Examples
    --------
    >>> import spsim
    >>> class UpTo700(spsim.ClearingRule):
    ...     def clear(self, day, price, volume):
    ...         return volume * (price <= 700)
    >>> spsim.bid("false-fixed-point", "A", clearing=UpTo700).bids["price"].tolist()
    [700.0]
    """

    @abstractmethod
    def clear(self, day: AuctionDay, price: Floats, volume: Floats) -> Floats:
        """Return the MW cleared of each bid. The same bids must always get the same answer.

        Parameters
        ----------
        day : AuctionDay
            The day's products, and what demand response saves in them.
        price, volume : array, shape (consumer,)
            R$/MWh and MW, in order of name. A volume of 0 is no bid. A best response also asks about bids
            that are never made.

        Returns
        -------
        array, shape (consumer,)
            MW, from 0 to each bid's volume.
        """

    def clearing_price(self, day: AuctionDay, price: Floats, volume: Floats, cleared: Floats) -> Floats:
        """Return each consumer's price under a payment rule that uses a clearing price.

        By default it is the value of the last MW cleared in the consumer's zone, or the zone's cheapest bid
        left unfilled if that is lower, and never below the zone's highest accepted bid.

        Parameters
        ----------
        day : AuctionDay
            The day's products.
        price, volume, cleared : array, shape (consumer,)
            The bids, in R$/MWh and MW, and the MW that `clear` gave them.

        Returns
        -------
        array, shape (consumer,)
            R$/MWh.
        """
        zone = day.consumer_zone
        zonal_price = day.last_value(day.by_zone(cleared))
        is_unfilled = cleared < volume
        np.minimum.at(zonal_price, zone[is_unfilled], price[is_unfilled])
        is_accepted = cleared > 0
        np.maximum.at(zonal_price, zone[is_accepted], price[is_accepted])
        return np.asarray(zonal_price[zone])

    def candidate_bids(
        self, day: AuctionDay, consumer: int, price: Floats, volume: Floats, volumes: Floats
    ) -> tuple[Floats, Floats]:
        """List bids among which a consumer's best is sure to be. Overriding this makes best responses exact.

        spsim takes the list on trust, so try it with `check_rule`.

        Parameters
        ----------
        day : AuctionDay
            The day's products.
        consumer : int
            The consumer's position in `price` and `volume`.
        price, volume : array, shape (consumer,)
            The rivals' bids. The consumer's own volume is 0.
        volumes : array
            The MW that the consumer may bid.

        Returns
        -------
        prices, volumes : array, shape (candidate,)
            R$/MWh, which are rounded down to a tick, and MW, each one of `volumes`. A candidate with a
            negative price is left out.
        """
        raise NotImplementedError


def supplies_candidates(rule: ClearingRule) -> bool:
    """Tell whether a user's rule lists the bids that can be best."""
    return type(rule).candidate_bids is not ClearingRule.candidate_bids


class LeastCostClearing(ClearingRule):
    """One of spsim's own rules, whose auction gives each consumer its residual curve exactly, and fast."""

    @abstractmethod
    def auction(self, day: AuctionDay) -> "Auction":
        """Prepare a day's auction. Each kind is imported here, since some wait for HiGHS or networkx."""

    def clear(self, day: AuctionDay, price: Floats, volume: Floats) -> Floats:
        return self.auction(day).clear(price, volume).cleared


class DivisibleClearing(LeastCostClearing):
    """Least cost, where a bid may be cleared in part: equations (8) to (12) of Longhi and Fanzeres."""

    def auction(self, day: AuctionDay) -> "Auction":
        from spsim.market.clearing.divisible import PartialAuction
        from spsim.market.clearing.separate_zones import SeparateAuctions

        if day.n_zones == 1:
            return PartialAuction(lone_staircase(day, 0), day.rules)
        if isinstance(day.dispatch, PublishedPrices):
            zones = np.flatnonzero(day.zone_hours).tolist()
            auctions = {zone: PartialAuction(lone_staircase(day, zone), day.rules) for zone in zones}
            return SeparateAuctions(auctions, day.consumer_zone)
        from spsim.market.clearing.zonal import ZonalAuction

        return ZonalAuction(day)


class AllOrNothingClearing(LeastCostClearing):
    """Least cost, where a bid is cleared whole or not at all."""

    def auction(self, day: AuctionDay) -> "Auction":
        from spsim.market.clearing.all_or_nothing import AllOrNothingAuction

        return AllOrNothingAuction(day)


CLEARING_RULES: dict[str, ClearingRule] = {
    "partial": DivisibleClearing(),
    "all_or_nothing": AllOrNothingClearing(),
}
