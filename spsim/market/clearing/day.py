"""One day's products, and what demand response saves in them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.market.dispatch.interface import Dispatch, MeritOrderDispatch
from spsim.market.dispatch.network import PowerSystem

if TYPE_CHECKING:
    from spsim.market.rules import Rules

_PRICE_SAMPLES = 25
_MAX_REMEMBERED = 100_000


@dataclass(frozen=True, kw_only=True, eq=False)
class AuctionDay:
    """What a clearing rule knows of one day. Its hours are those in which some zone has a product.

    Attributes
    ----------
    dispatch : Dispatch
        The power system behind `saving` and `last_value`.
    load : array, shape (hour, zone)
        The MW that the plants must serve without demand response; NaN under published prices.
    in_block : array, shape (hour, zone)
        1 in the hours of the zone's product, else 0.
    consumer_zone : array of int, shape (consumer,)
        Each consumer's zone.
    max_volume : array, shape (consumer,)
        The most MW that each consumer may bid.
    rules : object
        Every `[market]` setting, as an attribute: `day.rules.price_tick`.
    power_system : object
        spsim's own model of the plants and lines. It is private; ask `saving` and `last_value`.

    Examples
    --------
    >>> import spsim
    >>> class AllOrNobody(spsim.ClearingRule):
    ...     def clear(self, day, price, volume):
    ...         return volume * (day.saving(volume) >= (price * volume * day.hours).sum())
    >>> spsim.clear("false-fixed-point", clearing=AllOrNobody).payments
    0.0
    """

    dispatch: Dispatch
    load: Floats
    in_block: Floats
    consumer_zone: Ints
    max_volume: Floats
    rules: "Rules"

    @property
    def power_system(self) -> PowerSystem:
        """The plants and the lines, which only a dispatch by merit order has."""
        assert isinstance(self.dispatch, MeritOrderDispatch)
        return self.dispatch.power_system

    @property
    def n_zones(self) -> int:
        """How many zones there are."""
        return int(self.load.shape[1])

    @cached_property
    def zone_hours(self) -> Floats:
        """The length of each zone's product in hours, shape (zone,); 0 where it has none."""
        return np.asarray(self.in_block.sum(axis=0))

    @cached_property
    def hours(self) -> Floats:
        """The length of each consumer's product in hours, shape (consumer,); 0 where it has none."""
        return np.asarray(self.zone_hours[self.consumer_zone])

    def saving(self, cleared: Floats) -> float:
        """Return what the plants save when so much is cleared.

        Parameters
        ----------
        cleared : array, shape (consumer,)
            MW, held through each consumer's product.

        Returns
        -------
        float
            R$, to a millionth. It is minus infinity if that is more than the load can take.
        """
        by_zone = self.by_zone(cleared)
        key = by_zone.tobytes()
        if key not in self._savings:
            if len(self._savings) > _MAX_REMEMBERED:
                self._savings.clear()
            self._savings[key] = self._saving_of(by_zone)
        return self._savings[key]

    def by_zone(self, volume: Floats) -> Floats:
        """Add up each zone's consumers.

        Parameters
        ----------
        volume : array, shape (consumer,)
            MW.

        Returns
        -------
        array, shape (zone,)
            MW.
        """
        return np.asarray(np.bincount(self.consumer_zone, volume, self.n_zones), dtype=float)

    def last_value(self, cleared: Floats) -> Floats:
        """Return the value of the last MW cleared in each zone: the mean marginal cost that it displaces.

        Parameters
        ----------
        cleared : array, shape (zone,)
            MW.

        Returns
        -------
        array, shape (zone,)
            R$/MWh. With nothing cleared it is the value of the first MW.
        """
        block_value = (self.dispatch.last_value(self.in_block * cleared) * self.in_block).sum(axis=0)
        return np.asarray((block_value / np.maximum(self.zone_hours, 1)).round(9))

    @cached_property
    def step_prices(self) -> Floats:
        """Some of the values, in R$/MWh and whole ticks, met on the way from nothing cleared to everything."""
        if self.rules.has_commitment:
            volumes, values = self.mean_values
            sampled = (
                np.linspace(0, len(volumes) - 1, _PRICE_SAMPLES if len(volumes) else 0).round().astype(int)
            )
            return np.unique(self.rules.price_grid.floor(np.append(values[sampled], 0).clip(0)))
        path = np.linspace(0, 1, _PRICE_SAMPLES)[:, None] * self.by_zone(self.max_volume)  # (sample, zone)
        values = np.array([self.last_value(cleared)[self.zone_hours > 0] for cleared in path])
        offers_exceed_load = (self.load - self.in_block * path[-1]).sum(axis=1).min() < 0
        if offers_exceed_load:
            values = np.append(values, 0)
        return np.unique(self.rules.price_grid.floor(values.clip(0)))

    @cached_property
    def saving_table(self) -> tuple[Floats, Floats]:
        """Under unit commitment, every total that can be cleared, in MW from 0, and the R$ that each saves."""
        from spsim.market.dispatch.commitment.dispatch import CommitmentDispatch  # PuLP is slow to import

        assert isinstance(self.dispatch, CommitmentDispatch)
        [day] = self.dispatch.days
        cost = day.table.cost.round(5)
        return day.volumes, (cost[0] - cost).round(5)

    @property
    def mean_values(self) -> tuple[Floats, Floats]:
        """Under unit commitment, every total above 0 that can be cleared, and the R$/MWh that each saves."""
        volumes, savings = self.saving_table
        return volumes[1:], savings[1:] / (volumes[1:] * self.zone_hours[0])

    @cached_property
    def _savings(self) -> dict[bytes, float]:
        """A search asks about the same totals over and over."""
        return {}

    def _saving_of(self, by_zone: Floats) -> float:
        reduction = self.in_block * by_zone
        if not self.dispatch.can_take(reduction):
            return -np.inf
        return round(self.dispatch.saving(reduction), 6)
