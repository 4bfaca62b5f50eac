"""Each consumer's profit, beside that of the run before the last Reset."""

from typing import NamedTuple

import pandas as pd
from jinja2 import Environment

from spsim.apps.dashboard.model import LiveModel
from spsim.results.record import RunRecord
from spsim.simulation.model import MarketModel
from spsim.text import count, money

_MOST_NAMED = 3
_TABLE = Environment(autoescape=True).from_string(
    """<table>
<thead><tr><th>Profit</th>{% for heading in headings %}<th>{{ heading }}<small>R$</small></th>{% endfor %}</tr></thead>
<tbody>{% for row in rows %}
<tr><th scope="row">{{ row.name }}<small>{{ row.detail }}</small></th>
{% for cell in row.cells %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</tbody>
</table>"""
)


class Run(NamedTuple):
    """What the page keeps of a run."""

    results: RunRecord
    strategies: dict[str, str]
    """By consumer."""
    rules: str
    """In words."""

    @property
    def in_force(self) -> str:
        return f"{self.rules} {_players_in_words(self.strategies)}"

    @property
    def weeks(self) -> int:
        return len(self.results.weeks)

    def profits(self, weeks: int) -> "pd.Series[float]":
        """Return each consumer's R$ in the first so many weeks."""
        bids = self.results.bids
        profit = bids[bids["week"] <= weeks].groupby("consumer")["profit"].sum()
        return profit.reindex(list(self.strategies), fill_value=0.0)

    def totals(self, weeks: int) -> "pd.Series[float]":
        """Return the market's R$ in the first so many weeks."""
        table = self.results.weeks.head(weeks)
        return pd.Series(
            {
                "All consumers": self.profits(weeks).sum(),
                "Payments": table["payments"].sum(),
                "System's saving": table["saving"].sum(),
            }
        )


class Visit:
    """One visitor's runs. A run that was never stepped does not take the place of the previous one."""

    def __init__(self) -> None:
        self.previous: Run | None = None
        self._model: LiveModel | None = None

    def follow(self, model: LiveModel) -> Run | None:
        """Return a model's run so far. If the model is a new one, the last becomes the `previous`."""
        if self._model is not None and model is not self._model:
            self.previous = _run_of(self._model) or self.previous
        self._model = model
        return _run_of(model)


def in_force(market: MarketModel) -> str:
    """Say the rules, and who plays what."""
    return f"{_rules_in_words(market)} {_players_in_words(_strategies(market))}"


def changes_in_words(run: Run, previous: Run) -> list[str]:
    """Say what those who changed strategy gained or lost, if they are few, and what all consumers did."""
    weeks = min(run.weeks, previous.weeks)
    now = run.profits(weeks)
    before = previous.profits(weeks)
    changed = _changed(run, previous)
    sentences = [
        f"{name}, playing {run.strategies[name]} in place of {previous.strategies[name]}, "
        f"{_change(now[name], before[name])}."
        for name in (changed if len(changed) <= _MOST_NAMED else [])
    ]
    other_rules = "" if run.rules == previous.rules else ", which had other rules"
    return [
        f"Against the previous run{other_rules}, over the first {count(weeks, 'week')} of each:",
        *sentences,
        f"All consumers together {_change(now.sum(), before.sum())}.",
    ]


def profit_table(run: Run, previous: Run | None) -> str:
    """Return the HTML of each consumer's profit and the market's totals. Those who changed strategy lead."""
    plays = dict(run.strategies)
    changed = _changed(run, previous) if previous else []
    if previous:
        plays |= {name: f"{plays[name]}, was {previous.strategies[name]}" for name in changed}
    names = list(dict.fromkeys([*changed, *plays]))

    def column(of: Run, weeks: int) -> "pd.Series[float]":
        return pd.concat([of.profits(weeks).reindex(names), of.totals(weeks)], ignore_index=True)

    columns = {}
    if previous:
        weeks = min(run.weeks, previous.weeks)
        columns = {"This run": column(run, weeks), "Previous": column(previous, weeks)}
        columns["Difference"] = columns["This run"] - columns["Previous"]
    if not previous or run.weeks > previous.weeks:
        columns[f"In {count(run.weeks, 'week')}"] = column(run, run.weeks)
    rows = [
        {
            "name": name,
            "detail": plays[name] if row < len(names) else "",
            "cells": [
                _amount(values[row], signed=heading == "Difference") for heading, values in columns.items()
            ],
        }
        for row, name in enumerate([*names, *run.totals(run.weeks).index])
    ]
    return _TABLE.render(headings=columns, rows=rows)


def _run_of(model: LiveModel) -> Run | None:
    if model.market is None or model.so_far is None:
        return None
    market = model.market
    return Run(results=model.so_far.results, strategies=_strategies(market), rules=_rules_in_words(market))


def _strategies(market: MarketModel) -> dict[str, str]:
    return {consumer.name: consumer.strategy_name for consumer in market.consumers}


def _rules_in_words(market: MarketModel) -> str:
    rules = market.inputs.settings.market
    run = market.inputs.settings.run
    cap = "" if rules.bid_cap == "none" else f", bids up to {money(rules.highest_bid)}/MWh"
    return f"Rules: {rules.rules}, {rules.clearing}, {rules.payment}{cap}. Updates: {run.update}. Rounds: {run.rounds}."


def _players_in_words(strategies: dict[str, str]) -> str:
    players: dict[str, list[str]] = {}
    for name, strategy in strategies.items():
        players.setdefault(strategy, []).append(name)
    groups = "; ".join(f"{strategy} for {_names(names)}" for strategy, names in players.items())
    return f"Strategies: {groups}."


def _changed(run: Run, previous: Run) -> list[str]:
    return [
        name
        for name, strategy in run.strategies.items()
        if previous.strategies.get(name, strategy) != strategy
    ]


def _names(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= _MOST_NAMED else count(len(names), "consumer")


def _change(now: float, before: float) -> str:
    difference = round(now - before, 2)
    if difference == 0:
        return "earned the same"
    share = f" ({abs(difference) / before:.1%})" if round(before, 2) > 0 else ""
    return f"{'gained' if difference > 0 else 'lost'} {money(abs(difference))}{share}"


def _amount(reais: float, *, signed: bool) -> str:
    if pd.isna(reais):  # The scenario's files were changed between the runs.
        return "-"
    whole = round(reais)
    return f"{whole:+,}" if signed and whole else f"{whole:,}"
