"""Runs in local processes."""

import os
import signal
import threading
import time
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from itertools import islice
from pickle import PicklingError

import psutil
from loky import ProcessPoolExecutor

from spsim.studies.job import Done, Finished, Job

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def in_processes(left: dict[int, Job], workers: int) -> Finished:
    """A process that dies takes its pool with it. The runs under way are then tried one by one."""
    while left:
        for number, job in (yield from _until_broken(left, workers)).items():
            if (yield from _until_broken({number: job}, 1)):
                yield number, Done(error="its process died; it may have run out of memory")


def _until_broken(left: dict[int, Job], workers: int) -> Generator[tuple[int, Done], None, dict[int, Job]]:
    """Take jobs from `left` until there are none or the pool breaks. Return those taken and not finished."""
    # Unlike the standard pool, loky's sends classes defined in a notebook and needs no `__main__` guard.
    pool = ProcessPoolExecutor(workers, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
    taken: dict[int, Job] = {}
    running: dict[Future[Done], int] = {}
    try:
        while left or running:
            for number in list(islice(left, 2 * workers - len(running))):
                taken[number] = left.pop(number)
                running[pool.submit(Job.run, taken[number])] = number
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running[future], _end(future)
                del taken[running.pop(future)]
    except BrokenExecutor:
        pass
    finally:
        pool.shutdown(kill_workers=True)
    return taken


def _end(future: Future[Done]) -> Done:
    try:
        return future.result()
    except PicklingError:
        return Done(error="an object in it cannot be sent to another process; use workers=1")


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def follow() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()
