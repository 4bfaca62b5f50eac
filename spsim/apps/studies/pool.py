"""Runs in local processes."""

import os
import re
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from typing import Any, NamedTuple

from loky import ProcessPoolExecutor

from spsim.apps.studies.job import FinishedJobs, Job, JobResult, job_opener
from spsim.apps.studies.worker import follow_parent
from spsim.errors import InputError

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
_JOBS_PER_WORKER = 2
"""One under way and one waiting, so that no worker is idle and few scenarios are in the queue."""


class _Breakdown(NamedTuple):
    """Why a pool broke, and the jobs that it had taken and not finished."""

    reason: str
    jobs: dict[int, Job]


def run_in_processes(jobs: dict[int, Job], workers: int) -> FinishedJobs:
    """Run the jobs, by number, in so many processes.

    A process that dies takes its pool with it. The jobs under way are then tried one by one, so that only
    the one that killed it fails.
    """
    waiting = dict(jobs)
    while waiting:
        breakdown = yield from _run_until_broken(waiting, workers)
        if breakdown is None:
            return
        for number, job in breakdown.jobs.items():
            breakdown_alone = yield from _run_until_broken({number: job}, workers=1)
            if breakdown_alone is not None:
                yield number, JobResult(error=breakdown_alone.reason)


def _run_until_broken(
    waiting: dict[int, Job], workers: int
) -> Generator[tuple[int, JobResult], None, _Breakdown | None]:
    """Take jobs out of `waiting` and yield their results, until there are none or the pool breaks."""
    # Unlike the standard pool, loky's needs no `__main__` guard in the user's script.
    pool = ProcessPoolExecutor(workers, initializer=follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD)
    taken: dict[int, Job] = {}
    running: dict[Future[tuple[Any, str]], int] = {}
    try:
        while waiting or running:
            room = _JOBS_PER_WORKER * workers - len(running)
            for number in list(islice(waiting, room)):
                job = waiting.pop(number)
                try:
                    packed = job.pack()
                except InputError as error:
                    yield number, JobResult(error=str(error))
                    continue
                taken[number] = job
                running[pool.submit(job_opener(), packed)] = number
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number = running.pop(future)
                yield number, JobResult(*future.result())
                del taken[number]
    except BrokenExecutor as error:
        return _Breakdown(reason=_cause_of_death(error), jobs=taken)
    finally:
        pool.shutdown(kill_workers=True)
    return None


def _cause_of_death(error: BrokenExecutor) -> str:
    """Explain a broken pool. Loky's message lists how the workers ended, as in `{SIGKILL(-9)}` or `{EXIT(1)}`."""
    endings = re.search(r"\{(\w+\(-?\d+\).*?)\}", str(error))
    if endings is None:
        return f"its process died: {error.__cause__ or error}"
    if "SIGKILL" in endings[1]:
        return "its process died: it was killed, perhaps for running out of memory"
    return f"its process died with {endings[1]}; anything that it printed is on standard error"
