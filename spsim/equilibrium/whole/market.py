"""Best responses to many books of whole bids at once."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from spsim.arrays import VOLUME_TOLERANCE, Bools, Floats, Ints
from spsim.bidding.best_response import BestResponses, BidEvaluation
from spsim.bidding.delivery import same_profit
from spsim.bidding.response import Response
from spsim.equilibrium.problem import Problem
from spsim.equilibrium.verification import Check, check, verdict_on
from spsim.market.bids import Bids
from spsim.market.clearing.all_or_nothing import AllOrNothingAuction
from spsim.market.subset_table import DoesNotFit, SubsetTable

FEW_PLAYERS = 6
"""Up to so many, the searches can afford to be thorough."""


class ProfitFunction(Protocol):
    def __call__(self, consumer: int, day: Ints, paid_price: Floats, cleared: Floats, /) -> Floats:
        """Return the R$ that a consumer earns in each row, when cleared so."""


class _Offers(NamedTuple):
    """What the rivals' bids leave to a consumer. Prices are in R$/MWh."""

    highest_price: Floats
    """At which each of its volumes clears, shape (row, volume). It is negative where none does."""
    paid_price: Floats
    """For each of those bids."""
    present_cleared: Floats
    """The MW that its present bid clears, shape (row,)."""
    present_paid_price: Floats


