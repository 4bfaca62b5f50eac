"""`spsim baseline`, `spsim advise` and `spsim backtest`: a real bidder's questions before it bids."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import spsim
from spsim.cli import options
from spsim.cli.bid import Risk, Tail
from spsim.cli.console import DATE, PRICE, PROFIT, Heading, say, say_answer, say_figures, say_notes, say_table
from spsim.text import count, money

if TYPE_CHECKING:
    from spsim.apps.advice.answers import Advice, Backtest, Baseline, Statement

Consumer = Annotated[str, options.option("The consumer's name.", "NAME")]
Week = Annotated[
    str | None, options.option("Any day of the week wanted. Default: the first week after the data.", "DATE")
]
PastBids = Annotated[
    Path | None, options.option("Your past bids, and any rivals'. Default: the scenario's bids.csv.", "FILE")
]
Forecast = Annotated[
    Path | None,
    options.option("Your own forecast: time, marginal_cost and, if you like, spot_price.", "FILE"),
]
PriceError = Annotated[
    float | None,
    options.option("How far prices may move from the forecast. Default: its past errors.", "SHARE"),
]
Safety = Annotated[
    float | None,
    options.option("The share of recent days on which a volume must pass the test. Default: 0.9.", "SHARE"),
]
RepeatMeter = Annotated[
    bool, typer.Option("--repeat-meter", help="Let a year of readings stand for every year of prices.")
]
Out = Annotated[Path | None, options.option("Where to save the tables, a workbook and a page.", "DIR")]
Lang = Annotated[
    str, options.option("The language of the page and explanations: en (default) or pt.", "LANG")
]

_ROUTINE_NOTES_SHOWN = 2
"""The first two say how a bid is judged and how sure the rules are, on which every figure rests."""
_MW = ",.1f"
_BASELINE_HEADINGS = {
    "date": DATE,
    "baseline": Heading("Baseline\nMW", _MW),
    "lowest": Heading("In its weakest\nhour MW", _MW),
    "load": Heading("Load\nMW", _MW),
    "is_forecast": Heading("Load is a\nforecast"),
}
_ADVICE_HEADINGS = {
    "date": DATE,
    "price": PRICE,
    "volume": Heading("Volume\nMW", ",g"),
    "chance": Heading("Chance of\nclearing", ">9"),
    "profit": Heading("Expected\nprofit R$", ",.2f"),
    "conditional": Heading("Only on a\ngood day"),
}
_UNTIL_LIMIT = {"until_limit": Heading("Withdraw at\nthe limit")}
_SITE_HEADINGS = {"date": DATE, "site": Heading("Site"), "cut": Heading("Cuts if called\nMW", ",.2f")}
_POLICY_HEADINGS = {
    "policy": Heading("Policy"),
    "profit": PROFIT,
    "bids": Heading("Bids", ",d"),
    "days_cleared": Heading("Days\ncleared", ",d"),
    "failures": Heading("Days\nfailed", ",d"),
    "days_withdrawn": Heading("Days\nwithdrawn", ",d"),
    "days_suspended": Heading("Days\nsuspended", ",d"),
}
_YEAR_HEADINGS = {
    "policy": Heading("Policy"),
    "year": Heading("Year", "d"),
    "months": Heading("Months", "d"),
    "profit": Heading("Profit\nR$", ",.0f"),
    "low": Heading("80% range\nfrom", ",.0f"),
    "high": Heading("\nto", ",.0f"),
    "from_cuts": Heading("From real\ncuts", ",.0f"),
    "from_baseline": Heading("From the\nbaseline", ",.0f"),
}
_METHOD_HEADINGS = {
    "method": Heading("Method"),
    "in_use": Heading("Yours"),
    "days": Heading("Days", ",d"),
    "bias": Heading("Bias", "+.1%"),
    "error": Heading("Error", ".1%"),
    "credited": Heading("MWh a day\nfor no cut", _MW),
    "failure_chance": Heading("Chance of\nfailing", ".0%"),
}
_CALIBRATION_HEADINGS = {
    "chance_from": Heading("Stated chance\nfrom", ".0%"),
    "chance_to": Heading("\nto", ".0%"),
    "bids": Heading("Bids", ",d"),
    "chance": Heading("Mean\nchance", ".0%"),
    "share_cleared": Heading("Share\ncleared", ".0%"),
}


def baseline(
    scenario: options.Scenario,
    consumer: Consumer,
    week: Week = None,
    bids: PastBids = None,
    out: Out = None,
    overwrite: options.Overwrite = False,
    lang: Lang = "en",
    allow_code: options.AllowCode = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Show a consumer's baseline in a week, the days that make it, and how its load compares."""
    settings = options.settings(assignments, allow_code=allow_code or None)
    answer = spsim.baseline(
        scenario, consumer, week=week, bids=bids, out=out, overwrite=overwrite, lang=lang, **settings
    )
    say_saved(answer, as_json, _show_baseline, out)


