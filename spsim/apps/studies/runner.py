"""The runner of every study: in this process, in local processes, or on a Dask cluster."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

from loky import cpu_count

from spsim.apps.studies.dask import run_on_cluster
from spsim.apps.studies.job import FinishedJobs, Job, JobResult
from spsim.apps.studies.limits import check_count
from spsim.apps.studies.pool import run_in_processes
from spsim.errors import InputError
from spsim.results.checkpoints import Journal

Progress = Callable[[int, int], None] | None

_MAX_PROCESSES = max(64, 4 * (os.cpu_count() or 1))
"""Each takes over 100 MB, so a mistyped number of workers would exhaust the machine."""


@dataclass(frozen=True, kw_only=True)
class Runner:
    """Where a study's runs are made, and who is told of their progress."""

    workers: int | None = None
    scheduler: str | None = None
    progress: Progress = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            check_count("workers", self.workers)
            if self.scheduler is not None:
                raise InputError("give workers or a scheduler, not both: a cluster has its own workers")

    def run(self, jobs: Sequence[Job], journal: Journal | None) -> list[JobResult]:
        """Return each job's result, in the jobs' order. Those that the journal holds are not made again."""
        if min(self.workers or 1, len(jobs)) > _MAX_PROCESSES:
            raise InputError(f"workers = {self.workers}: should be at most {_MAX_PROCESSES} on this machine")
        results: dict[int, JobResult] = {}
        if journal:
            plan = "".join(job.fingerprint() for job in jobs)
            results = {number: JobResult(answer=answer) for number, answer in journal.open(plan).items()}

        remaining = {number: job for number, job in enumerate(jobs) if number not in results}
        with closing(self._start(remaining)) as finished:
            for number, result in finished:
                if journal and not result.error:
                    journal.add(number, result.answer)
                results[number] = result
                if self.progress:
                    self.progress(len(results), len(jobs))

        if all(result.error for result in results.values()):
            raise InputError(f"every run failed. The first ({jobs[0].name}): {results[0].error}")
        return [results[number] for number in range(len(jobs))]

    def _start(self, jobs: dict[int, Job]) -> FinishedJobs:
        if self.scheduler is not None and jobs:
            return run_on_cluster(jobs, self.scheduler)
        workers = self.workers or cpu_count()
        if workers > 1:
            return run_in_processes(jobs, min(workers, len(jobs)))
        return ((number, job.run()) for number, job in jobs.items())
