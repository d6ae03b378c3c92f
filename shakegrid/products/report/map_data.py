"""What the report's map shows, as JSON. Positions are fractional columns and rows of the grid.

Working in the grid's own plane keeps the map true to the GeoTIFFs in any CRS, also at 180 degrees or a pole.
"""

from typing import Any

import numpy as np

from shakegrid.arrays import Array
from shakegrid.pipeline.layers import Layer
from shakegrid.products import basemap, captions
from shakegrid.products.maps import Maps
from shakegrid.products.projection import Projection
from shakegrid.products.report.headline import leading_measure
from shakegrid.products.report.packing import pack
from shakegrid.products.stations import stations_on, used_stations
from shakegrid.products.styles import LAND, WATER, Style
from shakegrid.products.towns import cell_values

#: Phones cannot hold a much larger picture.
MAX_SIDE = 2600
MAX_TOWNS = 3000

_NODES = 33


def map_data(maps: Maps, towns: dict[str, Array], listed: Array, max_bytes: int) -> dict[str, Any]:
    """`listed` are the towns in the page's table. The rasters are thinned to fit `max_bytes`."""
    projection, grid = Projection(maps.grid), maps.grid
    first = leading_measure(maps)
    layers = [layer for layer in maps.layers.values() if layer.kind != "model"]
    layers.sort(key=lambda layer: (layer.kind != "median", layer.kind == "vs30", layer.im != first))
    rasters = _rasters(maps, layers, max_bytes)
    thinned = (rasters[0]["height"], rasters[0]["width"]) != (grid.height, grid.width)

    by_size = np.argsort(-np.nan_to_num(towns["population"]), kind="stable")
    shown = by_size[np.isin(by_size, listed) | (np.arange(len(by_size)) < MAX_TOWNS)]
    lon, lat = towns["lon"][shown], towns["lat"][shown]
    town_cells = projection.cells(lon, lat)[:2]
    stations = used_stations(maps.residuals, None)
    on_grid = projection.cells(stations.lon, stations.lat)[2]
    entries = [_layer(layer, maps.style(layer)) for layer in layers]
    for layer, entry, raster in zip(layers, entries, rasters, strict=True):
        entry["raster"] = raster
        if thinned:  # a town still shows its own cell
            entry["atTowns"] = pack(layer, cell_values(maps.path(layer.name), *town_cells)[None])
        if layer.kind == "median" and on_grid.any():
            recorded = stations_on(maps, layer)
            entry["atStations"] = pack(layer, recorded.value[None, on_grid])
            if recorded.source:
                entry["stationKey"] = f"Stations: {recorded.source}. {recorded.caution}".strip()

    def places(lon: Array, lat: Array) -> list[list[float]]:
        positions = np.column_stack(projection.rows_columns(lon, lat)[::-1])
        # Rounding down keeps a place in its own cell.
        return (np.floor(np.nan_to_num(positions, nan=-1e6).clip(-1e6, 1e6) * 1e3) / 1e3).tolist()

    def lines(parts: list[Array]) -> list[list[list[float]]]:
        digits = 1 if max(grid.width, grid.height) > 1000 else 2
        return [
            ((part - [grid.west, grid.north]) / [grid.cell, -grid.cell]).round(digits).tolist()
            for part in parts
        ]

    outlines = basemap.outlines(projection)
    return {
        "width": grid.width,
        "height": grid.height,
        "squeeze": projection.squeeze,
        "thinned": thinned,
        "nodes": _directions(projection),
        "layers": entries,
        "colours": {"land": LAND, "water": WATER},
        "mostlySea": basemap.is_mostly_sea(projection.bounds),
        "land": lines(outlines.land),
        "coasts": lines(outlines.coasts),
        "borders": lines(outlines.borders),
        "epicentre": places(np.array([maps.event.lon]), np.array([maps.event.lat]))[0],
        "outlines": [places(*ring.T[:2]) for ring in maps.rupture.outlines()],
        "traces": [places(*line.T[:2]) for line in maps.rupture.traces()],
        "towns": {"ids": shown.tolist(), "names": towns["town"][shown].tolist(), "places": places(lon, lat)},
        "stations": {
            "names": stations.name[on_grid].tolist(),
            "places": places(stations.lon[on_grid], stations.lat[on_grid]),
        },
    }


def _rasters(maps: Maps, layers: list[Layer], max_bytes: int) -> list[dict[str, Any]]:
    grid = maps.grid
    longest = max(grid.width, grid.height)
    # No layer packs to much under a third of a byte a cell, so a larger size is not worth trying.
    side = min(
        longest, MAX_SIDE, int(longest * np.sqrt(3 * max_bytes / (len(layers) * grid.width * grid.height)))
    )
    while True:
        rasters = [pack(layer, maps.read(layer.name, side)) for layer in layers]
        size = sum(len(raster["data"]) for raster in rasters)
        if size <= max_bytes or side < 100:
            return rasters
        side = int(0.93 * side * np.sqrt(max_bytes / size))


def _layer(layer: Layer, style: Style) -> dict[str, Any]:
    ticks = [] if style.classes else style.ticks()
    if style.log and style.stops[0] < 5e-4:  # such long numbers would run together on a phone
        ticks = ticks[::-2]
    return {
        "name": layer.name,
        "kind": layer.kind,
        "label": captions.label(layer),
        "title": captions.title(layer),
        "unit": captions.unit(layer),
        "palette": style.palette().tolist(),
        "low": style.stops[0],
        "high": style.stops[-1],
        "log": style.log,
        "edges": style.levels if style.classes else None,
        "classes": [[each.label, each.shaking] for each in style.classes],
        "ticks": [[float(style.position(tick)), f"{tick:g}"] for tick in ticks],
    }


def _directions(projection: Projection) -> list[Any]:
    """A lattice of unit vectors from the Earth's centre. Unlike longitudes, they interpolate everywhere."""
    left, bottom, right, top = projection.extent
    x, y = np.meshgrid(np.linspace(left, right, _NODES), np.linspace(top, bottom, _NODES))
    lon, lat = np.radians(projection.inverse(x, y))
    vectors = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    return np.nan_to_num(vectors).round(7).tolist()
