"""The system operator (ONS), which owns the book of bids, its clearing and the plants' schedule."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from spsim.arrays import Bools, Floats
from spsim.bidding.game import Game
from spsim.errors import InputError
from spsim.market.bids import Bids
from spsim.market.clearing.auction import Award
from spsim.market.week import Week
from spsim.scenario.opening_bids import LapsedBid, without_barred
from spsim.scenario.scenario import Scenario
from spsim.simulation.forecast import forecast_of
from spsim.simulation.operator_agent import Operator
from spsim.text import Day, as_date

if TYPE_CHECKING:
    import pandas as pd

    from spsim.simulation.model import MarketModel

Offer = tuple[Floats, Floats]
"""One consumer's prices (R$/MWh) and volumes (MW), each of shape (day,)."""


class SystemOperator(Operator):
    """The system operator (ONS). It announces each week, keeps the book of bids, and clears it.

    The model makes its own, `model.system_operator`, and calls its methods in the order of the week.

    Parameters
    ----------
    model : MarketModel
        The market that it runs.

    Attributes
    ----------
    name : str
        "system operator".
    book : Bids
        The bids of the open week, or else of the last one. `book.price` (R$/MWh) and `book.volume` (MW) have
        shape (day, consumer), with the consumers of that week in order of name. A volume of 0 is no bid.
    week : Week
        That week as it turns out, which bidders learn only the day before each product.

    Examples
    --------
    >>> import spsim
    >>> model = spsim.MarketModel("false-fixed-point")
    >>> model.step()
    >>> model.system_operator.book.price.tolist()
    [[999.99, 999.98]]
    """

    name = "system operator"
    week: Week

    def __init__(self, model: "MarketModel") -> None:
        super().__init__(model)
        self.book = Bids.none(0, len(model.inputs.consumers))
        self.lapsed_bids: list[LapsedBid] = []
        self._last_by_weekday: dict[int, Bids] = {}

    def announce(self, index: int) -> Week:
        """Return the week's products and load forecast. Each zone's forecast is off by one draw a day."""
        self.week = self.model.inputs.week(index)
        return forecast_of(self.week, self.model.inputs.settings.run.seed, index)

    def open_book(self, forecast: Game, bids: Bids | None = None) -> None:
        """Fill the book with these `bids`, or else the standing ones. A barred consumer's bid lapses for the day."""
        given = self.model.inputs.opening
        intended = given.intended(forecast, self._last_by_weekday) if bids is None else bids
        self.lapsed_bids = given.lapsed(forecast, intended)
        self.book = without_barred(forecast, intended)

    def receive(self, offers: Mapping[int, Offer]) -> None:
        """Enter some consumers' offers, by position, in place of their standing bids."""
        if not offers:
            return
        prices = np.column_stack([price for price, _ in offers.values()])
        volumes = np.column_stack([volume for _, volume in offers.values()])
        book = self.book.replacing(list(offers), prices, volumes)
        # The book stays the same object unless a bid changes, so that best responses to it can be reused.
        if (book.price != self.book.price).any() or (book.volume != self.book.volume).any():
            self.book = book

    def clear(self, withdrawn: Bools) -> Award:
        """Clear each day's bids against the true load, but for those `withdrawn`, shape (day, consumer)."""
        confirmed_volume = np.where(withdrawn, 0.0, self.book.volume)
        return self.week.clear(self.book._replace(volume=confirmed_volume))

    def schedule(self, cleared: float = 0.0, day: Day = None) -> "pd.DataFrame":
        """Return a day's least-cost schedule of the plants, under `dispatch="commitment"`.

        Parameters
        ----------
        cleared : float
            The MW of demand response, held through the day's product.
        day : date or str, optional
            A day of the open week, or else of the last one. By default, its first with a product.

        Returns
        -------
        pandas.DataFrame
            A row for each `time` and `plant`: whether it is `on`, whether it `starts`, and its `output` in MW.
        """
        import pandas as pd

        week = self.week if hasattr(self, "week") else self.model.inputs.week(self.model.inputs.first_week)
        if week.plant_limits is None:
            raise InputError("a schedule of the plants needs dispatch = 'commitment'")
        date_of_hour = week.times.astype("datetime64[D]")
        dates = np.unique(date_of_hour).tolist()
        chosen = as_date(day, "day") or (week.dates or dates)[0]
        if chosen not in dates:
            raise InputError(f"day {chosen} is not in the week, which runs from {dates[0]} to {dates[-1]}")
        commitment = week.commitment.days[dates.index(chosen)]
        most = commitment.load[commitment.in_block].min() if commitment.in_block.any() else 0
        if not 0 <= cleared <= most:
            raise InputError(f"cleared is {cleared:g} MW, but on {chosen} it can be from 0 to {most:g}")

        schedule = commitment.schedule(cleared * commitment.in_block.astype(float))
        times = week.times[date_of_hour == np.datetime64(chosen)]
        names = week.plant_limits.names
        columns = {
            "time": times.repeat(len(names)).astype("datetime64[s]"),
            "plant": names * len(times),
            "on": schedule.on.ravel(),
            "starts": (commitment.plants.starts(schedule.on) & week.plant_limits.is_committed).ravel(),
            "output": commitment.output(schedule).ravel(),
        }
        return pd.DataFrame(columns)

    def carry_bids_forward(self) -> None:
        """Keep each day's bids, to open the same weekday of the next week.

        A lapsed bid from `bids.csv` is kept too, and stands again once its consumer may bid. A strategy's
        own bid is not: after a barred day, the strategy starts that weekday afresh.
        """
        standing = Bids(day=self.book.day, price=self.book.price.copy(), volume=self.book.volume.copy())
        for lapsed in self.lapsed_bids:
            row = self.week.dates.index(lapsed.day)
            standing.price[row, lapsed.given.who] = lapsed.given.price
            standing.volume[row, lapsed.given.who] = lapsed.given.volume
        for row, day in enumerate(self.week.dates):
            self._last_by_weekday[day.weekday()] = standing.rows(np.array([row]))

    def close_week(self) -> None:
        """Let go of the week's auctions, which may hold solvers that cannot be copied."""
        self.week = replace(self.week)  # the same fields, without the cached properties

    def change_consumers(self, before: Scenario, after: Scenario) -> None:
        """Move the standing bids to their consumers' new positions. One that enters has none."""
        old_position = before.consumer_positions
        stays = np.array([name in old_position for name in after.consumer_names], dtype=bool)
        came_from = [old_position[name] for name in after.consumer_names if name in old_position]
        for weekday, bids in self._last_by_weekday.items():
            moved = Bids.none(1, len(after.consumers))
            moved.price[:, stays] = bids.price[:, came_from]
            moved.volume[:, stays] = bids.volume[:, came_from]
            self._last_by_weekday[weekday] = moved

    def memory(self) -> list[Any]:
        """Return the last bids for each weekday, as data that JSON can hold."""
        return [
            [weekday, bids.day.tolist(), bids.price.tolist(), bids.volume.tolist()]
            for weekday, bids in self._last_by_weekday.items()
        ]

    def remember(self, memory: list[Any]) -> None:
        """Take up what `memory` gave."""
        self._last_by_weekday = {
            weekday: Bids(day=np.array(day), price=np.array(price), volume=np.array(volume))
            for weekday, day, price, volume in memory
        }
