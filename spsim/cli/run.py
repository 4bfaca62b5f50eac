"""`spsim run`."""

from typing import TYPE_CHECKING, Annotated

import spsim
from spsim.cli import options
from spsim.cli.console import say, say_figures, say_json, say_notes
from spsim.cli.saving import notes_on_workbook, output_folder, resumable, say_workbook
from spsim.text import count, money

if TYPE_CHECKING:
    from spsim.results.results import Results


def run(
    scenario: options.Scenario,
    weeks: Annotated[
        int | None, options.option("Weeks to simulate. Default: to the data's end.", "N")
    ] = None,
    start: Annotated[str | None, options.option("Any day of the first week to simulate.", "DATE")] = None,
    update: options.Update = None,
    rounds: Annotated[
        str | None, options.option("Revisions of the bids each week. Default: 1.", "N|equilibrium|learning")
    ] = None,
    search: options.Search = None,
    strategy: Annotated[str | None, options.option("One strategy for every consumer.", "NAME")] = None,
    solver: options.Solver = None,
    backend: options.Backend = None,
    ties: options.Ties = None,
    seed: options.Seed = None,
    allow_code: options.AllowCode = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    no_report: options.NoReport = False,
    xlsx: options.Xlsx = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Simulate week after week, and save the tables."""
    from spsim.scenario.folder import locate

    settings = options.settings(
        assignments,
        weeks=weeks,
        start=start,
        update=update,
        rounds=None if rounds is None else options.value_of(rounds),
        search=search,
        strategy=strategy,
        solver=solver,
        backend=backend,
        ties=ties,
        seed=seed,
    )
    name = locate(scenario).resolve().name
    with output_folder(out, name, resume=resume) as folder, resumable(folder, "Weeks") as progress:
        results = spsim.run(
            scenario,
            out=folder,
            overwrite=overwrite,
            resume=resume,
            report=not no_report,
            xlsx=xlsx,
            allow_code=allow_code,
            progress=progress,
            **settings,
        )

    notes = results.notes + notes_on_workbook(results.tables, xlsx)
    if as_json:
        from spsim.results.frames import with_nulls  # pandas is slow to import

        say_json({**with_nulls(results.summary), "notes": notes, "out": str(folder)})
        return
    _show_setup(results)
    _show_totals(results)
    say_notes(notes, saved_in=folder)
    say(f"Saved in {folder}" if no_report else f"Saved in {folder}; open {folder / 'report.html'}")
    say_workbook(folder, xlsx)


def _show_setup(results: "Results") -> None:
    settings = results.settings
    first_day = results.weeks["start"].iloc[0]
    say(f"{results.name}: {count(len(results.weeks), 'week')} from {first_day:%Y-%m-%d}")
    if settings["description"]:
        say(f"About the scenario: {settings['description']}")

    rules = settings["market"]["rules"]
    run_settings = settings["run"]
    if run_settings["rounds"] == "equilibrium":
        rounds = "to equilibrium each week"
    elif run_settings["rounds"] == "learning":
        rounds = f"learning for up to {count(run_settings['learning_rounds'], 'round')} a week"
    else:
        rounds = f"{count(run_settings['rounds'], 'round')} a week"
    say(f"Rules: {rules}. Updates: {run_settings['update']}, {rounds}. Seed: {run_settings['seed']}.\n")


def _show_totals(results: "Results") -> None:
    from spsim.results.html.headlines import gain_in_words  # pandas is slow to import

    total = results.summary
    say_figures(
        {
            "Cleared": f"{total['cleared']:,.1f} MWh",
            "Delivered": f"{total['delivered']:,.1f} MWh below normal load",
            "Paid for": f"{total['paid']:,.1f} MWh below the baseline, {total['real']:,.1f} of them real",
            "Payments": f"{money(total['payments'])}, {money(total['ess_payments'])} of it through ESS",
            "Realised saving": _saving_in_words(total["saving"], total["system_cost_without_dr"]),
            "At equilibrium": f"{total['equilibrium_weeks']} of {count(len(results.weeks), 'week')}",
            "Largest gain": f"{money(total['max_gain'])}; in the last week, {money(total['last_gain'])}",
        }
    )
    if results.equilibria is not None:
        days = results.equilibria.groupby(["kind", "found_by"]).size()
        groups = [f"{number} {kind} ({found_by})" for (kind, found_by), number in zip(days.index, days)]
        say(f"\nDays: {'; '.join(groups)}.")
    say(f"\n{gain_in_words(results)}")


def _saving_in_words(saving: float, cost_without_dr: float) -> str:
    words = money(saving)
    if cost_without_dr > 0:  # It is NaN under published prices.
        words += f" ({saving / cost_without_dr:.3%} of {money(cost_without_dr)} with no programme)"
    if round(saving, 2) < 0:
        words += ": a loss"
    return words
