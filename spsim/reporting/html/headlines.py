"""The five answers that a run's report, and the dashboard, open with."""

from typing import NamedTuple

from spsim.results.results import Results
from spsim.text import count, money


class Headline(NamedTuple):
    name: str
    question: str
    figure: str
    detail: str


def headlines(results: Results) -> list[Headline]:
    total = results.summary
    return [
        _saving(total),
        _payments(total),
        _real(total),
        _markup(results, total),
        _equilibrium(results, total),
    ]


def _reais(amount: float) -> str:
    return money(amount).replace(" ", "\N{NO-BREAK SPACE}")


def _share(part: float, whole: float) -> str:
    """Never 0% or 100% by rounding alone."""
    share = round(part / whole, 9) + 0
    if 0 < share < 0.0005:
        return "under 0.1%"
    return "over 99.9%" if 0.9995 <= share < 1 else f"{share:,.1%}"


def _saving(total: dict[str, float]) -> Headline:
    saving, without = total["saving"], total["system_cost_without_dr"]
    lost = round(saving, 2) < 0
    share = (
        f": {abs(saving) / without:.3%} of the {_reais(without)} spent with no programme" if without else ""
    )
    detail = f"{'A loss, after' if lost else 'After'} the payments{share}."
    return Headline("saving", "The system lost" if lost else "The system saved", _reais(abs(saving)), detail)


def _payments(total: dict[str, float]) -> Headline:
    detail = (
        f"{_reais(total['spot_payments'])} at the spot price (MCP), and {_reais(total['ess_payments'])} "
        "through the system services charge (ESS)."
    )
    return Headline("payments", "The programme paid", _reais(total["payments"]), detail)


def _real(total: dict[str, float]) -> Headline:
    real, paid = total["real"], total["paid"]
    detail = f"{real:,.1f} of the {paid:,.1f} MWh paid for were truly cut."
    detail += f" The auctions cleared {total['cleared']:,.1f} MWh."
    return Headline("real", "Real share of paid MWh", _share(real, paid) if paid else "None paid", detail)


def _markup(results: Results, total: dict[str, float]) -> Headline:
    cost, paid = float(results.bids["cost"].sum()), total["payments"]
    figure = _share(paid - cost, cost) if round(cost, 2) else "No cost" if paid else "None paid"
    detail = f"Consumers were paid {_reais(paid)} for reductions that cost them {_reais(cost)}."
    return Headline("markup", "Markup over cost", figure, detail)


def _equilibrium(results: Results, total: dict[str, float]) -> Headline:
    weeks = results.weeks
    detail = (
        f"The most that one consumer could gain in a week by changing its bids: {_reais(total['max_gain'])}."
    )
    if mixed := int((weeks["kind"] == "mixed").sum()):
        detail += f" In {count(mixed, 'week')} the bids are mixed, and these results are one draw of them."
    figure = f"{total['equilibrium_weeks']:,} of {count(len(weeks), 'week')}"
    return Headline("equilibrium", "At equilibrium", figure, detail)
