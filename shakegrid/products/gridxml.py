"""The `gridxml` product: `grid.xml` and `uncertainty.xml`, in the layout and units of USGS ShakeMap 4.

Their readers expect a value at every node, and take a missing measure for no shaking. So nodes that the map
leaves blank, and ShakeMap's measures that the run lacks, are computed here.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC
from pathlib import Path

import msgspec
import numpy as np

from shakegrid.arrays import Array
from shakegrid.errors import InputError
from shakegrid.geo import wrap_lon
from shakegrid.measures import IM, MMI, PGA, PGV, sa
from shakegrid.notices import warn
from shakegrid.pipeline.layers import Layer
from shakegrid.pipeline.prepare import prepare
from shakegrid.pipeline.run import Run
from shakegrid.pipeline.threads import ordered_map
from shakegrid.products import numerals
from shakegrid.products.lonlat import Resampler, lonlat_lattice, strips, within_one_turn
from shakegrid.products.maps import Maps
from shakegrid.products.markup import tag
from shakegrid.progress import track
from shakegrid.site.grid import Grid, Tile
from shakegrid.version import __version__

#: About 250 MB a file. A larger map is written on a coarser lattice.
MAX_NODES = 4_000_000

STANDARD_IMS = (MMI, PGA, PGV, sa(0.3), sa(1.0), sa(3.0))

_NAMESPACE = "http://earthquake.usgs.gov/eqcenter/shakemap"


def write(maps: Maps, folder: Path) -> None:
    lattice, factor = lonlat_lattice(maps.grid, maps.run.scenario.grid.cell_km, MAX_NODES)
    if factor > 1:
        warn(f"grid.xml's nodes are {factor} of the map's cells apart, to keep to {MAX_NODES:,} of them.")
    if maps.run.prior.component != "larger-horizontal":
        warn(
            f"grid.xml holds the {maps.run.prior.component} component, like the other products. Tools made "
            "for ShakeMap assume the larger horizontal: for them, run with --component larger-horizontal."
        )
    table = _Table(maps, lattice)
    with (folder / "grid.xml").open("wb") as medians, (folder / "uncertainty.xml").open("wb") as sigmas:
        medians.write(_header(maps, table.lattice, table.medians))
        sigmas.write(_header(maps, table.lattice, table.sigmas))
        parts = list(strips(lattice))
        for median_rows, sigma_rows in track(ordered_map(table.rows, parts), "grid.xml", len(parts)):
            medians.write(median_rows)
            sigmas.write(sigma_rows)
        for file in (medians, sigmas):
            file.write(b"</grid_data>\n</shakemap_grid>\n")


def field_name(im: IM) -> str | None:
    """ShakeMap's name for a measure. It has none for other scales, or for a period like 0.25 s or 10 s."""
    if im.kind != "SA":
        return im.name if im in STANDARD_IMS else None
    tenths = round(im.period_s * 10)
    return f"PSA{tenths:02d}" if 0 < tenths < 100 and math.isclose(tenths, im.period_s * 10) else None


class _Table:
    """The columns of both files: the map's own values where it has them, and the models' elsewhere."""

    def __init__(self, maps: Maps, lattice: Grid) -> None:
        self._nodes, self.lattice = lattice, within_one_turn(lattice)
        self._run, self._extra = _with_fields_only(maps.run), _run_for_missing(maps.run)
        layers = self._run.layers | (self._extra.layers if self._extra else {})
        order = sorted(layers.values(), key=lambda layer: _field(layer)[0])
        self.medians = [layer for layer in order if layer.kind != "sigma"]
        self.sigmas = [layer for layer in order if layer.kind == "sigma"]
        resample = Resampler(maps.grid, lattice)
        self._mapped = {name: resample(maps.read(name)) for name in self._run.layers}
        decimals = max(4, 1 + math.ceil(-math.log10(lattice.cell)))
        self._lon, self._lat = (
            np.array([b"%.*f" % (decimals, value) for value in axis])
            for axis in (self.lattice.x, self.lattice.y)
        )

    def rows(self, strip: Tile) -> tuple[bytes, bytes]:
        points = self._nodes.points(strip)[0]
        values = {name: whole[strip].flatten() for name, whole in self._mapped.items()}
        blank = np.isnan(values["vs30"])
        if blank.any():
            for name, found in self._run.at(points[blank]).values.items():
                values[name][blank] = found
        if self._extra:
            values = self._extra.at(points, {"vs30": values["vs30"]}).values | values
        height, width = strip.shape
        places = [np.tile(self._lon, height), np.repeat(self._lat[strip.rows], width)]
        medians, sigmas = (
            numerals.lines([*places, *(_numerals(layer, values[layer.name]) for layer in layers)])
            for layers in (self.medians, self.sigmas)
        )
        return medians, sigmas


