"""Timing a whole process, as a user meets it."""

import os
import subprocess
import sys
import time
from statistics import median
from typing import NamedTuple

SHAKEGRID = (sys.executable, "-m", "shakegrid")

os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def measure(*command: object) -> Cost:
    started = time.perf_counter()
    process = subprocess.Popen(
        [str(word) for word in command], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    assert process.stderr is not None
    messages = process.stderr.read().decode()
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status:
        sys.exit(f"{command} failed:\n{messages}")
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def compare(commands: dict[str, tuple[object, ...]], repeats: int) -> dict[str, Cost]:
    """The median cost of each command. They take turns, after one round to warm the caches."""
    rounds = [{name: measure(*command) for name, command in commands.items()} for _ in range(repeats + 1)][1:]
    return {
        name: Cost(
            median(costs[name].seconds for costs in rounds), max(costs[name].peak_mb for costs in rounds)
        )
        for name in commands
    }
