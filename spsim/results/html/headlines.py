"""The finding and the six answers that a run's report, and the dashboard, open with."""

from math import isnan
from typing import NamedTuple

import pandas as pd

from spsim.results.learnt import has_lower_bounds
from spsim.results.record import RunRecord
from spsim.scenario.rule_notes import NOT_EXACT
from spsim.text import count, money

_SIGNIFICANT_DIGITS = 3


class Headline(NamedTuple):
    name: str
    """The id of its box in the page."""
    question: str
    figure: str
    detail: str
    exact: str = ""
    """The figure to the cent, where it is a rounded amount."""


def finding(results: RunRecord) -> str:
    """Say who gained what, and whether the bids were an equilibrium."""
    total = results.summary
    weeks = len(results.weeks)
    profit = consumers_profit(results)
    if total["cleared"] == 0 and round(profit, 2) == 0 and round(total["saving"], 2) == 0:
        outcome = "no bid was cleared"
    else:
        consumers = f"consumers {'lost' if _is_loss(profit) else 'gained'} {rounded_money(abs(profit))}"
        system = f"the system {saving_in_words(total['saving'])}"
        outcome = f"{consumers} and {system}"

    passed = total["equilibrium_weeks"]
    if _is_learnt(results):
        check = "drawn from those that they learnt, which are no Nash equilibrium"
    elif NOT_EXACT in results.notes:
        check = "that cannot be checked for an equilibrium under these rules"
    elif passed == weeks:
        check = "at a checked equilibrium" if weeks == 1 else "at a checked equilibrium in every week"
    elif passed:
        check = f"at a checked equilibrium in {count(int(passed), 'week')}"
    else:
        check = "that did not pass the equilibrium check"
    if passed and not _gains_left_out(results).empty:
        among = "who best-respond" if _has_standing(results) else "whose bids were not fixed"
        check += f", among the consumers {among}"
    return f"In {count(weeks, 'week')}, {outcome}, with bids {check}."


def gain_in_words(results: RunRecord) -> str:
    """Say the most that a consumer could still gain, and whom that figure covers."""
    at_least = "at least " if NOT_EXACT in results.notes or has_lower_bounds(results.equilibria) else ""
    how = "by one bid a day against the learnt books" if _is_learnt(results) else "by changing its bids"
    gain = f"could gain in a week {how}: {at_least}{rounded_money(results.summary['max_gain'])}."
    left_out = _gains_left_out(results)
    if left_out.empty:
        return f"The most that one consumer {gain}"
    largest = left_out.nlargest(1, "gain").iloc[0]
    others = "who do not best-respond" if _has_standing(results) else "with fixed bids"
    return (
        f"The most that one best-responding consumer {gain} The check leaves out consumers {others}, "
        f"of whom {largest['consumer']} could gain {at_least}{rounded_money(largest['gain'])}."
    )


def _is_learnt(results: RunRecord) -> bool:
    return bool((results.weeks["kind"] == "learnt").any())


def _has_standing(results: RunRecord) -> bool:
    """Tell whether every strategy took its turns, so that bids outside the check need not have been fixed."""
    return results.gains is not None and "standing" in results.gains


def _gains_left_out(results: RunRecord) -> pd.DataFrame:
    """Return the rows of `gains.csv` that are above their week's `max_gain`, which leaves out fixed bids."""
    if results.gains is None:
        return pd.DataFrame()
    max_gain = results.gains["week"].map(results.weeks.set_index("week")["max_gain"])
    return results.gains[results.gains["gain"].round(2) > max_gain.round(2)]


def headlines(results: RunRecord) -> list[Headline]:
    return [
        _profit(results),
        _saving(results),
        _payments(results),
        _real_share(results),
        _markup(results),
        _equilibrium(results),
    ]


def consumers_profit(results: RunRecord) -> float:
    """Return the R$ that all consumers were paid over the run, less what reducing cost them."""
    return float(results.bids["profit"].sum())


def saving_in_words(saving: float) -> str:
    return f"{'lost' if _is_loss(saving) else 'saved'} {rounded_money(abs(saving))}"


