"""Many faults in one message."""

from collections.abc import Iterable
from itertools import islice

from spsim.errors import InputError
from spsim.text import count

SHOWN = 10


def report(source: str, problems: Iterable[str], total: int) -> None:
    """Raise, if there are problems: the first few, one a line, and then a count."""
    if total:
        more = [f"{source}: and {count(total - SHOWN, 'more problem')} like these"] if total > SHOWN else []
        raise InputError("\n".join([*islice(problems, SHOWN), *more]))


def quoted(cell: object) -> str:
    text = str(cell)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
