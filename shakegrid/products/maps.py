"""What every product is made from: the finished rasters of one run, and its description."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM
from shakegrid.pipeline.layers import Layer
from shakegrid.pipeline.run import Run
from shakegrid.products.styles import Style, style_for
from shakegrid.site.grid import Grid
from shakegrid.source.event import Event

if TYPE_CHECKING:
    from shakegrid.source.rupture import Rupture


@dataclass
class Maps:
    """Products read their values from the same GeoTIFFs, so they cannot disagree."""

    name: str
    event: Event
    rupture: "Rupture"
    is_scenario: bool  # False for a real event
    grid: Grid
    ims: list[IM]
    layers: dict[str, Layer]
    raster_folder: Path  # holds `<layer name>.tif`
    summary: dict[str, Any]  # the content of summary.json
    run: Run  # for values that the rasters do not hold
    residuals: dict[str, Array] | None = None  # the columns of residuals.csv, in g and cm/s
    options: dict[str, Any] = field(default_factory=dict)  # the scenario's [output] table
    cache: dict[str, Any] = field(default_factory=dict)  # what several products share, made once

    def path(self, name: str) -> Path:
        return self.raster_folder / f"{name}.tif"

    def style(self, layer: Layer) -> Style:
        peak = self.summary["peaks"].get(str(layer.im))
        return style_for(layer, peak["value"]) if peak else style_for(layer)

    def read(self, name: str, max_side: int | None = None) -> Array:
        """A layer in its `unit`, NaN where there is no data.

        With `max_side`, a larger raster is thinned to cover the same extent with no more cells a side.
        """
        return read_raster(self.path(name), max_side)


def read_raster(path: Path, max_side: int | None = None) -> Array:
    """As `Maps.read`, for any GeoTIFF that shakegrid wrote."""
    import rasterio

    with rasterio.open(path, overview_level=-1) as raster:  # a COG's overviews are averages
        shrink = min(1.0, (max_side or np.inf) / max(raster.shape))
        values = raster.read(1, out_shape=tuple(max(1, round(side * shrink)) for side in raster.shape))
        values[values == raster.nodata] = np.nan
    return values
