"""`spsim bid`, against known bids or under uncertainty."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import spsim
from spsim.cli import options as o
from spsim.cli.console import say, say_answer, say_figures, say_notes, say_table
from spsim.cli.one_week import BID, PROFIT
from spsim.text import count, money

if TYPE_CHECKING:
    from spsim.results.answers import BestBid
    from spsim.results.sheet import BidSheet


Cases = Annotated[int | None, o.option("Bid under uncertainty, over so many sampled cases.", "N")]
PastWeeks = Annotated[int | None, o.option("Bid under uncertainty, with earlier weeks as the cases.", "N")]
LoadError = Annotated[
    float | None, o.option("Standard deviation of sampled load. Default: forecast_error.", "SHARE")
]
SpotError = Annotated[float | None, o.option("The same for the spot price. Default: 0.", "SHARE")]
RivalError = Annotated[float | None, o.option("The same for each rival's price. Default: 0.", "SHARE")]
Risk = Annotated[float | None, o.option("The weight of each day's CVaR, from 0 (default) to 1.", "SHARE")]
Tail = Annotated[
    float | None, o.option("The worst share of cases, which CVaR averages. Default: 0.1.", "SHARE")
]
Out = Annotated[Path | None, o.option("Where to save the bid sheet and profit against price.", "DIR")]

_SHEET = {
    **{name: BID[name] for name in ("date", "price", "volume")},
    "chance": ("Chance of\nclearing", ".1%"),
    "cleared": ("Expected\nMW cleared", ",.3f"),
    "profit": ("Expected\nprofit R$", ",.2f"),
    "bad_case_profit": ("Bad-case\nprofit R$", ",.2f"),
}


def bid(
    scenario: o.Scenario,
    consumer: Annotated[str, o.option("Whose bid to find.", "NAME")],
    bids: o.BidFile = None,
    week: o.Week = None,
    solver: o.Solver = None,
    backend: o.Backend = None,
    ties: o.Ties = None,
    cases: Cases = None,
    past_weeks: PastWeeks = None,
    load_error: LoadError = None,
    spot_error: SpotError = None,
    rival_error: RivalError = None,
    risk: Risk = None,
    tail: Tail = None,
    seed: o.Seed = None,
    out: Out = None,
    overwrite: o.Overwrite = False,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Find one consumer's best response to the others' bids, known or uncertain."""
    errors = {"load_error": load_error, "spot_error": spot_error, "rival_error": rival_error}
    asked = {"cases": cases, "past_weeks": past_weeks, "risk": risk, "tail": tail, **errors}
    settings = o.settings(assignments, solver=solver, backend=backend, ties=ties, seed=seed, **asked)
    answer = spsim.bid(scenario, consumer, bids=bids, week=week, out=out, overwrite=overwrite, **settings)
    say_answer(answer, as_json, partial(_show_sheet, out=out) if cases or past_weeks else _show_bid)


def _show_bid(answer: "BestBid") -> None:
    say(f"Week of {answer.week}: best response by {answer.solver}, with {answer.ties} ties")
    say_table(answer.bids, BID | PROFIT)
    say(f"Profit: {money(answer.profit)}, against {money(answer.present_profit)} with its present bids.")
    if not answer.bids["volume"].all():
        say("A volume of 0 means that no bid earns anything on that day.")
    say_notes(answer.notes)


def _show_sheet(sheet: "BidSheet", out: Path | None) -> None:
    blend = f"{1 - sheet.risk:g} x expected profit + {sheet.risk:g} x that day's bad case"
    say(f"{sheet.bids['consumer'].iloc[0]}, week of {sheet.week}, over {count(sheet.cases, 'case')}")
    say(f"Each day's bid maximises {blend if sheet.risk else 'expected profit'}.")
    say(f"A bad case (CVaR) is the mean of the worst {100 * sheet.tail:g}% of the cases.")
    say_table(sheet.bids, _SHEET)
    say_figures(
        {"Expected for the week": money(sheet.profit), "Bad case for the week": money(sheet.bad_case_profit)}
    )
    say()
    say_notes(sheet.notes)
    if out is None:
        say("For profit against price, add --out DIR or --json.")
    else:
        say(f"Saved the sheet in {out / 'bids.csv'}, and profit against price in {out / 'prices.csv'}")
