"""`spsim settle`: what a real bidder is owed."""

from typing import TYPE_CHECKING, Annotated

import spsim
from spsim.cli import options
from spsim.cli.advice import Consumer, Lang, Out, PastBids, say_saved
from spsim.cli.console import DATE, PRICE, Heading, say, say_figures, say_table
from spsim.text import money

if TYPE_CHECKING:
    from spsim.apps.advice.answers import Statement

_DAY_HEADINGS = {
    "date": DATE,
    "outcome": Heading("Outcome"),
    "price": PRICE,
    "volume": Heading("Volume\nMW", ",g"),
    "paid": Heading("Paid\nMWh", ",.2f"),
    "failed_hours": Heading("Hours\nfailed", "d"),
    "revenue": Heading("Owed\nR$", ",.2f"),
}


def settle(
    scenario: options.Scenario,
    consumer: Consumer,
    start: Annotated[
        str | None, options.option("The first day. Default: your bids'.", "DATE", "--from")
    ] = None,
    end: Annotated[str | None, options.option("The last day. Default: your bids'.", "DATE", "--to")] = None,
    bids: PastBids = None,
    out: Out = None,
    overwrite: options.Overwrite = False,
    lang: Lang = "en",
    allow_code: options.AllowCode = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Work out what is owed for the bids that were really called, and count the failures."""
    settings = options.settings(assignments, allow_code=allow_code or None)
    answer = spsim.settle(
        scenario,
        consumer,
        start=start,
        end=end,
        bids=bids,
        out=out,
        overwrite=overwrite,
        lang=lang,
        **settings,
    )
    say_saved(answer, as_json, _show_statement, out)


def _show_statement(answer: "Statement") -> None:
    say(f"{answer.consumer}: owed from {answer.start} to {answer.end}")
    say_table(answer.days, _DAY_HEADINGS)
    failures = {
        f"Failures in {month['month']}": f"{month['failures']} of the {month['limit']} that suspend"
        for month in answer.months.to_dict("records")
        if month["limit"]
    }
    say_figures(
        {
            "Owed": money(answer.revenue),
            "At the spot price (MCP)": money(answer.spot_revenue),
            "Above it (ESS)": money(answer.ess_revenue),
            "Days failed": str(answer.failures),
            **failures,
        }
    )
    say()