def advise(
    scenario: options.Scenario,
    consumer: Annotated[str | None, options.option("The consumer's name. Default: all.", "NAME")] = None,
    week: Week = None,
    bids: PastBids = None,
    forecast: Forecast = None,
    price_error: PriceError = None,
    safety: Safety = None,
    risk: Risk = None,
    tail: Tail = None,
    out: Out = None,
    overwrite: options.Overwrite = False,
    lang: Lang = "en",
    allow_code: options.AllowCode = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Say what to bid for a week, from the prices and readings up to the Wednesday before it."""
    answer = spsim.advise(
        scenario,
        consumer,
        week=week,
        bids=bids,
        forecast=forecast,
        price_error=price_error,
        safety=safety,
        risk=risk,
        tail=tail,
        out=out,
        overwrite=overwrite,
        lang=lang,
        **options.settings(assignments, allow_code=allow_code or None),
    )
    say_saved(answer, as_json, _show_advice, out)


def backtest(
    scenario: options.Scenario,
    consumer: Consumer,
    start: Annotated[
        str | None, options.option("The first day. Default: the data's.", "DATE", "--from")
    ] = None,
    end: Annotated[str | None, options.option("The last day. Default: the data's.", "DATE", "--to")] = None,
    bids: PastBids = None,
    forecast: Forecast = None,
    price_error: PriceError = None,
    safety: Safety = None,
    risk: Risk = None,
    tail: Tail = None,
    repeat_meter: RepeatMeter = False,
    out: Out = None,
    overwrite: options.Overwrite = False,
    lang: Lang = "en",
    allow_code: options.AllowCode = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Find what the advice would have earned in past weeks, beside bidding one's cost and hindsight."""
    answer = spsim.backtest(
        scenario,
        consumer,
        end=end,
        repeat_meter=repeat_meter,
        bids=bids,
        forecast=forecast,
        price_error=price_error,
        safety=safety,
        risk=risk,
        tail=tail,
        out=out,
        overwrite=overwrite,
        lang=lang,
        **options.settings(assignments, allow_code=allow_code or None, start=start),
    )
    say_saved(answer, as_json, _show_backtest, out)


def say_saved(
    answer: "Baseline | Advice | Backtest | Statement",
    as_json: bool,
    show: Callable[[Any], None],
    out: Path | None,
) -> None:
    from spsim.apps.advice.saving import PAGE

    say_answer(answer, as_json, show)
    if as_json:
        return
    shown = answer.notes[: len(answer.warnings) + _ROUTINE_NOTES_SHOWN]
    say_notes(shown, saved_in=out)
    if n_more := len(answer.notes) - len(shown):
        say(f"The page and --json have {count(n_more, 'more note')} on the method, which hold in any week.")
    if out is None:
        say("For a page, a workbook and the tables, add --out DIR.")
    else:
        say(f"Saved the tables and a workbook in {out}. Open {out / PAGE}")


def _show_baseline(answer: "Baseline") -> None:
    say(f"{answer.consumer}, week of {answer.week}, by the method {answer.method}: means over each product")
    in_product = answer.hours[answer.hours["in_product"]]
    by_day = in_product.groupby(in_product["time"].dt.normalize().rename("date")).agg(
        baseline=("baseline", "mean"),
        lowest=("baseline", "min"),
        load=("load", "mean"),
        is_forecast=("is_forecast", "any"),
    )
    say_table(by_day.reset_index(), _BASELINE_HEADINGS)
    for start, used in answer.days.groupby("start"):
        days = ", ".join(used["date"].dt.strftime("%Y-%m-%d"))
        say(f"The baseline of {start:%a %Y-%m-%d}, and of like days after it, comes from {days}.")
    if not answer.methods.empty:
        say("\nHow each method did on past days with no bid:")
        say_table(answer.methods, _METHOD_HEADINGS)


def _show_advice(answer: "Advice") -> None:
    from spsim.apps.advice.language import Language

    for name, bids in answer.bids.groupby("consumer", sort=False):
        say(f"{name}: bids for the week of {answer.week}")
        chance = bids["chance"].map(Language("en").chance).where(bids["volume"] > 0, "-")
        say_table(
            bids.assign(chance=chance), _ADVICE_HEADINGS | (_UNTIL_LIMIT if bids["until_limit"].any() else {})
        )
        if len(sites := answer.sites[answer.sites["consumer"] == name]):
            say_table(sites, _SITE_HEADINGS)
    say_figures(
        {
            "Expected for the week": money(answer.profit),
            "Bad case for the week": money(answer.bad_case_profit),
        }
    )
    say()
    if not answer.consumer:
        say("The page and --json give each bid's reason.")
        return
    for reason, bids in answer.bids.groupby("reason", sort=False):
        say(f"{', '.join(bids['date'].dt.strftime('%a'))}: {reason}")
    say()


def _show_backtest(answer: "Backtest") -> None:
    say(f"{answer.consumer}, from {answer.start} to {answer.end}")
    labelled = answer.policies.replace({"policy": {"hindsight": "hindsight (unreachable)"}})
    say_table(labelled, _POLICY_HEADINGS)
    say_table(answer.years[answer.years["policy"] != "hindsight"], _YEAR_HEADINGS)
    say("How often the advised bids cleared, against their stated chance:")
    say_table(answer.calibration, _CALIBRATION_HEADINGS)
