"""The files of `shakegrid explain`: a raster for each pathway, their maps, and their curves."""

from pathlib import Path

import numpy as np

from shakegrid.measures import IM
from shakegrid.pipeline.explain import TERMS, Explanation
from shakegrid.pipeline.tally import Tally
from shakegrid.products.folder import staged
from shakegrid.products.geotiff import write_rasters
from shakegrid.products.maps import read_raster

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
            fields = {term: read_raster(stage / im.slug / f"{term}.tif", _MAX_SIDE) for term in TERMS}
            spans[im] = {
                term: (float(np.nanmin(field)), float(np.nanmax(field))) for term, field in fields.items()
            }
            canvas.save(pathways.maps(explanation, im, fields), stage / f"{im.slug}_pathways.png")
        canvas.save(pathways.curves(explanation), stage / "pathways.png")
    return spans
