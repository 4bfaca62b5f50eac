"""`spsim bid` under uncertainty: its flags, and the sheet laid out for a person."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from spsim._text import count
from spsim.cli._console import money, say, say_figures, say_notes, say_table
from spsim.cli._options import option

if TYPE_CHECKING:
    from spsim.results._sheet import BidSheet

Cases = Annotated[int | None, option("Bid under uncertainty, over so many sampled cases.", "N")]
PastWeeks = Annotated[int | None, option("Bid under uncertainty, with earlier weeks as the cases.", "N")]
LoadError = Annotated[
    float | None, option("Standard deviation of sampled load. Default: forecast_error.", "SHARE")
]
SpotError = Annotated[float | None, option("The same for the spot price. Default: 0.", "SHARE")]
RivalError = Annotated[float | None, option("The same for each rival's price. Default: 0.", "SHARE")]
Risk = Annotated[float | None, option("The weight of each day's CVaR, from 0 (default) to 1.", "SHARE")]
Tail = Annotated[
    float | None, option("The worst share of cases, which CVaR averages. Default: 0.1.", "SHARE")
]
Out = Annotated[Path | None, option("Where to save the bid sheet and profit against price.", "DIR")]

_COLUMNS = {
    "date": ("Date", "%a %Y-%m-%d"),
    "price": ("Price\nR$/MWh", ",.2f"),
    "volume": ("Volume\nMW", ",.3f"),
    "chance": ("Chance of\nclearing", ".1%"),
    "cleared": ("Expected\nMW cleared", ",.3f"),
    "profit": ("Expected\nprofit R$", ",.2f"),
    "bad_case_profit": ("Bad-case\nprofit R$", ",.2f"),
}


def show_sheet(sheet: "BidSheet", out: Path | None) -> None:
    blend = f"{1 - sheet.risk:g} x expected profit + {sheet.risk:g} x that day's bad case"
    say(f"{sheet.bids['consumer'].iloc[0]}, week of {sheet.week}, over {count(sheet.cases, 'case')}")
    say(f"Each day's bid maximises {blend if sheet.risk else 'expected profit'}.")
    say(f"A bad case (CVaR) is the mean of the worst {100 * sheet.tail:g}% of the cases.")
    say_table(sheet.bids, _COLUMNS)
    say_figures(
        {"Expected for the week": money(sheet.profit), "Bad case for the week": money(sheet.bad_case_profit)}
    )
    say()
    say_notes(sheet.notes)
    if out is None:
        say("For profit against price, add --out DIR or --json.")
    else:
        say(f"Saved the sheet in {out / 'bids.csv'}, and profit against price in {out / 'prices.csv'}")
