"""Each command's answer, laid out for a person."""

from typing import TYPE_CHECKING

from spsim._text import count
from spsim.cli._console import money, say, say_figures, say_notes, say_table

if TYPE_CHECKING:
    from spsim.results._answers import BestBid, Clearing, Equilibrium, Findings, Verification
    from spsim.results._results import Results

_BID = {
    "date": ("Date", "%a %Y-%m-%d"),
    "consumer": ("Consumer", ""),
    "price": ("Price\nR$/MWh", ",.2f"),
    "volume": ("Volume\nMW", ",.3f"),
    "cleared": ("Cleared\nMW", ",.3f"),
}
_PROFIT = {"profit": ("Profit\nR$", ",.2f")}
_GAINS = {"consumer": ("Consumer", "")} | _PROFIT | {"gain": ("Gain\nR$", ",.2f")}
_DAYS = {
    "date": _BID["date"],
    "kind": ("Kind", ""),
    "found_by": ("Found by", ""),
    "schedule": ("The schedule", ""),
    "price": _BID["price"],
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


def show_run(results: "Results") -> None:
    total, run = results.summary, results.settings["run"]
    weeks, saving, without = int(total["weeks"]), total["saving"], total["system_cost_without_dr"]
    say(f"{results.name}: {count(weeks, 'week')} from {results.weeks['start'].iloc[0]:%Y-%m-%d}")
    if description := results.settings["description"]:
        say(description)
    rounds = "to equilibrium each" if run["rounds"] == "equilibrium" else f"{count(run['rounds'], 'round')} a"
    say(
        f"Rules: {results.settings['market']['rules']}. Updates: {run['update']}, {rounds} week. Seed: {run['seed']}.\n"
    )
    share = f" ({saving / without:.3%} of {money(without)} with no programme)" if without else ""
    say_figures(
        {
            "Cleared": f"{total['cleared']:,.1f} MWh",
            "Delivered": f"{total['delivered']:,.1f} MWh below normal load",
            "Paid for": f"{total['paid']:,.1f} MWh below the baseline, {total['real']:,.1f} of them real",
            "Payments": f"{money(total['payments'])}, {money(total['ess_payments'])} of it through ESS",
            "Realised saving": money(saving) + share + ": a loss" * (saving < -0.005),
            "At equilibrium": f"{total['equilibrium_weeks']} of {count(weeks, 'week')}",
            "Largest gain": f"{money(total['max_gain'])}; in the last week, {money(total['last_gain'])}",
        }
    )
    if results.equilibria is not None:
        days = results.equilibria.groupby(["kind", "found_by"]).size()
        say("\nDays: " + "; ".join(f"{n} {kind} ({way})" for (kind, way), n in zip(days.index, days)) + ".")
    say("\nA gain is what one consumer could still earn in a week by changing its bids.")
    say_notes(results.notes)


def show_clearing(answer: "Clearing") -> None:
    say(f"Week of {answer.week}")
    if answer.bids["volume"].any():
        say_table(
            answer.bids[answer.bids["volume"] > 0], _BID | {"delivered": ("Delivered\nMWh", ",.3f")} | _PROFIT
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


def show_bid(answer: "BestBid") -> None:
    say(f"Week of {answer.week}: best response by {answer.solver}, with {answer.ties} ties")
    say_table(answer.bids, _BID | _PROFIT)
    say(f"Profit: {money(answer.profit)}, against {money(answer.present_profit)} with its present bids.")
    if not answer.bids["volume"].all():
        say("A volume of 0 means that no bid earns anything on that day.")
    say_notes(answer.notes)


def show_verification(answer: "Verification") -> None:
    say(f"Week of {answer.week}")
    say_table(answer.consumers, _GAINS)
    verdict = "an equilibrium" if answer.is_equilibrium else "not an equilibrium"
    say(f"These bids are {verdict}: the largest gain from changing a bid is {money(answer.max_gain)}.")
    say_notes(answer.notes)


def show_equilibrium(answer: "Equilibrium") -> None:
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
        columns = {name: _BID[name] for name in ("date", "consumer", "volume", "price")}
        say_table(rows.reset_index(), columns | (spread if len(rows) < len(bids) else {}))
    say_table(answer.consumers, _GAINS)
    verdict = "No equilibrium was found" if answer.kind == "none" else f"A {answer.kind} equilibrium, checked"
    say(f"{verdict}: the largest gain from changing a bid is {money(answer.max_gain)}.")
    if answer.kind == "mixed":
        say("Profits are expected values; --json gives the probability of each price.")
    say_notes(answer.notes)


def show_findings(findings: "Findings") -> None:
    for error in findings.errors:
        say(f"Error: {error}", error=True)
    for warning in findings.warnings:
        say(f"Warning: {warning}")
    say_notes(findings.notes)
    say(f"{count(len(findings.errors), 'error')}, {count(len(findings.warnings), 'warning')}.")