class WholeBidMarket:
    """A week's whole-bid auctions, in the form that the searches use.

    Where each bid is paid its own price and the market fits a `SubsetTable`, all rows are answered in one array
    operation. Otherwise each row goes to the auction's own residual curve, which is slower and gives the same.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.game = game = problem.game
        self.volumes: list[Floats] = []
        """For each consumer, the MW on its list, and any other that it has in the opening book."""
        self.may_choose: list[Bools] = []
        """For each consumer, which of those it may choose, shape (day, volume)."""
        for consumer, bidder in enumerate(game.bidders):
            listed = np.asarray(bidder.limits.listed)
            opening = problem.opening.volume[:, consumer]
            volumes = np.union1d(listed, opening[opening > 0])
            self.volumes.append(volumes)
            is_within_means = volumes <= bidder.largest_volume[:, None] + VOLUME_TOLERANCE
            self.may_choose.append(is_within_means & np.isin(volumes, listed))

        self.table: SubsetTable | None
        try:
            self.table = None if game.week.rules.pays_clearing_price else SubsetTable(game.week, self.volumes)
        except DoesNotFit:
            self.table = None

    @property
    def has_exact_table(self) -> bool:
        return self.table is not None and self.table.is_exact

    def regions(self, day: int) -> list[Ints]:
        """Return the groups of consumers whose bids compete. No bid affects another group's."""
        auction = self.game.week.auctions[day]
        assert isinstance(auction, AllOrNothingAuction)
        zone = self.game.week.consumer_zone
        has_product = self.game.week.block_hours[day] > 0
        groups = [
            np.flatnonzero(region.axes[:, zone].any(axis=0) & has_product)
            for region in auction.savings.regions
        ]
        return [group for group in groups if len(group)]

    def is_quick(self, consumer: int) -> bool:
        """Return whether a consumer's profit on a day has a closed form, and so needs no MILP."""
        bidder = self.game.bidders[consumer]
        return bidder.closed_form and not bidder.has_weekly_limits

    def evaluate_exactly(self, consumer: int, bids: Bids) -> BidEvaluation:
        """Return what `BestResponses` would, sooner where that is possible."""
        bidder = self.game.bidders[consumer]
        if (
            len(bids.day)
            and self.has_exact_table
            and self.is_quick(consumer)
            and self.game.solver.method(bidder, "actual") == "merit"
        ):
            return self.evaluate(consumer, bids, self.game.profit)
        return BestResponses(self.game, bids, [consumer]).evaluate(consumer)

    def evaluate(self, consumer: int, bids: Bids, profit_of: ProfitFunction) -> BidEvaluation:
        """Return what a consumer earns in each row, and its best bid there, by some measure of profit."""
        volumes = self.volumes[consumer]
        n_rows = len(bids.day)
        deliverable = self.game.bidders[consumer].deliverable_volume[bids.day]
        undeliverable = bids.volume[:, consumer] > deliverable + VOLUME_TOLERANCE
        if not len(volumes):
            nothing = np.zeros(n_rows)
            return BidEvaluation(
                cleared=nothing, profit=nothing, best=Response.no_bids(n_rows), undeliverable=undeliverable
            )
        offers = self._offers(consumer, bids)

        # One call prices the present bids and all the offers, since the cost is mostly in the call itself.
        row, column = np.nonzero((offers.highest_price >= 0) & self.may_choose[consumer][bids.day])
        profits = profit_of(
            consumer,
            np.concatenate([bids.day, bids.day[row]]),
            np.concatenate([offers.present_paid_price, offers.paid_price[row, column]]),
            np.concatenate([offers.present_cleared, volumes[column]]),
        )
        offer_profit = np.zeros(offers.highest_price.shape)
        offer_profit[row, column] = profits[n_rows:]

        # The best bid earns most, and of those it has the least volume. If none earns anything, it is no bid.
        most = offer_profit.max(axis=1)
        choice = same_profit(offer_profit, most[:, None]).argmax(axis=1)
        is_worthwhile = ~same_profit(0.0, most)
        best = Response(
            price=np.where(is_worthwhile, offers.highest_price[np.arange(n_rows), choice], 0.0),
            volume=np.where(is_worthwhile, volumes[choice], 0.0),
            profit=np.where(is_worthwhile, most, 0.0),
        )
        return BidEvaluation(
            cleared=offers.present_cleared, profit=profits[:n_rows], best=best, undeliverable=undeliverable
        )

    def passing(self, bids: Bids, players: Sequence[int]) -> Ints:
        """Return the rows in which none of `players` gains more than a day's share of the tolerance."""
        rows = np.arange(len(bids.day))
        for player in sorted(players, key=lambda player: not self.is_quick(player)):
            if len(rows):
                evaluation = self.evaluate_exactly(player, bids.rows(rows))
                rows = rows[self.problem.tolerance.allows(evaluation, self.problem.n_days)]
        return rows

    def check(self, bids: Bids) -> Check:
        """Check pure bids by `evaluate_exactly`.

        As a guard, the auction itself must clear the same MW. If it ever does not, its word counts.
        """
        evaluations = [self.evaluate_exactly(consumer, bids) for consumer in range(len(self.game.bidders))]
        cleared = np.column_stack([evaluation.cleared for evaluation in evaluations])
        if not np.array_equal(cleared, self.game.week.clear(bids).cleared):
            return check(self.game, bids, self.problem.tolerance, self.problem.players, quick=False)
        return verdict_on(self.game, evaluations, self.problem.tolerance, self.problem.players)

    def with_winners_raised(self, bids: Bids) -> Bids:
        """Let each cleared player in turn raise its price as far as it still clears, keeping its volume."""
        for player in self.problem.players:
            price = bids.price[:, player]
            volume = bids.volume[:, player]
            if volume.any():
                highest = self._of_own_volume(player, bids, self._offers(player, bids).highest_price)
                bids = bids.replacing(player, np.maximum(price, highest), volume)
        return bids

    def _of_own_volume(self, consumer: int, bids: Bids, by_volume: Floats) -> Floats:
        column = self.volumes[consumer].searchsorted(bids.volume[:, consumer] - VOLUME_TOLERANCE)
        return by_volume[np.arange(len(column)), column]

    def _offers(self, consumer: int, bids: Bids) -> _Offers:
        if self.table is None:
            return self._offers_on_curves(consumer, bids)
        price = bids.price[:, consumer]
        highest = self.table.highest_prices(consumer, bids)
        clears = price <= self._of_own_volume(consumer, bids, highest)
        return _Offers(
            highest_price=highest,
            paid_price=highest,
            present_cleared=np.where(clears, bids.volume[:, consumer], 0.0),
            present_paid_price=price,
        )

    def _offers_on_curves(self, consumer: int, bids: Bids) -> _Offers:
        volumes = self.volumes[consumer]
        limits = self.game.bidders[consumer].limits._replace(listed=volumes)
        n_rows = len(bids.day)
        offers = _Offers(
            highest_price=np.full((n_rows, len(volumes)), -1.0),
            paid_price=np.zeros((n_rows, len(volumes))),
            present_cleared=np.zeros(n_rows),
            present_paid_price=np.zeros(n_rows),
        )
        for row, curve in enumerate(self.game.residual_curves(consumer, bids)):
            candidates = curve.candidates(limits)
            column = volumes.searchsorted(candidates.min_volume)
            offers.highest_price[row, column] = candidates.price
            offers.paid_price[row, column] = candidates.paid_price
            if bids.volume[row, consumer]:
                award = curve.award(bids.price[[row], consumer], bids.volume[[row], consumer])
                offers.present_cleared[row] = award.cleared[0]
                offers.present_paid_price[row] = award.paid_price[0]
        return offers