def _with_fields_only(run: Run) -> Run:
    layers = {
        name: layer
        for name, layer in run.layers.items()
        if layer.im is None or (layer.kind in ("median", "sigma") and field_name(layer.im))
    }
    return replace(run, layers=layers)


def _run_for_missing(run: Run) -> Run | None:
    """The same scenario for those of ShakeMap's measures that the run lacks and its models give."""
    missing = [im for im in STANDARD_IMS if im not in run.ims]
    given = [im for im in missing if run.prior.behind(im)]
    extra, why = None, "the models do not give it."
    if given:
        names = [im.name for im in given]
        output = msgspec.structs.replace(run.scenario.output, ims=names, exceed={}, per_model=False)
        try:
            extra = prepare(msgspec.structs.replace(run.scenario, output=output))
        except InputError as error:
            given, why = [], str(error)
    if absent := [str(field_name(im)) for im in missing if im not in given]:
        warn(f"grid.xml has no {', '.join(absent)}, which some readers take for zero: {why}")
    return extra


def _field(layer: Layer) -> tuple[str, str]:
    """The name and unit of a layer's column."""
    if layer.im is None:
        return "SVEL", "m/s"
    if layer.kind == "sigma":
        return f"STD{field_name(layer.im)}", "intensity" if layer.im.is_intensity else f"ln({layer.im.unit})"
    return str(field_name(layer.im)), "%g" if layer.im.unit == "g" else layer.im.unit


def _numerals(layer: Layer, values: Array) -> Array:
    return numerals.significant(values * (100 / layer.scale) if _field(layer)[1] == "%g" else values)


def _header(maps: Maps, lattice: Grid, layers: list[Layer]) -> bytes:
    event_id = maps.summary["event"]["id"] or maps.name
    root = tag(
        "shakemap_grid",
        xmlns=_NAMESPACE,
        event_id=event_id,
        shakemap_id=event_id,
        shakemap_version=1,
        code_version=f"shakegrid {__version__}",
        process_timestamp=maps.summary["created"][:19],
        shakemap_originator="shakegrid",
        map_status="automatic",
        shakemap_event_type="SCENARIO" if maps.is_scenario else "ACTUAL",
        component=maps.summary["component"],
    )
    opening = root.removesuffix("/>") + ">"
    elements = "\n".join([opening, *_elements(maps, event_id, lattice, layers)])
    # Some readers find the end of the header by searching for this word, and assume the local code page.
    elements = elements.replace("grid_data", "grid&#95;data")
    text = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{elements}\n<grid_data>\n'
    return text.encode("ascii", "xmlcharrefreplace")


def _elements(maps: Maps, event_id: str, lattice: Grid, layers: list[Layer]) -> Iterator[str]:
    event, time = maps.event, maps.event.time
    if time is not None and time.tzinfo:
        time = time.astimezone(UTC)
    yield tag(
        "event",
        event_id=event_id,
        magnitude=round(event.mw, 2),
        depth=round(event.depth_km, 3),
        lat=round(event.lat, 6),
        lon=round(float(wrap_lon(event.lon)), 6),
        event_timestamp=(time.isoformat() if time else maps.summary["created"])[:19],
        event_network="shakegrid",
        event_description=maps.name,
        intensity_observations=0,
        seismic_stations=maps.summary["stations"]["used"],
        point_source=not maps.rupture.finite,
    )
    # ShakeMap rounds these to 4 decimals, which moves the far edge for a reader that trusts the spacing.
    degrees = {
        "lon_min": lattice.x[0],
        "lat_min": lattice.y[-1],
        "lon_max": lattice.x[-1],
        "lat_max": lattice.y[0],
        "nominal_lon_spacing": lattice.cell,
        "nominal_lat_spacing": lattice.cell,
    }
    sizes = {key: f"{value:.14f}" for key, value in degrees.items()}
    yield tag("grid_specification", **sizes, nlon=lattice.width, nlat=lattice.height)
    for index, (name, units) in enumerate([("LON", "dd"), ("LAT", "dd"), *map(_field, layers)], 1):
        yield tag("grid_field", index=index, name=name, units=units)
