"""`spsim clear`, `verify` and `equilibrium`."""

from typing import TYPE_CHECKING, Annotated

import spsim
from spsim.cli import options
from spsim.cli.bid import DELIVERY_HEADINGS
from spsim.cli.console import (
    BID_HEADINGS,
    CLEARED,
    CONSUMER,
    DATE,
    PRICE,
    PROFIT,
    VOLUME,
    Heading,
    progress_bar,
    say,
    say_answer,
    say_figures,
    say_notes,
    say_table,
)
from spsim.text import count, money

if TYPE_CHECKING:
    import pandas as pd

    from spsim.results.answers import Clearing, Equilibrium, Verification


_CLEARED_BID_HEADINGS = BID_HEADINGS | DELIVERY_HEADINGS | {"profit": PROFIT}
_GAIN_HEADINGS = {"consumer": CONSUMER, "profit": PROFIT, "gain": Heading("Gain\nR$", ",.2f")}
_DAY_HEADINGS = {
    "date": DATE,
    "kind": Heading("Kind"),
    "found_by": Heading("Found by"),
    "schedule": Heading("The schedule"),
    "price": PRICE,
    "lowest_price": Heading("Lowest\nfound", ",.2f"),
    "highest_price": Heading("Highest\nfound", ",.2f"),
    "undelivered": Heading("Undelivered\nMWh", ",.1f"),
}
_LEARNT_DAY_HEADINGS = {
    "date": DATE,
    "kind": Heading("Kind"),
    "rounds": Heading("Rounds", ",d"),
    "price": Heading("Mean price\nR$/MWh", ",.2f"),
    "payments": Heading("Mean payments\nR$", ",.2f"),
    "relative_gain": Heading("Relative\ngain", ".2%"),
}
_HOUR_HEADINGS = {
    "time": Heading("Hour", "%a %Y-%m-%d %H:%M"),
    "zone": Heading("Zone"),
    "cleared": CLEARED,
    "marginal_cost": Heading("Marginal cost\nR$/MWh", ",.2f"),
    "marginal_cost_without_dr": Heading("Without DR\nR$/MWh", ",.2f"),
    "spot_price": Heading("Spot price\nR$/MWh", ",.2f"),
}
_MIXED_PRICE_HEADINGS = {
    "price": Heading("Mean price\nR$/MWh", ",.2f"),
    "low": Heading("From", ",.2f"),
    "high": Heading("To", ",.2f"),
}


