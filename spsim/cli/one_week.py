"""`spsim clear`, `verify` and `equilibrium`."""

from typing import TYPE_CHECKING

import spsim
from spsim.cli import options as o
from spsim.cli.console import say, say_answer, say_figures, say_notes, say_table
from spsim.text import count, money

if TYPE_CHECKING:
    from spsim.results.answers import Clearing, Equilibrium, Verification


BID = {
    "date": ("Date", "%a %Y-%m-%d"),
    "consumer": ("Consumer", ""),
    "price": ("Price\nR$/MWh", ",.2f"),
    "volume": ("Volume\nMW", ",.3f"),
    "cleared": ("Cleared\nMW", ",.3f"),
}
PROFIT = {"profit": ("Profit\nR$", ",.2f")}
_GAINS = {"consumer": ("Consumer", "")} | PROFIT | {"gain": ("Gain\nR$", ",.2f")}
_DAYS = {
    "date": BID["date"],
    "kind": ("Kind", ""),
    "found_by": ("Found by", ""),
    "schedule": ("The schedule", ""),
    "price": BID["price"],
    "lowest_price": ("Lowest\nfound", ",.2f"),
    "highest_price": ("Highest\nfound", ",.2f"),
    "undelivered": ("Undelivered\nMWh", ",.1f"),
}
_HOURS = {
    "time": ("Hour", "%a %Y-%m-%d %H:%M"),
    "zone": ("Zone", ""),
    "cleared": ("Cleared\nMW", ",.3f"),
    "marginal_cost": ("Marginal cost\nR$/MWh", ",.2f"),
    "marginal_cost_without_dr": ("Without DR\nR$/MWh", ",.2f"),
    "spot_price": ("Spot price\nR$/MWh", ",.2f"),
}


def clear(
    scenario: o.Scenario,
    bids: o.BidFile = None,
    week: o.Week = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Clear, deliver and settle one week's bids."""
    say_answer(
        spsim.clear(scenario, bids=bids, week=week, **o.settings(assignments)), as_json, _show_clearing
    )


def verify(
    scenario: o.Scenario,
    bids: o.BidFile = None,
    week: o.Week = None,
    solver: o.Solver = None,
    backend: o.Backend = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Check whether one week's bids are an equilibrium."""
    settings = o.settings(assignments, solver=solver, backend=backend)
    say_answer(spsim.verify(scenario, bids=bids, week=week, **settings), as_json, _show_verification)


def equilibrium(
    scenario: o.Scenario,
    bids: o.BidFile = None,
    week: o.Week = None,
    update: o.Update = None,
    search: o.Search = None,
    solver: o.Solver = None,
    backend: o.Backend = None,
    ties: o.Ties = None,
    seed: o.Seed = None,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Find one week's equilibrium, pure or mixed, and check it."""
    settings = o.settings(
        assignments, update=update, search=search, solver=solver, backend=backend, ties=ties, seed=seed
    )
    say_answer(spsim.find_equilibrium(scenario, bids=bids, week=week, **settings), as_json, _show_equilibrium)


def _show_clearing(answer: "Clearing") -> None:
    say(f"Week of {answer.week}")
    if answer.bids["volume"].any():
        say_table(
            answer.bids[answer.bids["volume"] > 0], BID | {"delivered": ("Delivered\nMWh", ",.3f")} | PROFIT
        )
    if answer.hours["cleared"].any():
        say_table(answer.hours[answer.hours["cleared"] > 0], _HOURS)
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
    say_table(answer.consumers, _GAINS)
    verdict = "an equilibrium" if answer.is_equilibrium else "not an equilibrium"
    say(f"These bids are {verdict}: the largest gain from changing a bid is {money(answer.max_gain)}.")
    say_notes(answer.notes)


def _show_equilibrium(answer: "Equilibrium") -> None:
    days, bids = answer.days, answer.bids[answer.bids["volume"] > 0]
    say(f"Week of {answer.week}, after {count(answer.rounds, 'round')} of the schedule")
    cycles = " of " + days["cycle_length"].astype(str)
    say_table(days.assign(schedule=days["schedule"] + cycles.where(days["schedule"] == "cycle", "")), _DAYS)
    if len(bids):
        own = bids.assign(mean=bids["price"] * bids["probability"]).groupby(["date", "consumer"], sort=False)
        rows = own.agg(
            price=("mean", "sum"), low=("price", "min"), high=("price", "max"), volume=("volume", "max")
        )
        spread = {"price": ("Mean price\nR$/MWh", ",.2f"), "low": ("From", ",.2f"), "high": ("To", ",.2f")}
        columns = {name: BID[name] for name in ("date", "consumer", "volume", "price")}
        say_table(rows.reset_index(), columns | (spread if len(rows) < len(bids) else {}))
    say_table(answer.consumers, _GAINS)
    verdict = "No equilibrium was found" if answer.kind == "none" else f"A {answer.kind} equilibrium, checked"
    say(f"{verdict}: the largest gain from changing a bid is {money(answer.max_gain)}.")
    if answer.kind == "mixed":
        say("Profits are expected values; --json gives the probability of each price.")
    say_notes(answer.notes)
