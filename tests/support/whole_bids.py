"""A day of whole bids under the programme's rules, worked out by trying every set of bids.

It shares no code with spsim. Prices are in centavos, volumes in whole MW, and money in whole 0.00001 R$, so
ties are exact. Consumers have flat loads equal to their baselines, and the block is 18:00 to 22:00.
"""

import itertools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

HOURS = 4
MIN_VOLUME = 5
DELIVERY_TEST = 0.8
DEFICIT_COST = 8000
IMPOSSIBLE = -(10**17)


@dataclass
class Seller:
    max_volume: int
    linear_cost: float = 0
    quadratic_cost: float = 0
    zone: int = 0
    dear_part: tuple = (0, 0)
    """For an aggregator of two sites: the MW of the dearer one, and the R$/MWh by which it is dearer."""


@dataclass
class WholeDay:
    saving: np.ndarray
    """By the whole MW cleared in each zone."""
    spot: np.ndarray
    sellers: list
    reliable: bool = True
    last_value: np.ndarray | None = field(default=None)
    """Under uniform payment, in one zone: R$/MWh by the MW cleared."""

    @property
    def sets(self):
        """Every set of bids, in the order in which they win ties: those with the first name first."""
        return np.array(list(itertools.product([1, 0], repeat=len(self.sellers))))

    def surpluses(self, price, volume):
        """Return the surplus of each set of bids, shape (row, set)."""
        zones = np.array([seller.zone for seller in self.sellers])
        totals = tuple((volume * (zones == zone)) @ self.sets.T for zone in range(self.saving.ndim))
        return self.saving[totals] - (price * volume * HOURS * 1000) @ self.sets.T

    def clear(self, price, volume):
        """Return the MW cleared, shape (row, seller): most surplus, then most MW, then first name."""
        surplus = self.surpluses(price, volume)
        is_best = surplus == surplus.max(axis=1, keepdims=True)
        return volume * self.sets[np.where(is_best, volume @ self.sets.T, -1).argmax(axis=1)]

    def earned(self, seller, price, volume):
        """Return a seller's profit in R$ in each row of bids."""
        cleared = self.clear(price, volume)
        paid = price[:, seller] / 100
        if self.last_value is not None:
            cheapest_loser = np.where(cleared < volume, price / 100, np.inf).min(axis=1)
            dearest_winner = np.where(cleared > 0, price / 100, 0).max(axis=1)
            paid = np.maximum(
                dearest_winner, np.minimum(self.last_value[cleared.sum(axis=1)], cheapest_loser)
            )
        return self.profit(seller, paid, cleared[:, seller])

    def profit(self, seller, paid, cleared):
        """Try every delivery with each hour at a kink of its pay or cost, and then one hour set free."""
        own = self.sellers[seller]
        dear_mw, dear_extra = own.dear_part
        cheap_mw = own.max_volume - dear_mw
        rate = np.maximum(paid[:, None], self.spot)
        least = DELIVERY_TEST * cleared
        kinks = [least, cleared, *([np.clip(cheap_mw, least, cleared)] if dear_mw else [])]
        if not self.reliable:
            kinks.append(0 * least)
        cuts = np.array(list(itertools.product(kinks, repeat=HOURS))).transpose(0, 2, 1)  # (plan, row, hour)
        plans = [cuts]
        for hour in range(HOURS) if own.quadratic_cost else ():
            freed = cuts.copy()
            shortfall = (rate[:, hour] - own.linear_cost) / (2 * own.quadratic_cost) - cuts.sum(axis=2)
            freed[:, :, hour] = np.clip(cuts[:, :, hour] + shortfall, least, cleared)
            plans.append(freed)
        cuts = np.concatenate(plans)
        energy = cuts.sum(axis=2)
        cost = own.linear_cost * energy + own.quadratic_cost * energy**2
        cost += dear_extra * np.maximum(cuts - cheap_mw, 0).sum(axis=2)
        return ((cuts * rate).sum(axis=2) - cost).max(axis=0)

    def highest_price(self, seller, price, volume, own_volume):
        """Return the highest price at which a volume clears against each row of bids, or -1."""
        price, volume = replaced(price, seller, 0), replaced(volume, seller, own_volume)
        surplus = self.surpluses(price, volume)
        is_in = self.sets[:, seller] == 1
        gap = surplus[:, is_in].max(axis=1) - surplus[:, ~is_in].max(axis=1)
        ticks = np.maximum(gap // (own_volume * HOURS * 1000), 0)
        clears = self.clear(replaced(price, seller, ticks), volume)[:, seller] > 0
        return np.where(clears, ticks, ticks - 1)

    def volumes(self, seller):
        return np.arange(MIN_VOLUME, self.sellers[seller].max_volume + 1)

    def profit_and_best(self, seller, price, volume):
        """Return what a seller earns by one row of pure bids, and the most that it could."""
        volumes = self.volumes(seller)
        prices = np.tile(price, (len(volumes), 1))
        tried = replaced(np.tile(volume, (len(volumes), 1)), seller, volumes)
        highest = self.highest_price(seller, prices, tried, volumes)
        best = self.earned(seller, replaced(prices, seller, highest.clip(0)), tried).max(initial=0)
        return self.earned(seller, price[None], volume[None])[0], best

    def expected_profit_and_best(self, seller, mixes):
        """Return the same for mixed bids, each (price, volume, probability), by listing every draw."""
        rivals = [mix if other != seller else [(0, 0, 1.0)] for other, mix in enumerate(mixes)]
        draws = np.array(list(itertools.product(*rivals)))
        price, volume = draws[:, :, 0].astype(int), draws[:, :, 1].astype(int)
        chance = draws[:, :, 2].prod(axis=1)
        profit = best = 0
        for own_volume in self.volumes(seller):
            highest = self.highest_price(seller, price, volume, own_volume)
            own = np.reshape([bid for bid in mixes[seller] if bid[1] == own_volume], (-1, 3))
            tried = np.append(own[:, 0], np.unique(highest.clip(0)))
            chance_to_clear = np.array([chance[highest >= each].sum() for each in tried])
            expected = chance_to_clear * self.profit(seller, tried / 100, np.full(len(tried), own_volume))
            profit += expected[: len(own)] @ own[:, 2]
            best = max(best, expected.max())
        return profit, best


def replaced(bids, seller, values):
    bids = bids.copy()
    bids[:, seller] = values
    return bids


def spending(plants, load):
    """Return what plants, each (R$/MWh, MW), spend to serve these MW."""
    left = np.rint(np.asarray(load) * 1000).astype(int)
    total = np.where(left < 0, -IMPOSSIBLE // 10, 0)
    for cost, capacity in [*sorted(plants), (DEFICIT_COST, 10**6)]:
        output = np.clip(left, 0, round(capacity * 1000))
        total = total + output * round(cost * 100)
        left = left - output
    return total


def read_days(folder, *, reliable=True, uniform=False):
    """Read a scenario of one zone, and return a function from a date to its day."""
    consumers = pd.read_csv(folder / "consumers.csv", dtype={"consumer": str}).set_index("consumer")
    system = pd.read_csv(folder / "system.csv", parse_dates=["time"]).set_index("time")
    plants = pd.read_csv(folder / "plants.csv")
    sellers = {
        name: Seller(int(row.max_volume), row.linear_cost, row.quadratic_cost)
        for name, row in consumers.iterrows()
    }

    def day_of(date, names):
        block = system.loc[pd.Timestamp(date) + pd.Timedelta(hours=18) :].iloc[:HOURS]
        fleet = plants
        if "from" in plants:
            fleet = plants[pd.to_datetime(plants["from"]) <= block.index[0]].groupby("plant").last()
        fleet = list(zip(fleet["cost"], fleet["capacity"]))
        cleared = np.arange(consumers["max_volume"].sum() + 1)
        left = block["load"].to_numpy()[:, None] - cleared
        cost = spending(fleet, left).sum(axis=0)
        last_kilowatt = (spending(fleet, left + 0.001).sum(axis=0) - cost) / 100 / HOURS
        return WholeDay(
            saving=cost[0] - cost,
            spot=block["spot_price"].to_numpy(),
            sellers=[sellers[name] for name in names],
            reliable=reliable,
            last_value=last_kilowatt if uniform else None,
        )

    return day_of


def as_row(bids):
    """Return a table of pure bids as prices in centavos and whole MW."""
    return np.rint(bids["price"].to_numpy() * 100).astype(int), bids["volume"].to_numpy().astype(int)


def profits_and_gains(day, bids):
    """Return each seller's profit and gain, for one day's table of pure or mixed bids."""
    sellers = range(len(day.sellers))
    if len(bids) == len(day.sellers):
        figures = [day.profit_and_best(seller, *as_row(bids)) for seller in sellers]
    else:
        mixes = [
            list(zip(*as_row(own), own["probability"])) for _, own in bids.groupby("consumer", sort=False)
        ]
        figures = [day.expected_profit_and_best(seller, mixes) for seller in sellers]
    profit, best = np.transpose(figures)
    return profit, best - profit
