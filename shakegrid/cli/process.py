"""Settings for a process that is shakegrid's alone. A library would have no right to make them."""

import gc
import io
import os
import signal
import sys

from shakegrid.memory import keep_freed_memory


def set_up(*, single_blas_thread: bool) -> None:
    # Maps already run a block per core; the linear algebra's own threads would only fight them.
    if single_blas_thread:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A console that cannot show a name must not fail a finished run.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that clean-up runs
    gc.set_threshold(100_000)  # importing makes many objects and no garbage
    keep_freed_memory()


def wind_down() -> None:
    gc.freeze()  # spares a last collection of everything
