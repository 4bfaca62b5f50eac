"""`spsim demo`: who gains when consumers bid strategically, and how their bids reach an equilibrium."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import pandas as pd

from spsim.apps.commands.run import run
from spsim.results.figures import stored
from spsim.results.figures.chart import BLACK, BLUE, GREEN, ORANGE, PINK, Chart, Panel, Series
from spsim.results.html.headlines import consumers_profit, rounded_money, saving_in_words
from spsim.results.results import Results
from spsim.results.saving import saved_scenario, write_folder
from spsim.scenario.folder import bundled
from spsim.text import count

COARSE_TICK = 5
"""R$/MWh. Rivals undercut by one tick at a time, so at the usual R$ 0.01 a price war is too long to watch."""
MAX_ROUNDS = 30
"""As many as `rounds.csv` keeps without a gap."""
_WEEKS_BY_ROUNDS = 4
"""Rounds without a search are slow, so only the first weeks are run that way."""
_UPDATE_RULES = {"sequential": GREEN, "simultaneous": PINK}
"""With the colour of each."""


@dataclass(frozen=True, kw_only=True)
class Demo:
    """Four runs of the bundled `demo` scenario."""

    equilibrium: Results
    """Every week is taken to an equilibrium, by rounds and then by search."""
    at_cost: Results
    """Everybody bids its cost."""
    by_rounds: dict[str, Results]
    """For each update rule: the first weeks by rounds alone, with no search, on the coarse tick."""

    @property
    def who_gains(self) -> pd.DataFrame:
        """The consumers' profit and the system's saving in R$, for each way of bidding."""
        runs = {"At cost": self.at_cost, "In equilibrium": self.equilibrium}
        return pd.DataFrame(
            {
                "bidding": name,
                "profit": consumers_profit(results),
                "saving": results.summary["saving"],
                "weeks": len(results.weeks),
                "equilibrium_weeks": results.summary["equilibrium_weeks"],
            }
            for name, results in runs.items()
        )

    @property
    def convergence(self) -> pd.DataFrame:
        """For each update rule, the days that settle at a checked equilibrium, and the rounds that they take."""
        rows = []
        for update, results in self.by_rounds.items():
            assert results.equilibria is not None
            rounds = _rounds_to_settle(results)
            rows.append(
                {
                    "update": update,
                    "days": len(results.equilibria),
                    "settled_days": len(rounds),
                    "mean_rounds": rounds.mean(),
                    "most_rounds": rounds.max(),
                }
            )
        return pd.DataFrame(rows)

    @property
    def split_in_words(self) -> str:
        profit = consumers_profit(self.equilibrium)
        total_gain = profit + self.equilibrium.summary["saving"]
        return (
            f"Bidding strategically, consumers keep {profit / total_gain:.0%} of the {rounded_money(total_gain)} "
            f"that demand response is worth. Had they bid their costs, the system would have "
            f"{saving_in_words(self.at_cost.summary['saving'])}."
        )

    def save(self, folder: Path, *, overwrite: bool, report: bool) -> None:
        """Save the run in equilibrium as any other, and beside it the two comparisons for its report."""
        results = self.equilibrium
        tables = results.tables | {"who_gains": self.who_gains, "convergence": self.convergence}
        files = saved_scenario(results.scenario_files)
        files[stored.FILE] = stored.dumps(
            {"who_gains": self.gains_chart(), "convergence": self.rounds_chart()}
        )
        about = {"kind": "run", "name": results.name, "notes": results.notes}
        write_folder(folder, about, files, tables=tables, overwrite=overwrite, report=report)

    def gains_chart(self) -> Chart:
        table = self.who_gains
        series = [
            Series("Consumers' profit", table["bidding"], table["profit"] / 1e6, "bar", colour=BLUE),
            Series("System's saving", table["bidding"], table["saving"] / 1e6, "bar", colour=ORANGE),
        ]
        return Chart(
            title="Who gains from demand response",
            x_label="How consumers bid",
            panels=[Panel("Gain (R$ million)", series)],
            caption=self.split_in_words,
        )

    def rounds_chart(self) -> Chart:
        """Chart the slowest of the days that settle under both update rules."""
        rounds = pd.DataFrame({update: _rounds_to_settle(run) for update, run in self.by_rounds.items()})
        rounds = rounds.dropna()
        day = cast(pd.Timestamp, rounds.sum(axis=1).idxmax())
        days = self.convergence["days"].iloc[0]
        lines = []
        last_rounds = []
        last_prices = []
        for update, results in self.by_rounds.items():
            assert results.rounds is not None
            last_round = int(rounds[update][day])
            # Round 0 only holds the bids left from the week before.
            rows = results.rounds[results.rounds["date"] == day]
            rows = rows[rows["round"].between(1, last_round)]
            name = f"{update.capitalize()}: {count(last_round, 'round')}"
            lines.append(Series(name, rows["round"], rows["mean_price"], colour=_UPDATE_RULES[update]))
            last_rounds.append(last_round)
            last_prices.append(rows["mean_price"].iloc[-1])
        ends = Series("Checked equilibrium", last_rounds, last_prices, "ring", colour=BLACK)
        return Chart(
            title=f"Bids converge to an equilibrium: {day:%a %Y-%m-%d}",
            x_label="Round",
            panels=[Panel("Mean bid (R$/MWh)", [*lines, ends])],
            caption=f"Consumers revise in turn (sequential) or all at once (simultaneous). Of the first {days} days, "
            f"{len(rounds)} settle under both rules, and this is the slowest. "
            f"In this chart alone, bids move in steps of R$ {COARSE_TICK}: with steps of "
            "R$ 0.01 a price war is far longer, and spsim searches for its end directly.",
        )


def run_demo(weeks: int | None, progress: Callable[[int, int], None]) -> Demo:
    """Make the demo's runs; by default, of all its weeks."""
    rounds_alone = {
        "weeks": min(weeks or _WEEKS_BY_ROUNDS, _WEEKS_BY_ROUNDS),
        "rounds": "equilibrium",
        "search": False,
        "price_tick": COARSE_TICK,
        "max_rounds": MAX_ROUNDS,
    }
    plans: dict[str, dict[str, Any]] = {
        "equilibrium": {"weeks": weeks, "rounds": "equilibrium"},
        "at cost": {"weeks": weeks, "strategy": "truthful"},
        **{update: rounds_alone | {"update": update} for update in _UPDATE_RULES},
    }
    runs: dict[str, Results] = {}
    for name, settings in plans.items():
        progress(len(runs), len(plans))
        # By its path, since the bare name would mean a user's own folder called demo, if there is one.
        runs[name] = run(bundled()["demo"], **settings)
    return Demo(
        equilibrium=runs["equilibrium"],
        at_cost=runs["at cost"],
        by_rounds={update: runs[update] for update in _UPDATE_RULES},
    )


def _rounds_to_settle(results: Results) -> pd.Series:
    """Return, by date, the rounds of the days on which the bids stopped moving and passed the check."""
    days = results.equilibria
    assert days is not None
    has_settled = (days["schedule"] == "converged") & (days["kind"] == "pure")
    return days[has_settled].set_index("date")["rounds"]
