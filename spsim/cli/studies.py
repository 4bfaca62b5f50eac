"""The commands that run many auctions."""

from collections.abc import Callable
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import spsim
from spsim.cli import options as o
from spsim.cli.console import progress_bar, say, say_json, say_notes, say_table

if TYPE_CHECKING:
    import pandas as pd

    from spsim.results.study import Study

Workers = Annotated[int | None, o.option("Local processes. Default: one for each core.", "N")]
Scheduler = Annotated[str | None, o.option("Run on the Dask cluster with this scheduler.", "ADDRESS")]


def _finish(
    make: "Callable[[], Study]", show: "Callable[[Study], None]", out: Path, overwrite: bool, as_json: bool
) -> None:
    from spsim.results.saving import check_target

    check_target(out, ["summary.csv"], overwrite)
    study = make()
    study.save(out, overwrite=overwrite)
    report(study, show, out, as_json)


def report(study: "Study", show: "Callable[[Study], None]", out: Path, as_json: bool) -> None:
    if as_json:
        say_json(study.as_dict() | {"out": str(out)})
    else:
        show(study)
        say_notes(study.notes)
        say(f"Saved in {out}")


def with_interval(summary: "pd.DataFrame", name: str, form: str) -> list[str]:
    def cell(value: float, low: float, high: float) -> str:
        interval = "" if isnan(low) else f" ({low:{form}} to {high:{form}})"
        return "-" if isnan(value) else f"{value:{form}}{interval}"

    return list(map(cell, summary[name], summary[f"{name}_low"], summary[f"{name}_high"]))


def paper(
    solver: Annotated[str, o.option("milp (default), merit or kkt.", "NAME")] = "milp",
    backend: o.Backend = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Compute the paper's Tables I and II beside the published values, and draw its figures."""
    out = out or o.fresh_folder("paper")
    _finish(
        lambda: spsim.paper(solver=solver, backend=backend or "auto"), _show_paper, out, overwrite, as_json
    )


def _show_paper(study: "Study") -> None:
    columns = {
        "consumer": ("Consumer", ""),
        "price": ("Price\nR$/MWh", ".2f"),
        "published_price": ("Paper", ".2f"),
        "volume": ("Volume\nMW", ".1f"),
        "published_volume": ("Paper", ".1f"),
    }
    for (table, context), rows in study.summary.groupby(["table", "context"], sort=False):
        say(f"Table {table} ({'linear' if table == 'I' else 'quadratic'} costs), {context}")
        say_table(rows, columns)


def compare(
    scenario: o.Scenario,
    update: Annotated[
        list[str] | None, o.option("A rule to compare; may be repeated. Default: all four.", "RULE")
    ] = None,
    starts: Annotated[int, o.option("Sets of random opening bids. Default: 20.", "N")] = 20,
    max_rounds: Annotated[int | None, o.option("Rounds until a day has stalled. Default: 40.", "N")] = None,
    week: o.Week = None,
    solver: o.Solver = None,
    ties: o.Ties = None,
    seed: o.Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Compare the update rules on one week, from the same random opening bids."""
    settings = o.settings(assignments, max_rounds=max_rounds, solver=solver, ties=ties, seed=seed)

    def make() -> "Study":
        with progress_bar("Starts") as progress:
            return spsim.compare(
                scenario,
                updates=update,
                starts=starts,
                week=week,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
                **settings,
            )

    _finish(make, _show_comparison, out or o.fresh_folder("compare"), overwrite, as_json)


def _show_comparison(study: "Study") -> None:
    say(
        f"{study.name}, week of {study.options['week']}: {study.options['starts']} starts, with 95% intervals"
    )
    shares = {
        "converged": "Days converged",
        "cycled": "Cycled",
        "stalled": "Stalled",
        "equilibrium": "Pass the check",
    }
    groups = [
        {name: (heading, ".0%") for name, heading in shares.items()},
        {
            "rounds": ("Rounds to converge", ".1f"),
            "price": ("Final price, R$/MWh", ",.2f"),
            "max_gain": ("Largest gain, R$", ",.0f"),
        },
        {"system_cost": ("System cost, R$", ",.0f"), "realised_cost": ("Realised cost, R$", ",.0f")},
    ]
    for group in groups:
        text = study.summary.assign(
            **{k: with_interval(study.summary, k, form) for k, (_, form) in group.items()}
        )
        say_table(
            text, {"update": ("Update rule", "")} | {k: (heading, "") for k, (heading, _) in group.items()}
        )
