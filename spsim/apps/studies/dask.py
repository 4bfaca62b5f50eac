"""Runs on an existing Dask cluster. A job carries its scenario, so workers need spsim but no shared disk."""

from collections.abc import Mapping
from concurrent.futures import CancelledError
from importlib import import_module
from itertools import islice
from typing import Any

from spsim.apps.studies.job import FinishedJobs, Job, JobResult, job_opener
from spsim.errors import InputError, SpsimError

_MIN_QUEUED_JOBS = 16
_JOBS_PER_THREAD = 2


def run_on_cluster(jobs: Mapping[int, Job], address: str) -> FinishedJobs:
    """Run the jobs, by number, through the scheduler at this address. Dask repeats those of a lost worker."""
    try:
        distributed = import_module("distributed")
    except ImportError as error:
        raise InputError(
            f"a scheduler needs Dask ({error}): pip install '.[dask]' in spsim's folder"
        ) from None
    with _connect(distributed, address) as client:
        waiting = iter(jobs.items())
        running: dict[Any, int] = {}
        finished = distributed.as_completed(loop=client.loop)

        def fill_queue() -> None:
            """Keep every thread busy, without a copy of the scenario on the scheduler for every run."""
            n_threads = sum(client.nthreads().values())
            room = _MIN_QUEUED_JOBS + _JOBS_PER_THREAD * n_threads - len(running)
            for number, job in islice(waiting, max(room, 0)):
                future = client.submit(job_opener(), job.pack(), pure=False)
                running[future] = number
                finished.add(future)

        try:
            fill_queue()
            for future in finished:
                yield running.pop(future), _result_of(future)
                fill_queue()
        except SpsimError:
            raise
        except Exception as error:  # Dask has many, by the moment at which the connection breaks
            raise SpsimError(f"the Dask scheduler at {address} was lost: {error}") from None


def _connect(distributed: Any, address: str) -> Any:
    if not address.strip():
        raise InputError("the scheduler's address is empty; write it as in tcp://HOST:8786")
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _result_of(future: Any) -> JobResult:
    if future.cancelled():
        raise CancelledError("its runs were cancelled")
    if future.status == "error":
        return JobResult(error=f"the cluster could not run it: {future.exception()!r}")
    return JobResult(*future.result())
