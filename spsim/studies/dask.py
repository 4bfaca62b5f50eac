"""Runs on an existing Dask cluster. A job carries its scenario, so workers need spsim but no shared disk."""

from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from importlib import import_module
from itertools import islice
from typing import Any

import cloudpickle

from spsim.errors import InputError, SpsimError
from spsim.studies.job import Done, Finished, Job

_LEAST_QUEUE = 16


def on_cluster(jobs: Mapping[int, Job], address: str) -> Finished:
    """Dask itself gives a lost worker's runs to another."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install '.[dask]' in spsim's folder") from None
    with _connect(distributed, address) as client:
        waiting, running = iter(jobs.items()), dict[Any, int]()
        finished = distributed.as_completed(loop=client.loop)

        def submit() -> None:
            """Keep every thread busy, without a copy of the scenario on the scheduler for every run."""
            room = _LEAST_QUEUE + 2 * sum(client.nthreads().values()) - len(running)
            for number, job in islice(waiting, max(room, 0)):
                # As bytes, a job passes through a scheduler that has no spsim.
                future = client.submit(_opener(), _packed(job), pure=False)
                running[future] = number
                finished.add(future)

        try:
            submit()
            for future in finished:
                yield running.pop(future), _end(future)
                submit()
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


def _packed(job: Job) -> bytes:
    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        raise InputError(f"an object in the run ({job.name}) cannot be sent to a worker: {error}") from None


def _opener() -> Callable[[bytes], Any]:
    """A nested function is sent whole, and not by the name of its module."""

    def spsim_run(job: bytes) -> Any:
        return tuple(cloudpickle.loads(job).run())

    return spsim_run


def _end(future: Any) -> Done:
    if future.cancelled():
        raise CancelledError("its runs were cancelled")
    if future.status == "error":
        return Done(error=f"the cluster could not run it: {future.exception()!r}")
    return Done(*future.result())
