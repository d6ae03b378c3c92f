"""Handing jobs to local processes or to a Dask cluster. Both yield (position, outcome) as jobs finish."""

import itertools
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from shakegrid.batch.job import Job, Record, map_row
from shakegrid.errors import InputError, NetworkError
from shakegrid.notices import warn

Outcomes = Generator[tuple[int, Record | str], None, None]

_CONNECT_TIMEOUT_S = 10
_MOST_QUEUED = 10_000  # keeps the scheduler's memory bounded
_DIED = "its process died, perhaps for lack of memory. Try a smaller grid for it."


def on_processes(jobs: Sequence[Job], workers: int) -> Outcomes:
    waiting = deque(range(len(jobs)))
    while waiting:
        # When a process dies, any job in flight may be the cause. Each is tried again alone.
        for position in (yield from _until_broken(jobs, waiting, workers)):
            if (yield from _until_broken(jobs, deque([position]), 1)):
                yield position, _DIED


def _until_broken(
    jobs: Sequence[Job], waiting: deque[int], workers: int
) -> Generator[tuple[int, Record | str], None, list[int]]:
    """Work through `waiting`. Returns the jobs that were in flight if a process died."""
    running: dict[Future[Record | str], int] = {}
    pool = ProcessPoolExecutor(
        min(workers, len(waiting)), multiprocessing.get_context("spawn"), _start_worker
    )
    try:
        while waiting or running:
            while waiting and len(running) <= workers:
                future = pool.submit(map_row, jobs[waiting[0]])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running[future], future.result()
                del running[future]
    except BrokenProcessPool:
        return list(running.values())
    finally:
        pool.shutdown(cancel_futures=True)
    return []


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the batch lets rows in flight finish
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def on_dask(jobs: Sequence[Job], address: str) -> Outcomes:
    """Dask itself gives the jobs of a lost worker to the others."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In shakegrid\'s source folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NetworkError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that `dask scheduler` "
            "printed, such as tcp://host:8786."
        ) from None
    with client:
        if not client.nthreads():
            warn(f"The scheduler at {address} has no workers yet; waiting for some.")
        waiting, positions = iter(enumerate(jobs)), {}
        finishing = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for position, job in itertools.islice(waiting, count):
                future = client.submit(map_row, job, pure=False)
                positions[future.key] = position
                finishing.add(future)

        submit(_MOST_QUEUED)
        for future in finishing:
            try:
                if future.cancelled():
                    raise ConnectionError
                outcome = future.result()
            except KilledWorker:
                outcome = _DIED
            except OSError:
                raise NetworkError(
                    f"The Dask scheduler at {address} was lost. Finished rows are kept: run again to resume."
                ) from None
            yield positions.pop(future.key), outcome
            submit(1)
