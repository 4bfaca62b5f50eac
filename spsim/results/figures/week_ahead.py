"""The chart of a scenario that has not been run yet."""

import numpy as np

from spsim.arrays import Floats, Times
from spsim.market.spot_price import spot_price
from spsim.results.figures.chart import BLACK, ORANGE, Chart, Panel, Series
from spsim.scenario.scenario import Scenario


def week_ahead(scenario: Scenario) -> Chart:
    """Chart the prices at stake in the first week with a product, for each zone that has consumers."""
    week = scenario.week(scenario.week_holding(None))
    spot = spot_price(week)
    panels = []
    for zone in sorted(set(week.consumer_zone.tolist())):
        prices = [
            _hourly("Marginal cost without DR", week.times, week.marginal_cost[:, zone], ORANGE),
            _hourly("Spot price", week.times, spot[:, zone], BLACK),
        ]
        quantity = week.zones[zone].name if len(week.zones) > 1 else "Price"
        panels.append(Panel(f"{quantity} (R$/MWh)", prices, y_from=0))
    return Chart(
        title=f"Prices before any demand response: the week of {week.start}", x_label="Time", panels=panels
    )


def _hourly(name: str, times: Times, prices: Floats, colour: str) -> Series:
    # The last price comes twice, so that it holds until its hour ends.
    x = np.append(times, times[-1] + np.timedelta64(1, "h"))
    return Series(name, x, np.append(prices, prices[-1]), "step", colour=colour)
