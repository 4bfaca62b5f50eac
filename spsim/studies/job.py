"""One run of a study: all that a worker needs to make it, and what comes back."""

import hashlib
import json
from collections.abc import Callable, Generator
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from spsim import version as _version
from spsim.errors import SpsimError
from spsim.scenario.scenario import Scenario


class Done(NamedTuple):
    """A run's answer as JSON reads it back, so that it is the same fresh or saved; or why there is none."""

    answer: Any = None
    error: str = ""


Finished = Generator[tuple[int, Done], None, None]
"""Jobs' numbers and ends, in the order in which they finish."""


@dataclass(frozen=True)
class Job:
    """`work(case, **arguments)` must depend on nothing else, and give data that JSON can hold."""

    name: str
    work: Callable[..., Any]
    case: Scenario
    arguments: dict[str, Any] = field(default_factory=dict)
    version: str = _version.VERSION

    def run(self) -> Done:
        if self.version != _version.VERSION:
            return Done(error=f"the worker has spsim {_version.VERSION}, and not {self.version}")
        try:
            # A strategy passed as an object must not carry what it learns into the next run.
            return Done(json.loads(json.dumps(self.work(self.case, **deepcopy(self.arguments)))))
        except (Exception, SystemExit) as error:
            return Done(error=str(error) if isinstance(error, SpsimError) else repr(error))

    def fingerprint(self) -> str:
        """Changes with the run's name, its settings, its tables, its strategy files and spsim's version."""
        what = json.dumps([self.version, self.work.__name__, self.name, self.case.digests()], sort_keys=True)
        return hashlib.sha256(what.encode()).hexdigest()