def rounded_money(amount: float) -> str:
    """Write an amount to three significant digits, as in R$ 426,000 or R$ 9.08 million; below 100, to the cent."""
    if isnan(amount) or abs(amount) < 100:
        return money(amount)
    rounded = float(f"{amount:.{_SIGNIFICANT_DIGITS}g}")
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(rounded) >= size:
            return f"R$ {rounded / size:,g} {word}"
    return f"R$ {rounded:,.0f}"


def _is_loss(amount: float) -> bool:
    return round(amount, 2) < 0


def _profit(results: RunRecord) -> Headline:
    profit = consumers_profit(results)
    by_consumer = results.bids.groupby("consumer")["profit"].sum().round(2)
    return Headline(
        name="profit",
        question="Consumers lost" if _is_loss(profit) else "Consumers gained",
        figure=rounded_money(abs(profit)),
        exact=money(abs(profit)),
        detail=f"Payments less their costs. {(by_consumer > 0).sum():,} of {len(by_consumer):,} made a profit.",
    )


def _saving(results: RunRecord) -> Headline:
    total = results.summary
    saving = total["saving"]
    cost_without = total["system_cost_without_dr"]
    detail = "A loss, after the payments" if _is_loss(saving) else "After the payments"
    if isnan(cost_without):
        detail += ". Published prices do not tell the system's total cost"
    elif cost_without:
        share = abs(saving) / cost_without
        detail += f": {share:.3%} of the {rounded_money(cost_without)} spent with no programme"
    return Headline(
        name="saving",
        question="The system lost" if _is_loss(saving) else "The system saved",
        figure=rounded_money(abs(saving)),
        exact=money(abs(saving)),
        detail=f"{detail}.",
    )


def _payments(results: RunRecord) -> Headline:
    total = results.summary
    return Headline(
        name="payments",
        question="The programme paid",
        figure=rounded_money(total["payments"]),
        exact=money(total["payments"]),
        detail=f"{rounded_money(total['spot_payments'])} at the spot price (MCP), and "
        f"{rounded_money(total['ess_payments'])} through the system services charge (ESS).",
    )


def _real_share(results: RunRecord) -> Headline:
    total = results.summary
    return Headline(
        name="real",
        question="Real share of paid MWh",
        figure=_percent(total["real"] / total["paid"]) if total["paid"] else "None paid",
        detail=f"{_energy(total['real'])} of the {_energy(total['paid'])} MWh paid for were truly cut. "
        f"The auctions cleared {_energy(total['cleared'])} MWh.",
    )


def _markup(results: RunRecord) -> Headline:
    cost = float(results.bids["cost"].sum())
    payments = results.summary["payments"]
    if round(cost, 2) != 0:
        figure = _percent((payments - cost) / cost)
    elif payments:
        figure = "No cost"
    else:
        figure = "None paid"
    return Headline(
        name="markup",
        question="Markup over cost",
        figure=figure,
        detail=f"Consumers were paid {rounded_money(payments)} for reductions that cost them "
        f"{rounded_money(cost)}.",
    )


def _equilibrium(results: RunRecord) -> Headline:
    total = results.summary
    detail = gain_in_words(results)
    mixed_weeks = int((results.weeks["kind"] == "mixed").sum())
    if mixed_weeks:
        detail += (
            f" In {count(mixed_weeks, 'week')} the bids are mixed, and these results are one draw of them."
        )
    if _is_learnt(results):
        detail += " These results are one draw of each day's books."
    near_weeks = int((results.weeks["kind"] == "approximate").sum())
    if near_weeks:
        detail += (
            f" In {count(near_weeks, 'other week')} the bids are an approximate equilibrium on every day."
        )
    return Headline(
        name="equilibrium",
        question="At equilibrium",
        figure=f"{total['equilibrium_weeks']:,} of {count(len(results.weeks), 'week')}",
        detail=detail,
    )


def _energy(mwh: float) -> str:
    return f"{mwh:,.0f}" if mwh >= 100 else f"{mwh:.1f}"


def _percent(share: float) -> str:
    """Write a share so that it is never 0% or 100% by rounding alone."""
    share = round(share, 9) + 0  # Floating-point error goes, and adding 0 turns -0.0 into 0.0.
    if 0 < share < 0.0005:
        return "under 0.1%"
    if 0.9995 <= share < 1:
        return "over 99.9%"
    return f"{share:,.1%}"
