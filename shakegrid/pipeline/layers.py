"""The names and meanings of the rasters that a run produces."""

from dataclasses import dataclass
from typing import Literal

from shakegrid.measures import IM

NODATA = -9999.0


@dataclass(frozen=True)
class Layer:
    """One raster. `name` is its path in the output folder, without `.tif`."""

    name: str  # pga, pga_sigma, pga_exceed_0.2, vs30, models/bssa14/pga
    kind: Literal["median", "sigma", "exceedance", "vs30", "model"]
    unit: str
    description: str
    im: IM | None = None
    #: Values in `unit` are shakegrid's own (g, cm/s) times this. It is 1 unless other units were asked for.
    scale: float = 1.0
    model: str | None = None
    threshold: float | None = None  # of an exceedance layer, in the measure's own unit
