"""Handing jobs to local processes or to a Dask cluster. Both yield (position, outcome) as jobs finish."""

import itertools
import logging
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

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
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with: pip install "shakegrid[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NetworkError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that `dask scheduler` "
            "printed, such as tcp://host:8786."
        ) from None
    with client, _without_dask_tracebacks():
        if not client.nthreads():
            warn(f"The scheduler at {address} has no workers yet; waiting for some.")
        try:
            # Dask blames a worker's death on every job that was assigned to it. Each is tried again alone.
            for position in (yield from _through_client(client, jobs, range(len(jobs)))):
                if (yield from _through_client(client, jobs, [position])):
                    yield position, _DIED
        except (OSError, CancelledError):
            raise NetworkError(
                f"The Dask scheduler at {address} was lost. Finished rows are kept: run again to resume."
            ) from None
        except (RuntimeError, ImportError) as error:
            raise NetworkError(
                f"The cluster at {address} could not take the jobs. The scheduler and every worker need the "
                f"same shakegrid as here. Dask said: {str(error).partition(chr(10))[0]}"
            ) from None


def _through_client(
    client: Any, jobs: Sequence[Job], positions: Iterable[int]
) -> Generator[tuple[int, Record | str], None, list[int]]:
    """Work through the jobs at `positions`. Returns those that Dask gave up on because workers died."""
    from distributed import KilledWorker, as_completed

    waiting, by_key, suspects = iter(positions), {}, []
    finishing = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for position in itertools.islice(waiting, count):
            future = client.submit(map_row, jobs[position], pure=False)
            by_key[future.key] = position
            finishing.add(future)

    submit(_MOST_QUEUED)
    for future in finishing:
        position = by_key.pop(future.key)
        if future.cancelled():
            raise CancelledError
        try:
            yield position, future.result()
        except KilledWorker:
            suspects.append(position)
        submit(1)
    return suspects


@contextmanager
def _without_dask_tracebacks() -> Iterator[None]:
    """The client logs a traceback for what is reported here as a plain error."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
