"""Look-up tables. Within one earthquake few inputs vary, so a model is tabulated once and interpolated."""

import threading
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from shakegrid.arrays import Array
from shakegrid.models.base import Quake

T = TypeVar("T")


class Axis(NamedTuple):
    """Two or more evenly spaced nodes."""

    start: float
    stop: float
    size: int

    @property
    def nodes(self) -> Array:
        return np.linspace(self.start, self.stop, self.size)

    @property
    def step(self) -> float:
        return (self.stop - self.start) / (self.size - 1)


class Lookup:
    """Where sites fall on a lattice, found once and used for any number of tables. Edge values are held."""

    def __init__(self, axes: Sequence[Axis], coordinates: Sequence[Array]) -> None:
        self._fractions: list[Array] = []
        self._strides = [int(np.prod([axis.size for axis in axes[at + 1 :]])) for at in range(len(axes))]
        self._cell = np.zeros(len(coordinates[0]), np.intp)
        for axis, values, stride in zip(axes, coordinates, self._strides, strict=True):
            position = np.clip((values - axis.start) * (1 / axis.step), 0, axis.size - 1)
            node = np.fmin(np.floor(position), axis.size - 2)  # NaN gets a node, and stays in the fraction
            self._fractions.append(position - node)
            self._cell += node.astype(np.intp) * stride

    def read(self, table: Array) -> Array:
        """Multilinear interpolation in `table`, in the precision of the coordinates."""
        return self._blend(np.ascontiguousarray(table, self._fractions[0].dtype).ravel(), 0)

    def _blend(self, flat: Array, axis: int) -> Array:
        if axis == len(self._strides):
            return flat.take(self._cell)
        below, above = self._blend(flat, axis + 1), self._blend(flat[self._strides[axis] :], axis + 1)
        above -= below
        above *= self._fractions[axis]
        above += below
        return above


def smooth(table: Array, axis: int, sd_nodes: float) -> Array:
    """`table` averaged along `axis` with Gaussian weights."""
    nodes = np.arange(table.shape[axis])
    weights = np.exp(-0.5 * ((nodes[:, None] - nodes) / sd_nodes) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.moveaxis(np.tensordot(weights, table, (1, axis)), 0, axis)


class PerQuake(Generic[T]):
    """Remembers `make(quake)` for the last few earthquakes. Threads that ask together share one call."""

    def __init__(self, make: Callable[[Quake], T], keep: int = 4) -> None:
        self._make, self._keep = make, keep
        self._made: dict[str, T] = {}
        self._lock = threading.Lock()

    def __call__(self, quake: Quake) -> T:
        key = repr(quake)  # NaN fields make equal quakes compare unequal
        with self._lock:
            if key not in self._made:
                if len(self._made) >= self._keep:
                    del self._made[next(iter(self._made))]
                self._made[key] = self._make(quake)
            return self._made[key]
