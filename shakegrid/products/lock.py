"""One writer at a time in a folder. The system drops the lock when its holder dies, so it is never stale."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from shakegrid.notices import logger

_POLL_S = 0.05


@contextmanager
def locked(folder: Path, name: str = ".shakegrid-lock") -> Iterator[None]:
    """Make `folder` if need be, and hold its lock, waiting for whoever has it."""
    path, told = folder / name, False
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        with suppress(FileNotFoundError):
            # The last holder removes the file, so check that the one locked is still the one there.
            if _try_lock(descriptor) and os.path.samestat(os.fstat(descriptor), path.stat()):
                break
        os.close(descriptor)
        if not told:
            logger.warning(f"Another run is writing to {folder}; waiting for it to finish.")
            told = True
        time.sleep(_POLL_S)
    try:
        yield
    finally:
        with suppress(OSError):  # Windows cannot remove an open file; there it stays
            path.unlink()
        os.close(descriptor)


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES, errno.EDEADLK):
            return False
        logger.warning("This file system has no locks: do not start two runs into one folder.")
    return True
