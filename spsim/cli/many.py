"""The commands that run many whole simulations, and can be resumed."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import spsim
from spsim.cli import options as o
from spsim.cli.console import say, say_table
from spsim.cli.resuming import carry_out
from spsim.cli.studies import Scheduler, Workers, report, with_interval
from spsim.errors import InputError

if TYPE_CHECKING:
    from spsim.results.study import Study

Weeks = Annotated[int | None, o.option("Weeks in each run. Default: all in the data.", "N")]
FirstSeed = Annotated[int | None, o.option("The first seed. Default: 0.", "N")]


def sweep(
    scenario: o.Scenario,
    vary: Annotated[
        list[str] | None, o.option("A setting and its values; may be repeated.", "NAME=A,B,...")
    ] = None,
    seeds: Annotated[int, o.option("Seeds for each combination. Default: 1.", "N")] = 1,
    seed: FirstSeed = None,
    weeks: Weeks = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    allow_code: o.AllowCode = False,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    resume: o.Resume = False,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Run every combination of some settings with every seed, into one table."""
    how = {"workers": workers, "scheduler": scheduler, "allow_code": allow_code, "overwrite": overwrite}
    given = o.settings(assignments, seed=seed, weeks=weeks) | how | {"vary": _varied(vary or [])}
    study, out = carry_out(spsim.sweep, scenario, "sweep", out, resume, given | {"seeds": seeds})
    report(study, _show_sweep, out, as_json)
    if study.summary["failed"].any():
        raise typer.Exit(1)


def tournament(
    scenario: o.Scenario,
    strategy: Annotated[
        list[str] | None, o.option("An entrant; may be repeated. Default: all installed.", "NAME")
    ] = None,
    seeds: Annotated[int, o.option("Seeds, each with a full rotation of seats. Default: 10.", "N")] = 10,
    seed: FirstSeed = None,
    weeks: Weeks = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    allow_code: o.AllowCode = False,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    resume: o.Resume = False,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Rank strategies by profit, each taking every consumer's seat in the same markets."""
    how = {"workers": workers, "scheduler": scheduler, "allow_code": allow_code, "overwrite": overwrite}
    given = o.settings(assignments, seed=seed, weeks=weeks) | how
    if "strategies" in given:
        raise InputError("a tournament seats the strategies itself, so strategies cannot be set")
    given |= {"strategies": strategy or None, "seeds": seeds}
    study, out = carry_out(spsim.tournament, scenario, "tournament", out, resume, given)
    report(study, _show_tournament, out, as_json)
    if study.tables["seats"]["seed"].nunique() < seeds:
        raise typer.Exit(1)


def _varied(assignments: list[str]) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    for assignment in assignments:
        name, _, text = map(str.strip, assignment.partition("="))
        values = _split(text)
        if not all(values):
            raise InputError(f"--vary {assignment}: write NAME=A,B,... with no value left empty")
        if name in varied:
            raise InputError(f"--vary {name} is given twice; list all its values at once")
        varied[name] = [o.value_of(value) for value in values]
    return varied


def _split(text: str) -> list[str]:
    """At the commas outside brackets, so that `a(x=1,y=2),b` is two values."""
    values, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]


def _over(seeds: int) -> str:
    return f"over {seeds:,} seeds, with 95% intervals" if seeds > 1 else "over 1 seed"


def _show_sweep(study: "Study") -> None:
    summary, seeds = study.summary, study.options["seeds"]
    say(f"{study.name}: means {_over(seeds)}")
    figures = {
        "saving": "Realised saving, R$",
        "profit": "Consumers' profit, R$",
        "delivered": "Delivered, MWh",
    }
    text = summary.assign(**{name: with_interval(summary, name, ",.0f") for name in figures})
    headings = {name: name for name in study.options["vary"]} | {"runs": "Runs"} | figures
    say_table(text, {name: (heading, "") for name, heading in headings.items()})


def _show_tournament(study: "Study") -> None:
    summary, seeds = study.summary, study.tables["seats"]["seed"].nunique()
    say(f"{study.name}: R$ a seat and week, {_over(seeds)}")
    text = summary.assign(**{name: with_interval(summary, name, ",.0f") for name in ("profit", "behind")})
    headings = {"rank": "Rank", "strategy": "Strategy", "profit": "Profit", "behind": "Behind the leader"}
    say_table(text, {name: (heading, "") for name, heading in headings.items()})
