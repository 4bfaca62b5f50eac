"""`spsim run`."""

from typing import TYPE_CHECKING, Annotated

import typer

import spsim
from spsim.cli import options as o
from spsim.cli.console import say, say_figures, say_json, say_notes
from spsim.cli.resuming import carry_out
from spsim.text import count, money

if TYPE_CHECKING:
    from spsim.results.results import Results


def run(
    scenario: o.Scenario,
    weeks: Annotated[int | None, o.option("Weeks to simulate. Default: all in the data.", "N")] = None,
    update: o.Update = None,
    rounds: Annotated[
        str | None, o.option("Revisions of the bids each week. Default: 1.", "N|equilibrium")
    ] = None,
    search: o.Search = None,
    strategy: Annotated[str | None, o.option("One strategy for every consumer.", "NAME")] = None,
    solver: o.Solver = None,
    backend: o.Backend = None,
    ties: o.Ties = None,
    seed: o.Seed = None,
    allow_code: o.AllowCode = False,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    resume: o.Resume = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Save the tables without report.html.")
    ] = False,
    assignments: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Simulate week after week, and save the tables."""
    from spsim.scenario.folder import locate

    flags = {"weeks": weeks, "update": update, "rounds": rounds and o.value_of(rounds), "strategy": strategy}
    settings = o.settings(
        assignments, **flags, solver=solver, backend=backend, ties=ties, seed=seed, search=search
    )
    given = {"overwrite": overwrite, "report": not no_report, "allow_code": allow_code, **settings}
    results, out = carry_out(spsim.run, scenario, locate(scenario).resolve().name, out, resume, given)
    if as_json:
        say_json({**results.summary, "notes": results.notes, "out": str(out)})
    else:
        _show_run(results)
        say(f"Saved in {out}" + ("" if no_report else f"; open {out / 'report.html'}"))


def _show_run(results: "Results") -> None:
    total, settings = results.summary, results.settings
    run, rules = settings["run"], settings["market"]["rules"]
    weeks, saving, without = int(total["weeks"]), total["saving"], total["system_cost_without_dr"]
    say(f"{results.name}: {count(weeks, 'week')} from {results.weeks['start'].iloc[0]:%Y-%m-%d}")
    if description := settings["description"]:
        say(description)
    rounds = "to equilibrium each" if run["rounds"] == "equilibrium" else f"{count(run['rounds'], 'round')} a"
    say(f"Rules: {rules}. Updates: {run['update']}, {rounds} week. Seed: {run['seed']}.\n")
    share = f" ({saving / without:.3%} of {money(without)} with no programme)" if without else ""
    say_figures(
        {
            "Cleared": f"{total['cleared']:,.1f} MWh",
            "Delivered": f"{total['delivered']:,.1f} MWh below normal load",
            "Paid for": f"{total['paid']:,.1f} MWh below the baseline, {total['real']:,.1f} of them real",
            "Payments": f"{money(total['payments'])}, {money(total['ess_payments'])} of it through ESS",
            "Realised saving": money(saving) + share + (": a loss" if saving < -0.005 else ""),
            "At equilibrium": f"{total['equilibrium_weeks']} of {count(weeks, 'week')}",
            "Largest gain": f"{money(total['max_gain'])}; in the last week, {money(total['last_gain'])}",
        }
    )
    if results.equilibria is not None:
        days = results.equilibria.groupby(["kind", "found_by"]).size()
        say("\nDays: " + "; ".join(f"{n} {kind} ({way})" for (kind, way), n in zip(days.index, days)) + ".")
    say("\nA gain is what one consumer could still earn in a week by changing its bids.")
    say_notes(results.notes)
