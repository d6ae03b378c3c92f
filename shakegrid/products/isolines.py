"""A layer's contour lines and intensity-class polygons, in longitude and latitude.

They are not smoothed: every cell's centre lies on the side of each line that its value calls for.
"""

import math
from typing import Any

import contourpy
import numpy as np
import shapely

from shakegrid.arrays import Array
from shakegrid.geo import wrap_lon
from shakegrid.products.lonlat import Resampler, lonlat_lattice
from shakegrid.products.maps import Maps
from shakegrid.products.shapes import multi_line, multi_polygon

#: A larger map is thinned to about this many cells first.
MAX_CELLS = 9_000_000

#: Levels are lowered by this share: a value on a class's lower edge belongs to it, and no ring is a point.
_NUDGE = 1e-6


class Tracer:
    """Traces any of a map's layers."""

    def __init__(self, maps: Maps) -> None:
        self._maps, self._grid, self._resample = maps, maps.grid, None
        west, _, east, _ = maps.grid.lonlat_bounds
        self._middle_lon = (west + east) / 2
        if east - west > 359.999 and not maps.grid.is_geographic:
            # A ring around a pole has no inside in longitude and latitude, so it is traced in those.
            self._grid, _ = lonlat_lattice(maps.grid, maps.grid.cell_km / 3, MAX_CELLS // 4)
            self._resample = Resampler(maps.grid, self._grid)
            self._middle_lon = float(self._grid.x.mean())
        self._step = math.ceil(math.sqrt(self._grid.width * self._grid.height / MAX_CELLS))

    def lines(self, name: str, levels: tuple[float, ...]) -> dict[float, shapely.MultiLineString]:
        """The contours at those of `levels` that the layer crosses."""
        generator, low, high = self._generator(name, spread=False)
        found = {}
        for level in levels:
            if low < level <= high:
                (points,), (starts,) = generator.lines(level * (1 - _NUDGE))
                if points is not None:
                    found[level] = multi_line(self._shapes(shapely.GeometryType.LINESTRING, points, starts))
        return {level: shape for level, shape in found.items() if not shape.is_empty}

    def classes(self, name: str, edges: tuple[float, ...]) -> dict[int, shapely.MultiPolygon]:
        """By class number, where the layer lies below the first edge, between two, or above the last."""
        generator, low, high = self._generator(name, spread=True)
        found = {}
        for number, (bottom, top) in enumerate(zip((-1e9, *edges), (*edges, 1e9), strict=True)):
            if low < top and bottom <= high:
                (points,), (rings,), (outers,) = generator.filled(bottom * (1 - _NUDGE), top * (1 - _NUDGE))
                if points is not None:
                    polygons = self._shapes(shapely.GeometryType.POLYGON, points, rings, outers)
                    found[number] = multi_polygon(polygons)
        return {number: shape for number, shape in found.items() if not shape.is_empty}

    def _generator(self, name: str, *, spread: bool) -> tuple[Any, float, float]:
        """With a rim of nodes on the map's outer edges, and the range of the values."""
        grid, values = self._grid, self._maps.read(name)
        values = (self._resample(values) if self._resample else values)[:: self._step, :: self._step]
        x = np.concatenate([[grid.west], grid.x[:: self._step], [grid.x[-1] + grid.cell / 2]])
        y = np.concatenate([[grid.north], grid.y[:: self._step], [grid.y[-1] - grid.cell / 2]])
        values = np.pad(_spread(values) if spread else values, 1, mode="edge")
        generator = contourpy.contour_generator(
            x, y[::-1], values[::-1], line_type="ChunkCombinedOffset", fill_type="ChunkCombinedOffsetOffset"
        )
        return generator, np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)

    def _shapes(self, kind: shapely.GeometryType, points: Array, *offsets: Array) -> Array:
        lon, lat = self._grid.conversion.to_lonlat(*points.T)
        if not self._grid.is_geographic:
            lon = wrap_lon(lon, self._middle_lon)
        places = np.column_stack([lon, np.clip(lat, -90, 90)])
        return shapely.from_ragged_array(kind, places, tuple(part.astype(np.int64) for part in offsets))


def _spread(values: Array) -> Array:
    """Blank cells take a neighbour's value, so that polygons cover the outermost cells with data."""
    values = values.copy()
    for view in (values, values[::-1], values.T, values.T[::-1]):
        np.copyto(view[1:], view[:-1].copy(), where=np.isnan(view[1:]))
    return values
