"""One sheet for all of a scenario's bidders."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from spsim.apps.advice.adviser import Adviser
from spsim.apps.advice.answers import Advice
from spsim.errors import InputError


def advise_all(first: Adviser, day: date | None) -> Advice:
    """Return the advice for every bidder in the week of a day.

    A bidder who can get none is named with the cause. If nobody can, that is an error.
    """
    advisers = [first, *map(first.for_consumer, first.seat.scenario.consumer_names[1:])]
    day = day or min(adviser.next_week for adviser in advisers)
    sheets: dict[str, Advice] = {}
    causes: dict[str, str] = {}
    for adviser in advisers:
        try:
            sheets[adviser.seat.consumer.name] = adviser.advise(day)
        except InputError as error:
            causes[adviser.seat.consumer.name] = " ".join(str(error).splitlines())
    say = first.language.say
    warnings = [
        say("No bids for %(name)s. %(cause)s", name=name, cause=cause) for name, cause in causes.items()
    ]
    if not sheets:
        raise InputError("\n".join(warnings))

    if len(sheets) > 1 and not all(adviser.seat.bids_are_judged_alone for adviser in advisers):
        warnings.append(
            say(
                "Each bidder is advised as if the others made only the bids that are given for them. Together "
                "these bids lower the marginal cost further, so they may clear less often than stated."
            )
        )
    warnings += _merged({name: sheet.warnings for name, sheet in sheets.items()})
    routine = _merged({name: sheet.notes[len(sheet.warnings) :] for name, sheet in sheets.items()})
    names = [adviser.seat.consumer.name for adviser in advisers]
    bidders = pd.DataFrame(
        {
            "consumer": names,
            "profit": [sheets[name].profit if name in sheets else np.nan for name in names],
            "bad_case_profit": [sheets[name].bad_case_profit if name in sheets else np.nan for name in names],
            "reason": [causes.get(name, "") for name in names],
        }
    )
    return Advice(
        week=next(iter(sheets.values())).week,
        notes=[*warnings, *routine],
        warnings=warnings,
        consumer="",
        profit=float(bidders["profit"].sum()),
        bad_case_profit=float(bidders["bad_case_profit"].sum()),
        bidders=bidders,
        **{
            table: _stacked(table, list(sheets.values()))
            for table in ("bids", "prices", "hours", "days", "sites")
        },
    )


def _stacked(table: str, sheets: Sequence[Advice]) -> pd.DataFrame:
    parts: list[pd.DataFrame] = [getattr(sheet, table).assign(consumer=sheet.consumer) for sheet in sheets]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _merged(notes: dict[str, list[str]]) -> list[str]:
    """Say each note once. One that does not hold for all the bidders begins with the names of those it is about."""
    about: dict[str, list[str]] = {}
    for name, of_bidder in notes.items():
        for note in dict.fromkeys(of_bidder):
            about.setdefault(note, []).append(name)
    for_all = [note for note, names in about.items() if len(names) == len(notes)]
    return for_all + [f"{', '.join(names)}: {note}" for note, names in about.items() if note not in for_all]
