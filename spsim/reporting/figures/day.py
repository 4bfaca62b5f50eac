"""The charts of one day."""

from datetime import date
from typing import Any

import numpy as np

from spsim.arrays import Floats
from spsim.reporting.chart import BLACK, BLUE, GREEN, GREY, ORANGE, SKY, Chart, Panel, Series
from spsim.reporting.figures.run import Run
from spsim.results.week_outcome import Columns

PRICES: dict[str, tuple[str, dict[str, Any]]] = {
    "marginal_cost_without_dr": ("Marginal cost without DR", {"colour": ORANGE}),
    "marginal_cost": ("Marginal cost with DR", {"colour": BLUE}),
    "spot_price": ("Spot price", {"colour": BLACK, "dashed": True}),
}
_HOUR = "Hour of the day (h)"


def heading(run: Run, day: date, zone: str | None = None) -> str:
    return f"{day:%a %Y-%m-%d}" + (f", zone {zone}" if zone and len(run.zones) > 1 else "")


def _hourly(name: str, hours: Columns, values: Floats, kind: Any = "step", **look: Any) -> Series:
    """The last value comes twice, to hold until its hour ends."""
    hour = hours["time"].astype("datetime64[h]").astype(int) % 24
    return Series(name, np.append(hour, hour[-1] + 1), np.append(values, values[-1]), kind, **look)


def dispatch(run: Run, day: date, zone: str) -> Chart:
    hours = run.hours_of[day, zone]
    power = [
        _hourly(
            "Left to the plants",
            hours,
            hours["load"] + hours["exports"] - hours["cleared"],
            "area",
            colour=GREY,
        ),
        _hourly("Load", hours, hours["load"], colour=BLACK),
    ]
    response = [
        _hourly("DR cleared", hours, hours["cleared"], "area", colour=SKY),
        _hourly("DR delivered", hours, hours["delivered"], colour=GREEN),
    ]
    prices = [_hourly(name, hours, hours[column], **look) for column, (name, look) in PRICES.items()]
    return Chart(
        f"Dispatch and prices: {heading(run, day, zone)}",
        _HOUR,
        [
            Panel("Power (MW)", power, y_from=0),
            Panel("DR (MW)", response, y_from=0),
            Panel("Price (R$/MWh)", prices),
        ],
        caption="DR is demand response. The plants are left the load less the cleared DR"
        + ("." if run.flows is None else ", plus the zone's net exports.")
        + " Where only one marginal cost shows, the two are equal.",
    )


def network(run: Run, day: date) -> Chart:
    zones = {zone: run.hours_of[day, zone] for zone in run.zones}
    prices = [
        _hourly(zone, hours, hours["marginal_cost"], dashed=n % 2 == 1)
        for n, (zone, hours) in enumerate(zones.items())
    ]
    flows = [_hourly(f"{a} → {b}", zones[run.zones[0]], _net_flow(run, day, a, b)) for a, b in run.lines]
    passed = sorted({node for line in run.lines for node in line} - set(run.zones))
    return Chart(
        f"Zonal prices and flows: {heading(run, day)}",
        _HOUR,
        [Panel("Marginal cost (R$/MWh)", prices), *([Panel("Net flow (MW)", flows)] if flows else [])],
        caption="With the cleared demand response. Zones at one price cover one another; a negative flow "
        "runs against its arrow." + (f" Power only passes through {', '.join(passed)}." if passed else ""),
    )


def _net_flow(run: Run, day: date, start: str, end: str) -> Floats:
    forward, back = run.flows_of[day, start, end]["flow"], run.flows_of[day, end, start]["flow"]
    return forward - back if len(back) else forward


def bids_by_round(run: Run, day: date) -> Chart:
    rounds = run.rounds_of[day]
    x, spread = rounds["round"], (rounds["lowest_price"], rounds["highest_price"])
    prices = [Series("Mean bid, and the range", x, rounds["mean_price"], band=spread, colour=BLUE)]
    volumes = [Series("All bids", x, rounds["volume"], colour=GREEN)]
    caption = "Round 0 holds the bids that the week opened with. The mean is weighted by volume."
    if run.results.equilibria is not None:
        prices += _final_bids(run, day, x)
        caption += " The final bids differ from the last round's where a direct search found the equilibrium."
    return Chart(
        f"Bids by round: {heading(run, day)}{'' if rounds['volume'].any() else ' (no bids in any round)'}",
        "Round",
        [Panel("Bid (R$/MWh)", prices), Panel("Offered (MW)", volumes, y_from=0)],
        caption=caption,
    )


def _final_bids(run: Run, day: date, rounds: Floats) -> list[Series]:
    price, volume = (np.concatenate([run.bids_of[day, z][k] for z in run.zones]) for k in ("price", "volume"))
    if not len(volume):
        return []
    mean = np.average(price, weights=volume)
    return [
        Series("Mean of the final bids", [0, max(rounds[-1], 1)], [mean, mean], colour=BLACK, dashed=True)
    ]
