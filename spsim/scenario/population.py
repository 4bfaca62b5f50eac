"""A synthetic table of consumers, of the sizes and sectors that the real programme has had."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import NormalDist
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from spsim.arrays import Floats, Ints
from spsim.errors import InputError
from spsim.scenario.size import MAX_CONSUMERS
from spsim.validation import Amount, Section, python_value


class _Sector(NamedTuple):
    name: str
    share: float
    """Its reported share of the programme, in %."""
    median_cost: float
    """In R$/MWh. Invented: no firm's cost is public."""


_SECTORS = (
    _Sector("Metals", share=58, median_cost=500),
    _Sector("Minerals", share=18, median_cost=600),
    _Sector("Chemicals", share=16, median_cost=700),
    _Sector("Paper", share=7, median_cost=650),
)
# Reported of the bids from November 2023 to August 2025, in MW and in R$/MWh.
_VOLUME_RANGE = (5, 120)
_PRICE_RANGE = (99, 2000)
# Invented. A spread is the standard deviation of the logarithm.
_MEDIAN_VOLUME = 15
_VOLUME_SPREAD = 0.8
_COST_SPREAD = 0.5


class _Request(Section):
    n: Annotated[int, Field(ge=1, le=MAX_CONSUMERS)]
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    zones: dict[str, Amount] | None = None


def population(
    n: int, seed: int = 0, *, zones: Sequence[str] | Mapping[str, float] | None = None
) -> pd.DataFrame:
    """Draw a synthetic table of consumers, for a `Scenario` or for `consumers.csv`.

    Three things come from second-hand reports of the programme's bids up to August 2025, when about 62 firms
    had taken part: volumes of 5 to 120 MW, prices of R$ 99 to 2,000/MWh, and the sectors' shares (metals
    58%, non-metallic minerals 18%, chemicals 16%, wood and paper 7%). The rest is invented: that those are
    shares of the firms, that costs lie in the range of the prices, and the lognormal shape and the median of
    both volumes and costs. No row is a real firm.

    Parameters
    ----------
    n : int
        How many consumers. The programme's own size is 62.
    seed : int
        The same seed gives the same table, and a larger `n` only adds rows to it.
    zones : sequence of str or mapping of str to float, optional
        The zones in which a consumer may lie: equally likely, or each with a weight.

    Returns
    -------
    DataFrame
        The columns `consumer` (a sector and a number), `max_volume` (whole MW), `linear_cost` (R$/MWh) and,
        if zones are given, `zone`.

    Examples
    --------
    >>> import spsim
    >>> firms = spsim.population(62, zones={"SE": 3, "S": 1})
    >>> len(firms), list(firms.columns)
    (62, ['consumer', 'max_volume', 'linear_cost', 'zone'])
    """
    request = _Request.checked(n=n, seed=seed, zones=_weights(zones))
    # One row of draws a consumer, so that neither more consumers nor zones change the first ones.
    for_sector, for_volume, for_cost, for_zone = np.random.default_rng(request.seed).random((request.n, 4)).T

    sectors = [_SECTORS[number] for number in _choose(for_sector, [sector.share for sector in _SECTORS])]
    volumes = [_lognormal(draw, _MEDIAN_VOLUME, _VOLUME_SPREAD, _VOLUME_RANGE) for draw in for_volume]
    costs = [
        _lognormal(draw, sector.median_cost, _COST_SPREAD, _PRICE_RANGE)
        for draw, sector in zip(for_cost, sectors)
    ]
    firms = pd.DataFrame(
        {
            "consumer": [f"{sector.name} {number}" for number, sector in enumerate(sectors, start=1)],
            "max_volume": np.round(volumes),
            "linear_cost": np.round(costs),
        }
    )
    if request.zones is not None:
        if not any(request.zones.values()):
            raise InputError("zones should name at least one zone, with a weight above 0")
        names = list(request.zones)
        firms["zone"] = [names[number] for number in _choose(for_zone, list(request.zones.values()))]
    return firms


def _weights(zones: object) -> object:
    """Return each zone's weight. What is neither names nor weights is returned as it is, to be refused."""
    if isinstance(zones, Mapping) or (isinstance(zones, pd.Series) and zones.dtype.kind in "iuf"):
        return {name: python_value(weight) for name, weight in zones.items()}
    if isinstance(zones, str):
        return {zones: 1.0}
    if isinstance(zones, Iterable):
        return {str(name): 1.0 for name in zones}
    return zones


def _choose(draws: Floats, weights: Sequence[float]) -> Ints:
    """Turn uniform draws into positions, each with a chance in proportion to its weight."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative / cumulative[-1], draws, side="right")


def _lognormal(draw: float, median: float, spread: float, limits: tuple[float, float]) -> float:
    """Turn a uniform draw into one from the part of a lognormal distribution that lies within the limits."""
    logarithm = NormalDist(mu=np.log(median), sigma=spread)
    low, high = (logarithm.cdf(np.log(limit)) for limit in limits)
    return float(np.exp(logarithm.inv_cdf(low + draw * (high - low))))
