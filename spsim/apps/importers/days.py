"""Which days an import covers."""

from collections.abc import Mapping

import numpy as np

from spsim.apps.importers.readings import DAY, HOUR, Span
from spsim.arrays import Times
from spsim.errors import InputError
from spsim.text import clock

MOST_DAYS = 36_600


def whole_days(span: Span) -> Span:
    """Return the part of a span from its first midnight to its last."""
    return Span(start=(span.start + 23 * HOUR).astype("datetime64[D]"), end=span.end.astype("datetime64[D]"))


def shared_hours(
    spans: Mapping[str, Span], first_day: np.datetime64 | None, last_day: np.datetime64 | None
) -> Times:
    """Return the hours from the first day to the last. By default these are the whole days that all spans cover."""
    if first_day is None:
        first_day = max(whole_days(span).start for span in spans.values())
    if last_day is None:
        last_day = min(whole_days(span).end for span in spans.values()) - DAY
    if last_day < first_day:
        raise InputError(
            f"there is no whole day from {first_day} to {last_day}; the files give {describe_spans(spans)}"
        )
    if last_day - first_day > MOST_DAYS * DAY:
        raise InputError(
            f"{first_day} to {last_day} is more than the limit of 100 years; give --from and --to"
        )
    return np.arange(first_day, last_day + DAY, dtype="datetime64[h]")


def describe_spans(spans: Mapping[str, Span]) -> str:
    return "; ".join(
        f"{what} from {clock(span.start)} until {clock(span.end)}" for what, span in spans.items()
    )
