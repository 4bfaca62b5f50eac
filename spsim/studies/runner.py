"""The runner of every study: in this process, in local processes, or on a Dask cluster."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

from loky import cpu_count

from spsim.errors import InputError
from spsim.results.checkpoints import Journal
from spsim.studies.job import Done, Finished, Job
from spsim.studies.pool import in_processes
from spsim.text import count

Progress = Callable[[int, int], None] | None
_MOST_NOTES = 10


def check_count(name: str, value: object) -> None:
    if type(value) is not int or value < 1:
        raise InputError(f"{name} = {value!r}: should be a whole number from 1 up")


@dataclass(frozen=True)
class Runner:
    workers: int | None = None
    scheduler: str | None = None
    progress: Progress = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            check_count("workers", self.workers)
            if self.scheduler is not None:
                raise InputError("give workers or a scheduler, not both: a cluster has its own workers")

    def run(self, jobs: Sequence[Job], journal: Journal | None = None) -> list[Done]:
        """Each job's end, in the jobs' order. A study in which every run fails has nothing to report."""
        saved = journal.open("".join(job.fingerprint() for job in jobs)) if journal else {}
        ends = {number: Done(answer) for number, answer in saved.items()}
        left = {number: job for number, job in enumerate(jobs) if number not in ends}
        with closing(self._finish(left)) as finished:
            for number, done in finished:
                if journal and not done.error:
                    journal.add(number, done.answer)
                ends[number] = done
                if self.progress:
                    self.progress(len(ends), len(jobs))
        if all(done.error for done in ends.values()):
            raise InputError(f"every run failed. The first ({jobs[0].name}): {ends[0].error}")
        return [ends[number] for number in range(len(jobs))]

    def _finish(self, jobs: Mapping[int, Job]) -> Finished:
        if self.scheduler is not None and jobs:
            from spsim.studies.dask import on_cluster

            return on_cluster(jobs, self.scheduler)
        if (workers := self.workers or cpu_count()) > 1:
            return in_processes(dict(jobs), min(workers, len(jobs)))
        return ((number, job.run()) for number, job in jobs.items())


def failures(jobs: Sequence[Job], ends: Sequence[Done]) -> list[str]:
    """Notes on the runs that failed."""
    failed = [f"Failed ({job.name}): {done.error}" for job, done in zip(jobs, ends) if done.error]
    if not failed:
        return []
    return [f"{len(failed):,} of {count(len(jobs), 'run')} failed.", *failed[:_MOST_NOTES]]
