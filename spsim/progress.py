"""Telling whoever watches, such as the terminal, how far a week's long rounds have come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[int, int], None]
"""It is told the rounds done, and the most that there may be. When they end, both are the same."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching_rounds(watcher: Watcher) -> Iterator[None]:
    """Have every loop over `counted_rounds` report to a watcher, however deep in the work it runs."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def counted_rounds(most: int) -> Iterator[int]:
    """Yield 0, 1, ... as `range(most)` does, and report each. The loop may stop early."""
    watcher = _watcher.get() or (lambda done, total: None)
    try:
        for done in range(most):
            watcher(done, most)
            yield done
    finally:
        watcher(most, most)
