"""`spsim bid`, against known bids or under uncertainty."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import spsim
from spsim.cli import options
from spsim.cli.console import (
    BID_HEADINGS,
    CLEARED,
    DATE,
    PRICE,
    PROFIT,
    VOLUME,
    Heading,
    say,
    say_figures,
    say_json,
    say_notes,
    say_table,
)
from spsim.cli.saving import say_workbook
from spsim.text import count, money

if TYPE_CHECKING:
    from spsim.results.answers import BestBid
    from spsim.results.sheet import BidSheet


Cases = Annotated[int | None, options.option("Bid under uncertainty, over so many sampled cases.", "N")]
PastWeeks = Annotated[
    int | None, options.option("Bid under uncertainty, with earlier weeks as the cases.", "N")
]
LoadError = Annotated[
    float | None, options.option("Standard deviation of sampled load. Default: forecast_error.", "SHARE")
]
SpotError = Annotated[float | None, options.option("The same for the spot price. Default: 0.", "SHARE")]
RivalError = Annotated[float | None, options.option("The same for each rival's price. Default: 0.", "SHARE")]
Risk = Annotated[
    float | None, options.option("The weight of each day's CVaR, from 0 (default) to 1.", "SHARE")
]
Tail = Annotated[
    float | None, options.option("The worst share of cases, which CVaR averages. Default: 0.1.", "SHARE")
]
Out = Annotated[Path | None, options.option("Where to save the bid sheet and profit against price.", "DIR")]

DELIVERY_HEADINGS = {
    "baseline": Heading("Mean baseline\nMW", ",.3f"),
    "delivered": Heading("Cut\nMWh", ",.3f"),
    "paid": Heading("Paid\nMWh", ",.3f"),
    "failed_hours": Heading("Hours that\nwill fail", ",d"),
}
_HOUR_HEADINGS = {
    "time": Heading("Hour", "%a %Y-%m-%d %H:%M"),
    "load": Heading("Load\nMW", ",.3f"),
    "baseline": Heading("Baseline\nMW", ",.3f"),
    "cleared": CLEARED,
    "delivered": Heading("Cut\nMW", ",.3f"),
    "paid": Heading("Paid\nMW", ",.3f"),
}
_SHEET_HEADINGS = {
    "date": DATE,
    "price": PRICE,
    "volume": VOLUME,
    "chance": Heading("Chance of\nclearing", ".1%"),
    "cleared": Heading("Expected\nMW cleared", ",.3f"),
    "profit": Heading("Expected\nprofit R$", ",.2f"),
    "bad_case_profit": Heading("Bad-case\nprofit R$", ",.2f"),
}


def bid(
    scenario: options.Scenario,
    consumer: Annotated[str, options.option("Whose bid to find.", "NAME")],
    bids: options.BidFile = None,
    week: options.Week = None,
    solver: options.Solver = None,
    backend: options.Backend = None,
    ties: options.Ties = None,
    cases: Cases = None,
    past_weeks: PastWeeks = None,
    load_error: LoadError = None,
    spot_error: SpotError = None,
    rival_error: RivalError = None,
    risk: Risk = None,
    tail: Tail = None,
    seed: options.Seed = None,
    allow_code: options.AllowCode = False,
    out: Out = None,
    overwrite: options.Overwrite = False,
    xlsx: options.Xlsx = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Find one consumer's best response to the others' bids, known or uncertain."""
    from spsim.results.sheet import BidSheet

    settings = options.settings(
        assignments, solver=solver, backend=backend, ties=ties, seed=seed, allow_code=allow_code or None
    )
    answer = spsim.bid(
        scenario,
        consumer,
        bids=bids,
        week=week,
        cases=cases,
        past_weeks=past_weeks,
        load_error=load_error,
        spot_error=spot_error,
        rival_error=rival_error,
        risk=risk,
        tail=tail,
        out=out,
        overwrite=overwrite,
        xlsx=xlsx,
        **settings,
    )
    if as_json:
        say_json(answer.as_dict())
    elif isinstance(answer, BidSheet):
        _show_sheet(answer)
        _say_where_saved(out, xlsx)
    else:
        _show_bid(answer)


def _show_bid(answer: "BestBid") -> None:
    say(f"Week of {answer.week}: best response by {answer.solver}, with {answer.ties} ties")
    say_table(answer.bids, BID_HEADINGS | DELIVERY_HEADINGS | {"profit": PROFIT})
    # Hour by hour, for the days on which what is paid is not simply what is cleared and cut.
    hours = answer.deliveries
    is_unusual = (hours["paid"] - hours["cleared"]).abs() + (hours["paid"] - hours["delivered"]).abs() > 1e-3
    day = hours["time"].dt.date
    if is_unusual.any():
        say_table(hours[day.isin(day[is_unusual])], _HOUR_HEADINGS)
    say(f"Profit: {money(answer.profit)}, against {money(answer.present_profit)} with its present bids.")
    if not answer.bids["volume"].all():
        say("A volume of 0 means that no bid earns anything on that day.")
    say_notes(answer.notes)


def _show_sheet(sheet: "BidSheet") -> None:
    blend = f"{1 - sheet.risk:g} x expected profit + {sheet.risk:g} x that day's bad case"
    say(f"{sheet.bids['consumer'].iloc[0]}, week of {sheet.week}, over {count(sheet.cases, 'case')}")
    say(f"Each day's bid maximises {blend if sheet.risk else 'expected profit'}.")
    say(f"A bad case (CVaR) is the mean of the worst {100 * sheet.tail:g}% of the cases.")
    say_table(sheet.bids, _SHEET_HEADINGS)
    say_figures(
        {"Expected for the week": money(sheet.profit), "Bad case for the week": money(sheet.bad_case_profit)}
    )
    say()
    say_notes(sheet.notes)


def _say_where_saved(out: Path | None, xlsx: bool) -> None:
    if out is None:
        say("For profit against price, add --out DIR or --json.")
        return
    say(f"Saved the sheet in {out / 'bids.csv'}, and profit against price in {out / 'prices.csv'}")
    say_workbook(out, xlsx)
