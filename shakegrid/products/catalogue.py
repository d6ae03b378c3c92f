"""Which writer makes which product, and in what order."""

import importlib
import itertools
import shutil
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from shakegrid.files.tables import write_csv
from shakegrid.pipeline.layers import NODATA
from shakegrid.pipeline.origin import is_scenario
from shakegrid.pipeline.places import Places
from shakegrid.pipeline.run import Run, Tiles
from shakegrid.pipeline.tally import Tally
from shakegrid.products.folder import files_in
from shakegrid.products.geotiff import write_rasters
from shakegrid.products.maps import Maps
from shakegrid.products.summary import summarise, write_summary
from shakegrid.progress import track
from shakegrid.site.grid import Grid

#: Modules of this package with `write(maps, folder)`. Each is imported only when its product is wanted.
WRITERS = {
    "png": "figures.png",
    "netcdf": "netcdf",
    "contours": "contours",
    "kmz": "kmz",
    "gridxml": "gridxml",
    "html": "report.page",
}


def write_layers(run: Run, folder: Path) -> Tally:
    """Compute the grid into GeoTIFFs in `folder`."""
    tally = Tally()
    tiles = run.tiles(tally)
    output = run.scenario.output
    if output.mask_water:
        tiles = _without_water(tiles, run.grid)
    write_rasters(run.grid, run.layers, tiles, folder, cog=output.cog and "geotiff" in output.products)
    return tally


def make_maps(run: Run, folder: Path) -> Maps:
    """Compute the grid into GeoTIFFs in `folder`, and describe them for the other products."""
    tally = write_layers(run, folder)
    tally.warn(run.prior, "cells")
    return Maps(
        name=run.scenario.name,
        event=run.event,
        rupture=run.rupture,
        is_scenario=is_scenario(run.scenario),
        grid=run.grid,
        ims=run.ims,
        layers=run.layers,
        raster_folder=folder,
        summary=summarise(run, tally, gridded=True),
        run=run,
        residuals=run.assimilation.residuals if run.assimilation else None,
        options=msgspec.structs.asdict(run.scenario.output),
    )


def _without_water(tiles: Tiles, grid: Grid) -> Tiles:
    from shakegrid.products.basemap import water_mask

    for rows, strip in itertools.groupby(tiles, lambda item: item[0].rows):
        water = water_mask(grid, rows=range(rows.start, rows.stop))
        for tile, values in strip:
            yield tile, {name: np.where(water[:, tile.cols], NODATA, part) for name, part in values.items()}


def write_products(run: Run, places: Places | None, warnings: list[str], stage: Path) -> dict[str, Any]:
    """Write all that the scenario asks for into the empty folder `stage`, and return the summary.

    `warnings` is the list that is collecting the run's warnings.
    """
    if places is not None:
        from shakegrid.products.sites import write_sites

        write_sites(places, stage)
    if run.assimilation is not None:
        write_csv(stage / "residuals.csv", run.assimilation.residuals)
    if places is not None and set(run.scenario.output.products) == {"sites"}:
        summary = summarise(run, places.tally, gridded=False)
    else:
        summary = _write_gridded(run, warnings, stage)
    summary |= {"warnings": list(warnings), "files": sorted([*files_in(stage), "summary.json"])}
    write_summary(summary, stage)
    return summary


def _write_gridded(run: Run, warnings: list[str], stage: Path) -> dict[str, Any]:
    output = run.scenario.output
    keep_rasters = "geotiff" in output.products
    maps = make_maps(run, stage if keep_rasters else stage / ".rasters")
    maps.summary["warnings"] = warnings
    writers = [module for product, module in WRITERS.items() if product in output.products]
    if writers or output.population or output.towns:
        writers.insert(0, "exposure")
    for module in track(writers, "Products"):
        importlib.import_module(f"shakegrid.products.{module}").write(maps, stage)
    if output.realizations:
        from shakegrid.products import realizations

        realizations.write(run, stage, output.realizations, output.seed)
    if not keep_rasters:
        shutil.rmtree(maps.raster_folder)
    return maps.summary
