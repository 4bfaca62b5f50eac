"""`spsim sweep` and `tournament`, which run many whole simulations."""

import tomllib
from typing import TYPE_CHECKING, Annotated, Any

import typer

import spsim
from spsim.cli import options
from spsim.cli.console import Heading, say
from spsim.cli.saving import output_folder, resumable
from spsim.cli.studies import say_differences, say_means, say_study
from spsim.errors import InputError
from spsim.results.scope import weeks_in_words
from spsim.text import count

if TYPE_CHECKING:
    from spsim.results.study import Study

Weeks = Annotated[int | None, options.option("Weeks in each run. Default: all in the data.", "N")]
FirstSeed = Annotated[int | None, options.option("The first seed. Default: 0.", "N")]


def sweep(
    scenario: options.Scenario,
    vary: Annotated[
        list[str] | None,
        options.option(
            "A setting, scenario or TABLE.COLUMN, and its values; may be repeated.", "NAME=A,B,..."
        ),
    ] = None,
    seeds: Annotated[int, options.option("Seeds for each combination. Default: 1.", "N")] = 1,
    seed: FirstSeed = None,
    weeks: Weeks = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    allow_code: options.AllowCode = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    no_report: options.NoReport = False,
    xlsx: options.Xlsx = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Run every combination of some settings with every seed, into one table."""
    settings = options.settings(assignments, seed=seed, weeks=weeks)
    varied = _varied_settings(vary or [])
    with output_folder(out, "sweep", resume=resume) as folder, resumable(folder, "Runs") as progress:
        study = spsim.sweep(
            scenario,
            varied,
            seeds=seeds,
            workers=workers,
            scheduler=scheduler,
            out=folder,
            overwrite=overwrite,
            resume=resume,
            report=not no_report,
            xlsx=xlsx,
            allow_code=allow_code,
            progress=progress,
            **settings,
        )
    say_study(study, _show_sweep, folder, xlsx=xlsx, as_json=as_json)
    if study.summary["failed"].any():
        raise typer.Exit(1)


def tournament(
    scenario: options.Scenario,
    strategy: Annotated[
        list[str] | None, options.option("An entrant; may be repeated. Default: all installed.", "NAME")
    ] = None,
    seeds: Annotated[
        int, options.option("Seeds, each with a full rotation of seats. Default: 10.", "N")
    ] = 10,
    invasion: Annotated[
        bool, options.switch("--invasion", "Also put each entrant alone among copies of each other one.")
    ] = False,
    seed: FirstSeed = None,
    weeks: Weeks = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    allow_code: options.AllowCode = False,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    resume: options.Resume = False,
    no_report: options.NoReport = False,
    xlsx: options.Xlsx = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Rank strategies by profit, each taking every consumer's seat in the same markets."""
    settings = options.settings(assignments, seed=seed, weeks=weeks)
    if "strategies" in settings:
        raise InputError("a tournament seats the strategies itself, so strategies cannot be set")
    with output_folder(out, "tournament", resume=resume) as folder, resumable(folder, "Runs") as progress:
        study = spsim.tournament(
            scenario,
            strategies=strategy or None,
            seeds=seeds,
            invasion=invasion,
            workers=workers,
            scheduler=scheduler,
            out=folder,
            overwrite=overwrite,
            resume=resume,
            report=not no_report,
            xlsx=xlsx,
            allow_code=allow_code,
            progress=progress,
            **settings,
        )
    say_study(study, _show_tournament, folder, xlsx=xlsx, as_json=as_json)
    if _ranked_seeds(study) < seeds or (invasion and study.tables["invasion"]["seeds"].min() < seeds):
        raise typer.Exit(1)


def _varied_settings(assignments: list[str]) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    for assignment in assignments:
        name, _, text = assignment.partition("=")
        name = name.strip()
        values = _split_values(text)
        if not all(values):
            raise InputError(f"--vary {assignment}: write NAME=A,B,... with no value left empty")
        if name in varied:
            raise InputError(f"--vary {name} is given twice; list all its values at once")
        # A folder's name is text, even if it reads as a number or a date.
        varied[name] = values if name == "scenario" else [options.value_of(value) for value in values]
    return varied


def _split_values(text: str) -> list[str]:
    """Split at the commas outside brackets, so that `a(x=1,y=2),b` is two values."""
    values = [""]
    open_brackets = 0
    for character in text:
        if character in "([{":
            open_brackets += 1
        elif character in ")]}":
            open_brackets -= 1
        if character == "," and open_brackets == 0:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]


def _ranked_seeds(study: "Study") -> int:
    """A tournament leaves out every seed in which a run failed."""
    return study.tables["seats"]["seed"].nunique()


def _over_seeds(study: "Study", seeds: int) -> str:
    from spsim.apps.studies.intervals import any_width  # SciPy is slow to import

    intervals = ", with 95% intervals" if any_width(study.summary) else ""
    return f"over {count(seeds, 'seed')}{intervals}"


def _say_weeks(study: "Study") -> None:
    from spsim.scenario.folder import SETTINGS_FILE

    say(weeks_in_words(study.options, tomllib.loads(study.scenario_files[SETTINGS_FILE].decode())))


def _show_sweep(study: "Study") -> None:
    say(f"{study.name}: means {_over_seeds(study, study.options['seeds'])}")
    _say_weeks(study)
    labels = {name: Heading(name) for name in study.options["vary"]} | {"runs": Heading("Runs")}
    means = {
        "saving": Heading("Realised saving, R$", ",.0f"),
        "profit": Heading("Consumers' profit, R$", ",.0f"),
        "delivered": Heading("Delivered, MWh", ",.0f"),
    }
    say_means(study.summary, labels, means)
    say_differences(study, {name: Heading(name) for name in study.options["vary"]})


def _show_tournament(study: "Study") -> None:
    say(f"{study.name}: R$ a seat and week, {_over_seeds(study, _ranked_seeds(study))}")
    _say_weeks(study)
    labels = {"rank": Heading("Rank"), "strategy": Heading("Strategy")}
    means = {"profit": Heading("Profit", ",.0f"), "behind": Heading("Behind the leader", ",.0f")}
    say_means(study.summary, labels, means)
    if "invasion" in study.tables:
        say("Each entrant alone among copies of another, against what that one earns in the same seat:")
        labels = {
            "resident": Heading("Resident"),
            "invader": Heading("Invader"),
            "verdict": Heading("Verdict"),
        }
        say_means(study.tables["invasion"], labels, {"advantage": Heading("Advantage", ",.0f")})
