"""Warnings for the user. Each is shown once per run and kept for `summary.json`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

logger = logging.getLogger("shakegrid")

_collected: ContextVar[list[str] | None] = ContextVar("shakegrid_warnings", default=None)

#: Set for the rows of a batch, whose warnings and progress would only garble the terminal.
quiet: ContextVar[bool] = ContextVar("shakegrid_quiet", default=False)


def warn(message: str) -> None:
    """Tell the user something that affects how far the result can be trusted."""
    collected = _collected.get()
    if collected is not None:
        if message in collected:
            return
        collected.append(message)
    if not quiet.get():
        logger.warning(message)


@contextmanager
def collect(into: list[str] | None = None) -> Iterator[list[str]]:
    """Gather the warnings raised inside the block, adding to `into` when it is given."""
    collected = [] if into is None else into
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def hushed() -> Iterator[None]:
    """Collect warnings without showing them, or any progress."""
    token = quiet.set(True)
    try:
        yield
    finally:
        quiet.reset(token)


def collected_so_far() -> list[str]:
    """A copy of the warnings gathered by the enclosing `collect`, if there is one."""
    return list(_collected.get() or ())
