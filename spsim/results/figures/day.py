"""The charts of one day, other than its merit order."""

from datetime import date
from typing import NamedTuple

import numpy as np

from spsim.arrays import Floats, Ints
from spsim.results.figures.chart import BLACK, BLUE, GREEN, GREY, ORANGE, SKY, Chart, Panel, Series
from spsim.results.figures.plot import SeriesKind
from spsim.results.figures.run_tables import RunTables, TableRows


class PriceLine(NamedTuple):
    """How a price in `hours.csv` is drawn, in every chart that shows it."""

    column: str
    name: str
    colour: str
    dashed: bool = False


PRICE_LINES = (
    PriceLine(column="marginal_cost_without_dr", name="Marginal cost without DR", colour=ORANGE),
    PriceLine(column="marginal_cost", name="Marginal cost with DR", colour=BLUE),
    PriceLine(column="spot_price", name="Spot price", colour=BLACK, dashed=True),
)
_HOUR_LABEL = "Hour of the day (h)"


def day_heading(run: RunTables, day: date, zone: str | None = None) -> str:
    heading = f"{day:%a %Y-%m-%d}"
    if zone and len(run.zones) > 1:
        heading += f", zone {zone}"
    return heading


def dispatch(run: RunTables, day: date, zone: str) -> Chart:
    hours = run.hours_of[day, zone]
    left_to_plants = hours["load"] + hours["exports"] - hours["cleared"]
    power = [
        _hourly("Left to the plants", hours, left_to_plants, kind="area", colour=GREY),
        _hourly("Load", hours, hours["load"], colour=BLACK),
    ]
    response = [
        _hourly("DR cleared", hours, hours["cleared"], kind="area", colour=SKY),
        _hourly("DR delivered", hours, hours["delivered"], colour=GREEN),
    ]
    prices = [
        _hourly(line.name, hours, hours[line.column], colour=line.colour, dashed=line.dashed)
        for line in PRICE_LINES
    ]
    exports = "" if run.flows is None else ", plus the zone's net exports"
    panels = [Panel("DR (MW)", response, y_from=0), Panel("Price (R$/MWh)", prices)]
    if np.isnan(hours["load"]).all():
        about_load = "Published prices do not tell the load."
    else:
        about_load = f"The plants are left the load less the cleared DR{exports}."
        panels.insert(0, Panel("Power (MW)", power, y_from=0))
    return Chart(
        title=f"Dispatch and prices: {day_heading(run, day, zone)}",
        x_label=_HOUR_LABEL,
        panels=panels,
        caption=f"DR is demand response. {about_load} Where only one marginal cost shows, the two are equal.",
    )


def network(run: RunTables, day: date) -> Chart:
    prices = []
    for number, zone in enumerate(run.zones):
        hours = run.hours_of[day, zone]
        # Zones often share a price, and a solid line shows through a dashed one.
        prices.append(_hourly(zone, hours, hours["marginal_cost"], dashed=number % 2 == 1))
    panels = [Panel("Marginal cost (R$/MWh)", prices)]
    if run.lines:
        panels.append(Panel("Net flow (MW)", [_net_flow(run, day, start, end) for start, end in run.lines]))

    caption = (
        "With the cleared demand response. Zones at one price cover one another; a negative flow runs against "
        "its arrow."
    )
    junctions = sorted({node for line in run.lines for node in line} - set(run.zones))
    if junctions:
        caption += f" Power only passes through {', '.join(junctions)}."
    return Chart(
        title=f"Zonal prices and flows: {day_heading(run, day)}",
        x_label=_HOUR_LABEL,
        panels=panels,
        caption=caption,
    )


def bids_by_round(run: RunTables, day: date) -> Chart:
    kept = run.rounds_of[day]
    # The table keeps only the first and the last of many rounds. A row of NaN breaks the lines between them.
    after_gaps = np.flatnonzero(np.diff(kept["round"]) > 1) + 1
    number = np.insert(kept["round"], after_gaps, kept["round"][after_gaps] - 1)
    rounds = {
        column: np.insert(kept[column].astype(float), after_gaps, np.nan)
        for column in ("lowest_price", "mean_price", "highest_price", "volume")
    }
    price_range = (rounds["lowest_price"], rounds["highest_price"])
    prices = [Series("Mean bid, and the range", number, rounds["mean_price"], band=price_range, colour=BLUE)]
    volumes = [Series("All bids", number, rounds["volume"], colour=GREEN)]
    caption = "Round 0 holds the bids that the week opened with. The mean is weighted by volume."
    if run.results.equilibria is not None:
        prices += _mean_of_final_bids(run, day, number)
        if (run.results.weeks["kind"] == "learnt").any():
            caption += " Each round shows one of its books, and the final bids are drawn from those learnt."
        else:
            caption += (
                " The final bids differ from the last round's where a direct search found the equilibrium."
            )

    title = f"Bids by round: {day_heading(run, day)}"
    if not len(number):
        title += " (no auction)"
    elif not kept["volume"].any():
        title += " (no bids in any round)"
    for after in after_gaps:
        title += f" (none recorded between {kept['round'][after - 1]} and {kept['round'][after]})"
    return Chart(
        title=title,
        x_label="Round",
        panels=[Panel("Bid (R$/MWh)", prices), Panel("Offered (MW)", volumes, y_from=0)],
        caption=caption,
    )


def _hourly(
    name: str,
    rows: TableRows,
    values: Floats,
    kind: SeriesKind = "step",
    colour: str | None = None,
    dashed: bool = False,
) -> Series:
    hour = rows["time"].astype("datetime64[h]").astype(int) % 24
    # The last value comes twice, so that it holds until its hour ends.
    x = np.append(hour, hour[-1] + 1)
    y = np.append(values, values[-1])
    return Series(name, x, y, kind=kind, colour=colour, dashed=dashed)


def _net_flow(run: RunTables, day: date, start: str, end: str) -> Series:
    forward = run.flows_of[day, start, end]
    back = run.flows_of[day, end, start]
    is_one_way = len(back["flow"]) == 0
    net = forward["flow"] if is_one_way else forward["flow"] - back["flow"]
    return _hourly(f"{start} → {end}", forward, net)


def _mean_of_final_bids(run: RunTables, day: date, rounds: Ints) -> list[Series]:
    """Return a ring at the last round, or nothing on a day without bids."""
    by_zone = [run.bids_of[day, zone] for zone in run.zones]
    price = np.concatenate([bids["price"] for bids in by_zone])
    volume = np.concatenate([bids["volume"] for bids in by_zone])
    if len(volume) == 0:
        return []
    mean = np.average(price, weights=volume)
    return [Series("Mean of the final bids", [rounds[-1]], [mean], "ring", colour=BLACK)]
