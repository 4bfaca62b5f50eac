"""The five answers that a run's report, and the dashboard, open with."""

from math import isnan
from typing import NamedTuple

from spsim.results.results import Results
from spsim.text import count, money


class Headline(NamedTuple):
    name: str
    """The id of its box in the page."""
    question: str
    figure: str
    detail: str


def headlines(results: Results) -> list[Headline]:
    return [
        _saving(results),
        _payments(results),
        _real_share(results),
        _markup(results),
        _equilibrium(results),
    ]


def _saving(results: Results) -> Headline:
    total = results.summary
    saving = total["saving"]
    cost_without = total["system_cost_without_dr"]
    is_loss = round(saving, 2) < 0
    detail = "A loss, after the payments" if is_loss else "After the payments"
    if isnan(cost_without):
        detail += ". Published prices do not tell the system's total cost"
    elif cost_without:
        detail += f": {abs(saving) / cost_without:.3%} of the {_reais(cost_without)} spent with no programme"
    return Headline(
        name="saving",
        question="The system lost" if is_loss else "The system saved",
        figure=_reais(abs(saving)),
        detail=f"{detail}.",
    )


def _payments(results: Results) -> Headline:
    total = results.summary
    return Headline(
        name="payments",
        question="The programme paid",
        figure=_reais(total["payments"]),
        detail=f"{_reais(total['spot_payments'])} at the spot price (MCP), and {_reais(total['ess_payments'])} "
        "through the system services charge (ESS).",
    )


def _real_share(results: Results) -> Headline:
    total = results.summary
    return Headline(
        name="real",
        question="Real share of paid MWh",
        figure=_percent(total["real"] / total["paid"]) if total["paid"] else "None paid",
        detail=f"{total['real']:,.1f} of the {total['paid']:,.1f} MWh paid for were truly cut. "
        f"The auctions cleared {total['cleared']:,.1f} MWh.",
    )


def _markup(results: Results) -> Headline:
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
        detail=f"Consumers were paid {_reais(payments)} for reductions that cost them {_reais(cost)}.",
    )


def _equilibrium(results: Results) -> Headline:
    total = results.summary
    detail = (
        f"The most that one consumer could gain in a week by changing its bids: {_reais(total['max_gain'])}."
    )
    mixed_weeks = int((results.weeks["kind"] == "mixed").sum())
    if mixed_weeks:
        detail += (
            f" In {count(mixed_weeks, 'week')} the bids are mixed, and these results are one draw of them."
        )
    return Headline(
        name="equilibrium",
        question="At equilibrium",
        figure=f"{total['equilibrium_weeks']:,} of {count(len(results.weeks), 'week')}",
        detail=detail,
    )


def _reais(amount: float) -> str:
    return money(amount).replace(" ", "\N{NO-BREAK SPACE}")


def _percent(share: float) -> str:
    """Write a share so that it is never 0% or 100% by rounding alone."""
    share = round(share, 9) + 0  # Floating-point error goes, and adding 0 turns -0.0 into 0.0.
    if 0 < share < 0.0005:
        return "under 0.1%"
    if 0.9995 <= share < 1:
        return "over 99.9%"
    return f"{share:,.1%}"
