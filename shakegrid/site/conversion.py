"""Between WGS84 longitude and latitude and a CRS, with a map's area kept in one piece."""

from typing import Any

import numpy as np

from shakegrid.arrays import Array
from shakegrid.geo import Frame, wrap_lon


class Conversion:
    """Longitudes are continuous around `frame`, and so are coordinates, even past the CRS's own seam."""

    def __init__(self, crs: str, frame: Frame) -> None:
        from pyproj import Transformer

        self._frame = frame
        self._transformer = lonlat_transformer(crs)
        self.crs = self._transformer.source_crs
        self.is_geographic = bool(self.crs.is_geographic)
        # With wrapping off, PROJ needs longitudes in the turn that holds the central meridian. That is the
        # turn in which the epicentre lands where it does with wrapping on.
        self._turn = 0.0
        if not self.is_geographic:
            usual = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(frame.lon, frame.lat)
            for turn in (0.0, 360.0, -360.0):
                found = self._transformer.transform(frame.lon + turn, frame.lat, direction="INVERSE")
                if np.allclose(found, usual, rtol=0, atol=1):
                    self._turn = turn
                    break

    def to_crs(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        x, y = self._transformer.transform(lon + self._turn, lat, direction="INVERSE")
        return self._continuous(x, lon) if self.is_geographic else x, y

    def to_lonlat(self, x: Array, y: Array) -> tuple[Array, Array]:
        lon, lat = self._transformer.transform(x, y)
        return self._continuous(lon, x if self.is_geographic else self._frame.lon), lat

    @staticmethod
    def _continuous(lon: Array, near: Any) -> Array:
        """A change of datum wraps longitudes, whatever PROJ is told."""
        with np.errstate(invalid="ignore"):  # a place that the CRS cannot show is infinite
            return wrap_lon(lon, near)


def lonlat_transformer(crs: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(crs, "EPSG:4326", always_xy=True, force_over=True)
