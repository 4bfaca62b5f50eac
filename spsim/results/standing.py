"""Whom the check of an equilibrium covers, where every strategy takes its turns (`revise_all`)."""

import pandas as pd

from spsim.notes import with_list
from spsim.text import count

LEAVES_OUT = "the check leaves out"


def standing_notes(gains: pd.DataFrame) -> list[str]:
    """Say who was not at rest and whom the check leaves out, from the column `standing` of `gains.csv`."""
    n_weeks = gains["week"].nunique()
    is_checked = gains["standing"] == "checked"
    has_best_responder = is_checked.groupby(gains["week"]).transform("any")
    restless = gains[gains["standing"] == "restless"]
    fixed = gains[has_best_responder & (gains["standing"] == "fixed")]
    at_rest = gains[has_best_responder & (gains["standing"] == "at rest")]

    def weeks(rows: pd.DataFrame) -> str:
        return f"In {count(rows['week'].nunique(), 'week')} of {n_weeks},"

    def note(rows: pd.DataFrame, opening: str, ending: str) -> list[str]:
        names = [repr(name) for name in rows["consumer"].unique()]
        return [with_list(f"{weeks(rows)} {opening}", names, "consumer", ending)] if names else []

    notes = [
        *note(
            restless,
            "the bids did not come to rest, and so are no equilibrium:",
            " might still change. A strategy that draws at random should set bids_once.",
        ),
        *note(fixed, LEAVES_OUT, ", whose bids were fixed at the start of the week."),
        *note(at_rest, LEAVES_OUT, ", whose strategies were at rest but are no best response."),
    ]
    if not has_best_responder.all():
        notes.append(
            f"{weeks(gains[~has_best_responder])} nobody bid a best response, so nothing was searched for, "
            "and the check covers everybody."
        )
    return notes
