"""The station plots of one run or ranking, for each measure that was recorded and scored."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from shakegrid import progress
from shakegrid.arrays import Array
from shakegrid.measures import parse_im
from shakegrid.products import captions
from shakegrid.products.figures import canvas, radar, station_plots
from shakegrid.products.figures.backdrop import Backdrop
from shakegrid.products.figures.field_map import draw_field, named_subtitle
from shakegrid.products.figures.station_plots import Sample
from shakegrid.products.stations import Stations
from shakegrid.products.styles import difference_style
from shakegrid.scenario.schema import EventTable
from shakegrid.site.grid import Grid
from shakegrid.source.event import Event
from shakegrid.source.rupture import Rupture

FOLDER = "plots"

_MAP_SHARE = 98  # per cent of stations; a few far ones would shrink the rest to a dot
_MAX_MAP_KM = 4000.0


def write(plots: Iterable[tuple[str, Figure]], folder: Path) -> None:
    """Save what `figures` gives as `plots/<measure>_<plot>.png`."""
    for file_name, figure in plots:
        canvas.save(figure, folder / FOLDER / file_name)


def figures(
    residuals: dict[str, Array],
    metrics: dict[str, Any],
    *,
    name: str,
    event: Event,
    rupture: Rupture,
    given: EventTable | None = None,
    towns_file: str | None = None,
) -> Iterator[tuple[str, Figure]]:
    """Each plot, with its file name. `residuals` has the columns of residuals.csv."""
    im_names = np.asarray(residuals["im"])
    # Measures without metrics were not mapped: their records only informed the others.
    used = np.asarray(residuals["used"], dtype=bool) & np.isin(im_names, list(metrics))
    if not used.any():
        return
    grid = _station_grid(event, residuals["lon"][used], residuals["lat"][used])
    backdrop = Backdrop(grid, event, rupture, towns_file)
    for im_name in progress.track(dict.fromkeys(im_names[used].tolist()), "Drawing station plots"):
        im, rows = parse_im(im_name), used & (im_names == im_name)
        columns = {column: np.asarray(values)[rows] for column, values in residuals.items()}
        sample = Sample(name, im, columns, metrics[im_name], rupture.finite)
        yield f"{im.slug}_observed_predicted.png", station_plots.observed_predicted(sample)
        yield f"{im.slug}_attenuation.png", station_plots.attenuation(sample)
        yield f"{im.slug}_residuals.png", station_plots.residual_trends(sample)
        yield f"{im.slug}_residual_map.png", _residual_map(sample, backdrop, captions.origin(event, given))
        yield f"{im.slug}_radar.png", radar.radar(sample)


def _residual_map(sample: Sample, backdrop: Backdrop, origin: str) -> Figure:
    lon, lat = sample["lon"], sample["lat"]
    beyond = int((~backdrop.holds(backdrop.place(lon, lat))).sum())
    note = "Red: stronger shaking than the models predict, before conditioning."
    return draw_field(
        backdrop,
        None,
        difference_style(2.0),
        title=f"{sample.im} residuals at {len(lon):,} station{'s' * (len(lon) != 1)}",
        subtitle=named_subtitle(sample.name, origin),
        scale_label="ln(observed / predicted)",
        footer=f"{note}{f' Beyond this map: {beyond}.' if beyond else ''}\n{backdrop.credit}",
        stations=Stations(sample["station"], lon, lat, sample["residual"]),
        dpi=130,
    )


def _station_grid(event: Event, lon: Array, lat: Array) -> Grid:
    """A window on the epicentre and nearly all the stations."""
    points = event.frame.points(lon, lat)
    near = points.repi_km <= min(1.5 * np.percentile(points.repi_km, _MAP_SHARE, method="lower"), _MAX_MAP_KM)
    east, north = (np.append(values[near], 0.0) * 1e3 for values in (points.east_km, points.north_km))
    cell = max(np.ptp(east), np.ptp(north), 20e3) / 100
    width, height = (max(round(np.ptp(values) / cell) + 14, 70) for values in (east, north))
    west, top = (east.min() + east.max() - width * cell) / 2, (north.min() + north.max() + height * cell) / 2
    return Grid(event.frame, None, west, top, cell, width, height)
