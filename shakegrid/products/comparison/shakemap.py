"""A finished shakemap from anywhere, in the terms that a comparison needs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM, Component
from shakegrid.site.grid import Grid
from shakegrid.source.event import Event


@dataclass(frozen=True)
class Shakemap:
    label: str  # the path, as the user gave it
    event: Event
    component: Component
    is_component_stated: bool
    grid: Grid
    #: Each gives a measure's median in g or cm/s, with NaN where there is none.
    readers: dict[IM, Callable[[], Array]]
    #: The height of a row, where that is not `grid.cell`: ShakeMap's spacings differ a little.
    row_height: float | None = None

    def rows_columns(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        """Fractional positions, whole at the centres of the cells."""
        grid = self.grid
        x, y = grid.project(lon.astype(float), lat.astype(float))
        return (grid.north - y) / (self.row_height or grid.cell) - 0.5, (x - grid.west) / grid.cell - 0.5


def interpolate(values: Array, row: Array, column: Array) -> Array:
    """Bilinear between cell centres. Beside a blank cell or the edge, the nearest cell's value is taken."""
    height, width = values.shape
    inside = (np.abs(row - (height - 1) / 2) <= height / 2) & (np.abs(column - (width - 1) / 2) <= width / 2)
    row, column = (
        np.clip(np.where(inside, at, 0), 0, size - 1) for at, size in ((row, height), (column, width))
    )
    top, left = row.astype(np.intp), column.astype(np.intp)
    bottom, right = np.minimum(top + 1, height - 1), np.minimum(left + 1, width - 1)
    upper, lower = (
        values[at, left] + (column - left) * (values[at, right] - values[at, left]) for at in (top, bottom)
    )
    blended = upper + (row - top) * (lower - upper)
    nearest = values[np.rint(row).astype(np.intp), np.rint(column).astype(np.intp)]
    return np.where(inside, np.where(np.isnan(blended), nearest, blended), np.nan)