def clear(
    scenario: options.Scenario,
    bids: options.BidFile = None,
    week: options.Week = None,
    allow_code: options.AllowCode = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Clear, deliver and settle one week's bids."""
    settings = options.settings(assignments, allow_code=allow_code or None)
    answer = spsim.clear(scenario, bids=bids, week=week, **settings)
    say_answer(answer, as_json, _show_clearing)


def verify(
    scenario: options.Scenario,
    bids: options.BidFile = None,
    week: options.Week = None,
    solver: options.Solver = None,
    backend: options.Backend = None,
    allow_code: options.AllowCode = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Check whether one week's bids are an equilibrium."""
    settings = options.settings(assignments, solver=solver, backend=backend, allow_code=allow_code or None)
    answer = spsim.verify(scenario, bids=bids, week=week, **settings)
    say_answer(answer, as_json, _show_verification)


def equilibrium(
    scenario: options.Scenario,
    bids: options.BidFile = None,
    week: options.Week = None,
    update: options.Update = None,
    rounds: Annotated[
        str | None, options.option("Search for an equilibrium, or learn.", "equilibrium|learning")
    ] = None,
    search: options.Search = None,
    solver: options.Solver = None,
    backend: options.Backend = None,
    ties: options.Ties = None,
    seed: options.Seed = None,
    allow_code: options.AllowCode = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Find one week's equilibrium, pure or mixed, and check it."""
    settings = options.settings(
        assignments,
        update=update,
        rounds=rounds,
        search=search,
        solver=solver,
        backend=backend,
        ties=ties,
        seed=seed,
        allow_code=allow_code or None,
    )
    with progress_bar():
        answer = spsim.find_equilibrium(scenario, bids=bids, week=week, **settings)
    say_answer(answer, as_json, _show_equilibrium)


def _show_clearing(answer: "Clearing") -> None:
    say(f"Week of {answer.week}")
    bids = answer.bids[answer.bids["volume"] > 0]
    if not bids.empty:
        by_hour = answer.deliveries.assign(date=answer.deliveries["time"].dt.normalize())
        baseline = by_hour.groupby(["date", "consumer"])["baseline"].mean()
        say_table(bids.join(baseline, on=["date", "consumer"]), _CLEARED_BID_HEADINGS)
    hours = answer.hours[answer.hours["cleared"] > 0]
    if not hours.empty:
        say_table(hours, _HOUR_HEADINGS)
    say_figures(
        {
            "Scheduled system cost": money(answer.system_cost),
            "Realised cost": money(answer.realised_cost),
            "Cost with no programme": money(answer.system_cost_without_dr),
            "Payments": money(answer.payments),
            "Realised saving": money(answer.saving),
        }
    )
    say_notes(answer.notes)


def _show_verification(answer: "Verification") -> None:
    say(f"Week of {answer.week}")
    say_table(answer.consumers, _GAIN_HEADINGS)
    verdict = (
        "These bids are an equilibrium" if answer.is_equilibrium else "These bids are not an equilibrium"
    )
    _say_verdict(answer, verdict)
    say_notes(answer.notes)


def _say_verdict(answer: "Verification", verdict: str) -> None:
    if not answer.exact:
        say(
            f"These bids cannot be checked: the largest gain from changing a bid is at least {money(answer.max_gain)}."
        )
        return
    say(f"{verdict}: the largest gain from changing a bid is {money(answer.max_gain)}.")
    if not answer.is_equilibrium:
        say(f"The relative gain, over the mean profit of those cleared, is {answer.relative_gain:.3%}.")


def _show_equilibrium(answer: "Equilibrium") -> None:
    say(f"Week of {answer.week}, after {count(answer.rounds, 'round')} of the schedule")
    endings = [
        f"cycle of {length}" if ending == "cycle" else ending
        for ending, length in zip(answer.days["schedule"], answer.days["cycle_length"])
    ]
    headings = _LEARNT_DAY_HEADINGS if answer.kind == "learnt" else _DAY_HEADINGS
    say_table(answer.days.assign(schedule=endings), headings)
    bids = answer.bids[answer.bids["volume"] > 0]
    if not bids.empty:
        _show_equilibrium_bids(bids)
    say_table(answer.consumers, _GAIN_HEADINGS)
    verdicts = {
        "none": "No equilibrium was found",
        "approximate": "An approximate equilibrium",
        "learnt": "Learnt bids, which are no Nash equilibrium",
    }
    verdict = verdicts.get(answer.kind, f"A {answer.kind} equilibrium, checked")
    _say_verdict(answer, verdict)
    if answer.kind in ("mixed", "learnt"):
        say("Profits are expected values; --json gives the probability of each bid.")
    say_notes(answer.notes)


def _show_equilibrium_bids(bids: "pd.DataFrame") -> None:
    """One row a consumer and day. A mixed bid, which has a row for each draw, shows its prices and its most MW."""
    weighted = bids.assign(weighted_price=bids["price"] * bids["probability"])
    rows = weighted.groupby(["date", "consumer"], sort=False).agg(
        price=("weighted_price", "sum"),
        chance=("probability", "sum"),
        low=("price", "min"),
        high=("price", "max"),
        volume=("volume", "max"),
    )
    rows["price"] /= rows["chance"]  # A consumer may also draw no bid, which has no price.
    headings = {"date": DATE, "consumer": CONSUMER, "volume": VOLUME, "price": PRICE}
    has_mixed_bids = len(rows) < len(bids)
    if has_mixed_bids:
        headings |= _MIXED_PRICE_HEADINGS
    say_table(rows.reset_index(), headings)
