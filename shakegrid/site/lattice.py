"""A box of 30" cells: the form in which the `vs30` commands write their rasters."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine

from shakegrid.arrays import Array
from shakegrid.errors import InputError
from shakegrid.files.atomic import replacing
from shakegrid.site.placement import Bounds
from shakegrid.site.rasters import RasterSampler
from shakegrid.site.slope import CELL_DEG

#: About 58 by 58 degrees.
MAX_CELLS = 50_000_000
NODATA = -9999.0


@dataclass(frozen=True)
class Lattice:
    west: float
    north: float
    height: int
    width: int

    @classmethod
    def aligned(cls, bounds: Bounds, raster: RasterSampler) -> "Lattice":
        """The cells that cover `bounds`: the raster's own if they are 30", to spare resampling them."""
        transform = raster.file.transform
        own = raster.placement.in_degrees and np.allclose(np.abs((transform.a, transform.e)), CELL_DEG, 1e-3)
        edge_lon, edge_lat = (transform.c, transform.f) if own else (0.0, 0.0)
        west, south, east, north = bounds
        left, right = _steps(west - edge_lon, east - edge_lon)
        bottom, top = _steps(south - edge_lat, north - edge_lat)
        if (right - left) * (top - bottom) > MAX_CELLS:
            raise InputError(
                f'The area holds {(right - left) * (top - bottom):,} cells of 30", and the limit is '
                f"{MAX_CELLS:,}. Choose a part of it with --bounds W,S,E,N."
            )
        return cls(edge_lon + left * CELL_DEG, edge_lat + top * CELL_DEG, top - bottom, right - left)

    @property
    def bounds(self) -> Bounds:
        return self.west, self.north - self.height * CELL_DEG, self.west + self.width * CELL_DEG, self.north

    @property
    def lon(self) -> Array:
        return self.west + (np.arange(self.width) + 0.5) * CELL_DEG

    @property
    def lat(self) -> Array:
        return self.north - (np.arange(self.height) + 0.5) * CELL_DEG

    def tiles(self, size: int) -> list[tuple[slice, slice]]:
        return [
            (slice(top, min(top + size, self.height)), slice(left, min(left + size, self.width)))
            for top in range(0, self.height, size)
            for left in range(0, self.width, size)
        ]

    def part(self, rows: slice, columns: slice) -> "Lattice":
        west, north = self.west + columns.start * CELL_DEG, self.north - rows.start * CELL_DEG
        return Lattice(west, north, rows.stop - rows.start, columns.stop - columns.start)

    def sample(self, raster: RasterSampler) -> Array:
        """The raster's value at each cell's centre."""
        values = np.empty((self.height, self.width), np.float32)
        for rows, columns in self.tiles(512):
            lon, lat = np.meshgrid(self.lon[columns], self.lat[rows])
            values[rows, columns] = raster.sample(lon, lat).reshape(lon.shape)
        return values

    def write_vs30(self, path: Path, vs30: Array, source: str) -> None:
        """A GeoTIFF in which NaN is nodata. It appears whole or not at all."""
        profile = {"driver": "GTiff", "count": 1, "dtype": "float32", "tiled": True, "compress": "deflate"}
        with rasterio.MemoryFile() as memory:  # GDAL does not report a disk that fills as it closes a file
            with memory.open(
                height=self.height,
                width=self.width,
                crs="EPSG:4326",
                transform=Affine(CELL_DEG, 0, self.west, 0, -CELL_DEG, self.north),
                nodata=NODATA,
                **profile,
            ) as raster:
                raster.write(np.where(np.isnan(vs30), np.float32(NODATA), vs30), 1)
                raster.units, raster.descriptions = ("m/s",), ("Vs30",)
                raster.update_tags(source=source)
            with replacing(path) as partial:
                partial.write_bytes(memory.getbuffer())


def _steps(low_deg: float, high_deg: float) -> tuple[int, int]:
    """The cell edges, counted from 0, that enclose a span. A hundredth of a cell is rounding."""
    low = math.floor(low_deg / CELL_DEG + 0.01)
    return low, max(math.ceil(high_deg / CELL_DEG - 0.01), low + 1)
