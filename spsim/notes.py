"""How notes reach a reader: those that change the answer lead, each kind is said once, and lists are folded away.

A note is a plain string, and is saved whole. Only the terminal and the pages shorten notes, by `in_brief`.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from spsim.text import count

_IN_FULL = " In full: "
"""What follows this in a note is a list that a summary may leave out."""
_MOST_NAMED = 3
_MOST_OF_A_KIND = 2
_NAME_OR_NUMBER = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|\d[\d,.:-]*(?: (?:hour|day|week|row)s?\b)?""")
_ROUTINE = (
    "Several of the programme's rules are second-hand",
    "The programme's own products last",
    "Bidders know the baselines as of the week's start",
    "Each day's plants are committed on their own",
    "Bids are judged against the published marginal cost",
    "Along the slope, the MW that the system takes",
    "Best responses and gains ",
    "Carnival Tuesday and Corpus Christi count as working days",
    "Baselines are as if nobody had bid in earlier weeks",
    "A day has stalled if",
    "The MW withheld leave out",
)
"""Words of the notes that describe the method, and would be the same for any data under these rules."""


class BriefNote(NamedTuple):
    gist: str
    whole: list[str]
    """The notes that the gist stands for, if it leaves something out."""


def with_list(opening: str, items: Sequence[str], noun: str, ending: str) -> str:
    """Write a note about some items. It names a few in place, and counts many, which it then lists at its end."""
    names = ", ".join(items)
    if len(items) <= _MOST_NAMED:
        return f"{opening} {names}{ending}"
    return f"{opening} {count(len(items), noun)}{ending}{_IN_FULL}{names}."


def routine_last(notes: Iterable[str]) -> list[str]:
    """Return each note once, in the order given, except that those on the method follow all the others."""
    return sorted(dict.fromkeys(notes), key=lambda note: any(words in note for words in _ROUTINE))


def in_brief(notes: Iterable[str]) -> list[BriefNote]:
    """Return what to show of some notes. Notes are of one kind if they differ only in quoted names and numbers."""
    by_kind: dict[str, list[str]] = {}
    for note in routine_last(notes):
        by_kind.setdefault(_NAME_OR_NUMBER.sub("", _gist(note)), []).append(note)

    brief = []
    for alike in by_kind.values():
        if len(alike) > _MOST_OF_A_KIND:
            brief.append(BriefNote(f"{_gist(alike[0])} (And {len(alike) - 1:,} more like it.)", whole=alike))
        else:
            brief += [BriefNote(_gist(note), whole=[note] if _IN_FULL in note else []) for note in alike]
    return brief


def _gist(note: str) -> str:
    return note.partition(_IN_FULL)[0]
