"""Which writer makes which product, and in what order."""

import importlib
import shutil
from pathlib import Path
from typing import Any

import msgspec

from shakegrid.files.tables import write_csv
from shakegrid.pipeline.origin import is_scenario
from shakegrid.pipeline.places import Places
from shakegrid.pipeline.run import Run
from shakegrid.pipeline.tally import Tally
from shakegrid.products.geotiff import write_rasters, write_style
from shakegrid.products.maps import Maps
from shakegrid.products.qgis_style import raster_style
from shakegrid.products.styles import style_for
from shakegrid.products.summary import summarise, write_summary
from shakegrid.progress import track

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
        from shakegrid.products.masking import without_water

        tiles = without_water(tiles, run, tally)
    write_rasters(run.grid, run.layers, tiles, folder, cog=output.cog and "geotiff" in output.products)
    for name, layer in run.layers.items():  # only now is it known which maps are too weak for the usual scale
        peak = tally.peaks.get(layer.im.slug) if layer.im else None
        if peak and (style := style_for(layer, peak.value)) != style_for(layer):
            write_style(folder, name, raster_style(layer, style))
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


def write_products(run: Run, places: Places | None, warnings: list[str], stage: Path) -> dict[str, Any]:
    """Write all that the scenario asks for into the empty folder `stage`, and return the summary.

    `warnings` is the list that is collecting the run's warnings.
    """
    if places is not None:
        from shakegrid.products.sites import write_sites

        write_sites(places, stage)
    if run.assimilation is not None:
        write_csv(stage / "residuals.csv", run.assimilation.residuals)
    if places is not None and run.scenario.output.sites_only:
        summary = summarise(run, places.tally, gridded=False)
    else:
        summary = _write_gridded(run, warnings, stage)
    write_summary(summary, warnings, stage)
    return summary


def _write_gridded(run: Run, warnings: list[str], stage: Path) -> dict[str, Any]:
    output = run.scenario.output
    keep_rasters = "geotiff" in output.products
    maps = make_maps(run, stage if keep_rasters else stage / ".rasters")
    maps.summary["warnings"] = warnings
    wanted = {*output.products, *(["contours"] if output.vectors else [])}
    writers = [module for product, module in WRITERS.items() if product in wanted]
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
