"""The files of `shakegrid explain`: a raster for each pathway, their maps, and their curves."""

from pathlib import Path

import numpy as np
import rasterio

from shakegrid.arrays import Array
from shakegrid.measures import IM
from shakegrid.pipeline.explain import TERMS, Explanation
from shakegrid.pipeline.tally import Tally
from shakegrid.products.folder import staged
from shakegrid.products.geotiff import write_rasters

_MAX_SIDE = 500  # of a panel, in cells

#: By measure and term: the lowest and highest contribution on the map.
Spans = dict[IM, dict[str, tuple[float, float]]]


def write(explanation: Explanation, folder: Path) -> Spans:
    """Write `<im>.tif`, `<im>/<term>.tif`, `<im>_pathways.png` and `pathways.png`, all or none."""
    from shakegrid.products.figures import canvas, pathways

    spans: Spans = {}
    with staged(folder, owner="explain") as stage:
        tally = Tally()
        write_rasters(explanation.grid, explanation.layers, explanation.tiles(tally), stage)
        tally.warn(explanation.prior, "cells")
        for im in explanation.ims:
            fields = {term: _read(stage / im.slug / f"{term}.tif") for term in TERMS}
            spans[im] = {
                term: (float(np.nanmin(field)), float(np.nanmax(field))) for term, field in fields.items()
            }
            canvas.save(pathways.maps(explanation, im, fields), stage / f"{im.slug}_pathways.png")
        canvas.save(pathways.curves(explanation), stage / "pathways.png")
    return spans


def _read(path: Path) -> Array:
    """A raster thinned to what a panel can show, with NaN where there is no data."""
    with rasterio.open(path) as raster:
        shrink = min(1.0, _MAX_SIDE / max(raster.shape))
        shape = tuple(max(1, round(side * shrink)) for side in raster.shape)
        return raster.read(1, out_shape=shape, masked=True).filled(np.nan)
