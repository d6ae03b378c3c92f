"""Between longitude and latitude and the coordinates of a grid, for whatever is drawn or sampled on it."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer

from shakegrid.arrays import Array
from shakegrid.geo import wrap_lon
from shakegrid.site.grid import Grid

Bounds = tuple[float, float, float, float]  # west, south, east, north


class Projection:
    """A grid's CRS. Longitudes are continuous around the epicentre, so they may pass 180."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.crs = CRS(grid.crs_text)
        # The bundled data and the models are too coarse for a change of datum to matter on the default CRS,
        # and leaving it out there saves a search of PROJ's database.
        degrees = self.crs.geodetic_crs if grid.crs is None else "EPSG:4326"
        self._transformer = Transformer.from_crs(degrees, self.crs, always_xy=True, force_over=True)
        east, south = grid.west + grid.width * grid.cell, grid.north - grid.height * grid.cell
        #: The outer cell edges, in the CRS.
        self.extent: Bounds = (grid.west, south, east, grid.north)

    def forward(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
        """Coordinates in the CRS of places whose longitudes are already continuous around the map."""
        x, y = self._transformer.transform(np.array(lon, float, ndmin=1), np.array(lat, float, ndmin=1))
        return np.atleast_1d(x), np.atleast_1d(y)

    def locate(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
        """As `forward`, for longitudes in any turn."""
        west, _, east, _ = self.bounds
        return self.forward(wrap_lon(np.asarray(lon, float), (west + east) / 2), lat)

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """Longitudes and latitudes of coordinates in the CRS."""
        lon, lat = self._transformer.transform(
            np.asarray(x, float), np.asarray(y, float), direction="INVERSE"
        )
        lon = np.asarray(lon)
        return lon if self.crs.is_geographic else wrap_lon(lon, self.grid.frame.lon), np.asarray(lat)

    def rows_columns(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
        """Fractional positions on the grid: its first cell spans 0 to 1 in both."""
        with np.errstate(invalid="ignore"):  # a place that some projection could not show is infinite
            x, y = self.locate(lon, lat)
        return (self.grid.north - y) / self.grid.cell, (x - self.grid.west) / self.grid.cell

    def cells(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array, Array]:
        """The row and column that hold each place, and whether it is on the grid at all."""
        row, column = self.rows_columns(lon, lat)
        inside = (row >= 0) & (row < self.grid.height) & (column >= 0) & (column < self.grid.width)
        return np.where(inside, row, 0).astype(np.intp), np.where(inside, column, 0).astype(np.intp), inside

    @cached_property
    def bounds(self) -> Bounds:
        """The box of longitudes and latitudes that holds the grid: a whole turn wide if it holds a pole."""
        left, bottom, right, top = self.extent
        lon, lat = self.inverse(*np.meshgrid(np.linspace(left, right, 33), np.linspace(bottom, top, 33)))
        known = np.isfinite(lon) & np.isfinite(lat)
        west, east = float(lon[known].min()), float(lon[known].max())
        south, north = max(float(lat[known].min()), -90.0), min(float(lat[known].max()), 90.0)
        if not self.crs.is_geographic:
            centre = self.grid.frame.lon
            for pole in (-90.0, 90.0):
                (x,), (y,) = self.forward(centre, pole)
                if left <= x <= right and bottom <= y <= top:
                    west, east, south, north = centre - 180, centre + 180, min(south, pole), max(north, pole)
        return west, south, east, north
