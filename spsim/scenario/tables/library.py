"""Reading through other people's libraries."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from spsim.errors import InputError


@contextmanager
def reading(source: str, kind: str) -> Iterator[None]:
    """A damaged file makes a parser raise errors of any class, and a sound one warn about its styles."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split()) or type(error).__name__
        raise InputError(f"{source} cannot be read as {kind}: {reason}") from error
