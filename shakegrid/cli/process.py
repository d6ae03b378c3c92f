"""Settings for a process that is shakegrid's alone. A library would have no right to make them."""

import gc
import io
import os
import signal
import sys

# glibc's mallopt parameters, and how much freed memory it should keep for reuse.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_BYTES, _LARGEST_KEPT_BLOCK_BYTES = 64 << 20, 8 << 20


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
    _keep_freed_memory()


def wind_down() -> None:
    gc.freeze()  # spares a last collection of everything


def _keep_freed_memory() -> None:
    """By default glibc returns each tile's arrays to the system, and the next tile faults them in again."""
    if sys.platform != "linux":
        return
    import ctypes

    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT_BLOCK_BYTES)
    # For the processes of a batch.
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(_KEPT_BYTES))
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(_LARGEST_KEPT_BLOCK_BYTES))
