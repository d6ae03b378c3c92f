"""The values of a raster at points. Only the parts of the file under the points are read."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from shakegrid import network
from shakegrid.arrays import Array
from shakegrid.site.placement import Bounds, Placement, Window, lattice
from shakegrid.site.raster_file import RasterFile

#: The most cells decoded for one read, unless a single block of the file is larger.
MAX_WINDOW_CELLS = 1 << 21

# A point on a cell edge belongs to the next cell, as in GDAL. Rounding to float32 moves a longitude by up to
# 2 m, so a point this close to an edge counts as on it; else a map whose centres lie on edges would jitter.
_EDGE_DEG = 2e-5
_MAX_EDGE_CELLS = 0.01
_CELLS_PER_POINT = 4096  # points more scattered than this are read one block of the file at a time
_SMALL_RASTER_CELLS = 1 << 22


def open_raster(path: str | Path, quantity: str = "") -> RasterFile:
    if not network.is_url(path):
        return RasterFile(path, quantity)
    from shakegrid.site.remote import RemoteRaster

    return RemoteRaster(str(path), quantity)


class RasterSampler:
    """Samples a file or URL. A value outside `valid` counts as missing. Safe to use from several threads."""

    def __init__(
        self, path: str | Path, valid: tuple[float, float] = (-math.inf, math.inf), quantity: str = ""
    ) -> None:
        self.file = open_raster(path, quantity)
        self._remote = network.is_url(path)
        self.placement = Placement(self.file)
        self.valid = valid
        #: Multiplies the file's values, before `valid` is applied: a change of unit.
        self.factor = 1.0
        cell = math.sqrt(abs(self.file.transform.determinant))
        self._edge = min(_EDGE_DEG / cell, _MAX_EDGE_CELLS) if self.placement.in_degrees else 1e-6

    def sample(self, lon: ArrayLike, lat: ArrayLike) -> Array:
        """The float32 value of the cell that contains each point; NaN where there is none."""
        values = self._unscreened(np.ravel(lon), np.ravel(lat))
        low, high = self.valid
        values[(values < low) | (values > high) | np.isinf(values)] = np.nan
        return values

    def survey(self, bounds: Bounds) -> Array:
        """Some values, valid or not, to judge the raster by: within `bounds` if it is large or remote."""
        file = self.file
        small = file.height * file.width <= _SMALL_RASTER_CELLS and not self._remote
        values = np.empty(0) if small else self._unscreened(*lattice(bounds, 32))
        if np.isfinite(values).sum() < 32 and not self._remote:
            count = 64 if small else 6
            share = (np.arange(count) + 0.5) / count
            row, column = np.repeat(share * file.height, count), np.tile(share * file.width, count)
            values = np.append(values, self._cells(row.astype(np.intp), column.astype(np.intp)))
        return values[np.isfinite(values)]

    def _unscreened(self, lon: Array, lat: Array) -> Array:
        if not len(lon):
            return np.empty(0, np.float32)
        height, width = self.file.height, self.file.width
        row, column = self.placement.rows_columns(lon, lat)
        row += self._edge
        column += self._edge
        if row.min() >= 0 and row.max() < height and column.min() >= 0 and column.max() < width:
            return self._cells(row.astype(np.intp), column.astype(np.intp))
        # The far edges belong to the raster too: the south pole, or 180 degrees.
        slack = 2 * self._edge
        inside = (row >= 0) & (row <= height + slack) & (column >= 0) & (column <= width + slack)
        values = np.full(len(lon), np.nan, np.float32)
        if inside.any():
            rows, columns = row[inside].astype(np.intp), column[inside].astype(np.intp)
            values[inside] = self._cells(np.minimum(rows, height - 1), np.minimum(columns, width - 1))
        return values

    def _cells(self, row: Array, column: Array) -> Array:
        top, left, height, width = window = _window(row, column)
        block_width = self.file.block_shape[1]  # a file in strips decodes whole rows, however few are wanted
        if height * max(width, block_width) <= min(MAX_WINDOW_CELLS, _CELLS_PER_POINT * len(row)):
            flat = row * width
            flat += column
            flat -= top * width + left
            values = self.file.decode(self.file.read(*window).take(flat))
        else:
            values = np.empty(len(row), np.float32)
            for part in self._parts(row, column):
                rows, columns = row[part], column[part]
                top, left, _, _ = window = _window(rows, columns)
                values[part] = self.file.decode(self.file.read(*window)[rows - top, columns - left])
        if self.factor != 1.0:
            values *= self.factor
        return values

    def _parts(self, row: Array, column: Array) -> Iterator[Array]:
        """The indices of the points in each block of the file, in the file's order. Thin strips are joined."""
        rows, columns = self.file.block_shape
        rows *= max((1 << 16) // (rows * columns), 1)
        block = row // rows * (self.file.width // columns + 1) + column // columns
        order = np.argsort(block, kind="stable")
        yield from np.split(order, np.flatnonzero(np.diff(block[order])) + 1)


def _window(row: Array, column: Array) -> Window:
    top, left = int(row.min()), int(column.min())
    return top, left, int(row.max()) - top + 1, int(column.max()) - left + 1
