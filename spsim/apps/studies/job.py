"""One run of a study: all that a worker needs to make it, and what comes back."""

import hashlib
import json
from collections.abc import Callable, Generator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import cloudpickle

from spsim import version
from spsim.apps.studies.setups import Setup
from spsim.errors import InputError, SpsimError
from spsim.results.plans import PLAN_VERSION, scenario_digests


class JobResult(NamedTuple):
    """A run's answer, or why there is none."""

    answer: Any = None
    """As JSON reads it back, so that it is the same whether it is fresh or was saved."""
    error: str = ""


FinishedJobs = Generator[tuple[int, JobResult], None, None]
"""Each job's number and result, in the order in which they finish."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """The call `work(setup, **arguments)`, which must depend on nothing else.

    Its answer is a dict that JSON can hold, with the run's own remarks under `notes`.
    """

    name: str
    work: Callable[..., dict[str, Any]]
    setup: Setup
    arguments: dict[str, int] = field(default_factory=dict)
    answer_format: str
    """Names the layout of the answer in unfinished work. With a new name, older work cannot be resumed."""
    spsim_version: str = version.VERSION

    def run(self) -> JobResult:
        """Do the work. An error becomes the result, so that the other runs go on."""
        if self.spsim_version != version.VERSION:
            return JobResult(error=f"the worker has spsim {version.VERSION}, and not {self.spsim_version}")
        try:
            # A strategy passed as an object must not carry what it learns into the next run.
            setup = replace(self.setup, objects=deepcopy(self.setup.objects))
            answer = self.work(setup, **self.arguments)
            return JobResult(answer=json.loads(json.dumps(answer)))
        except SpsimError as error:
            return JobResult(error=str(error))
        except (Exception, SystemExit) as error:
            return JobResult(error=repr(error))

    def fingerprint(self) -> str:
        """Return a digest that changes with the run's name, settings, tables, files and arguments."""
        inputs: list[Any] = [
            PLAN_VERSION,
            self.answer_format,
            self.name,
            scenario_digests(self.setup.scenario),
        ]
        if self.arguments:
            inputs.append(self.arguments)
        return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()

    def pack(self) -> bytes:
        """Return the job as bytes for `job_opener`. Classes defined in a notebook are packed whole."""
        try:
            return bytes(cloudpickle.dumps(self))
        except Exception as error:
            raise InputError(
                f"an object in the run ({self.name}) cannot be sent to another process: {error}; use workers=1"
            ) from None


def job_opener() -> Callable[[bytes], tuple[Any, str]]:
    """Return the function that a worker calls on a packed job. It gives the fields of a `JobResult`.

    A nested function is sent whole, and not by the name of its module. So it passes through a Dask scheduler that
    has no spsim, and can itself report that the worker fails to import spsim or a user's module.
    """

    def spsim_run(packed: bytes) -> tuple[Any, str]:
        try:
            job = cloudpickle.loads(packed)
        except (Exception, SystemExit) as error:
            return None, f"the worker could not load what it needs: {error!r}"
        answer, reason = job.run()
        return answer, reason

    return spsim_run
