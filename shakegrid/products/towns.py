"""Towns: the bundled GeoNames list or the user's own, and the shaking at each."""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from shakegrid.arrays import Array
from shakegrid.bundled import RASTERS
from shakegrid.errors import InputError
from shakegrid.geo import wrap_lon
from shakegrid.products.maps import Maps
from shakegrid.products.projection import Bounds, Projection
from shakegrid.products.styles import measure_style

_STEPS_PER_DEGREE = 1000
_STRIP_ROWS = 512


@dataclass(frozen=True)
class Towns:
    """Flat arrays. `population` is NaN where it is unknown, and `country` is an ISO code or empty."""

    name: Array
    country: Array
    lon: Array
    lat: Array
    population: Array

    def __len__(self) -> int:
        return len(self.lon)

    def __getitem__(self, index: Any) -> "Towns":
        return Towns(*(getattr(self, field.name)[index] for field in fields(self)))


def towns_in(bounds: Bounds, file: str | Path | None = None) -> Towns:
    """The towns in a box of degrees, largest first, with longitudes in the box's own turn."""
    west, south, east, north = bounds
    towns = _bundled() if file is None else read_towns(Path(file))
    lon = wrap_lon(towns.lon, (west + east) / 2)
    inside = np.flatnonzero((lon >= west) & (lon <= east) & (towns.lat >= south) & (towns.lat <= north))
    order = inside[np.argsort(-np.nan_to_num(towns.population[inside]), kind="stable")]
    return Towns(towns.name, towns.country, lon, towns.lat, towns.population)[order]


def read_towns(path: Path) -> Towns:
    """A user's table or GIS layer of names, positions and, optionally, populations."""
    from shakegrid.files.tables import read_table

    names = ("name", "town", "city", "place", "名称", "地名", "城市", "市町村")
    table = read_table(path, expect=(*names, "lon", "lat"))
    name_column = table.find(*names)
    if name_column is None:
        raise InputError(f"{path}: no column holds the towns' names. Head one 'name'.")
    lon, lat = table.positions()
    people_column = table.find("population", "pop", "people", "inhabitants", "人口")
    people = table.numbers(people_column) if people_column else np.full(len(table), np.nan)
    for row in np.flatnonzero((people < 0) | (people > 1e10))[:1]:
        raise InputError(
            f"{table.where(row)}: {people[row]:g} is not a population. Leave it empty if unknown."
        )
    found = np.array([" ".join(name.split()) for name in table.text(name_column)], dtype=object)
    for row in np.flatnonzero(found == "")[:1]:
        raise InputError(f"{table.where(row)}: the town has no name. Give one, or remove the row.")
    return Towns(found, np.full(len(table), ""), lon, lat, people)


def town_table(maps: Maps) -> dict[str, Array]:
    """The columns of towns.csv: each town on the map with its cell's values, the hardest shaken first."""
    if "towns" not in maps.cache:
        maps.cache["towns"] = _town_table(maps)
    return maps.cache["towns"]


def _town_table(maps: Maps) -> dict[str, Array]:
    projection = Projection(maps.grid)
    towns = towns_in(projection.bounds, maps.options.get("towns"))
    rows, columns, on_grid = projection.cells(towns.lon, towns.lat)
    repi_km = maps.event.frame.points(towns.lon, towns.lat).repi_km
    keep = on_grid & (repi_km <= (maps.grid.radius_km or np.inf))
    towns, rows, columns = towns[keep], rows[keep], columns[keep]
    table = {
        "town": towns.name,
        "country": towns.country,
        "lon": wrap_lon(towns.lon).round(6),
        "lat": towns.lat,
        "population": towns.population,
        "repi_km": repi_km[keep].round(1),
    }
    ims = sorted(maps.ims, key=lambda im: not im.is_intensity)
    for im in ims:
        values = table[im.slug] = cell_values(maps.path(im.slug), rows, columns)
        if im.is_intensity:
            style = measure_style(im)
            labels = np.array([each.label for each in style.classes])[style.class_index(values)]
            table[f"{im.slug}_class"] = np.where(np.isnan(values), "", labels)
    order = np.argsort(-table[ims[0].slug], kind="stable")
    return {name: values[order] for name, values in table.items()}


def cell_values(path: Path, rows: Array, columns: Array) -> Array:
    """The values of a GeoTIFF's cells. It is read by strips, so that any size takes little memory."""
    import rasterio

    values = np.full(len(rows), np.nan, dtype=np.float32)
    strips = rows // _STRIP_ROWS
    with rasterio.open(path) as raster:
        for strip in np.unique(strips):
            here = strips == strip
            top, left = rows[here].min(), columns[here].min()
            window = (top, rows[here].max() + 1), (left, columns[here].max() + 1)
            values[here] = raster.read(1, window=window)[rows[here] - top, columns[here] - left]
        values[values == raster.nodata] = np.nan
    return values


@cache
def _bundled() -> Towns:
    """Read the file that `rasters/make_towns.py` makes."""
    with np.load(RASTERS / "towns.npz") as stored:
        lon, lat_steps, people = (
            np.ascontiguousarray(stored[name].T).view("<i4").ravel()
            for name in ("lon", "lat_steps", "population")
        )
        return Towns(
            np.array(stored["name"].tobytes().decode().split("\n"), dtype=object),
            stored["country"].astype("U2"),
            lon / _STEPS_PER_DEGREE,
            np.cumsum(lat_steps) / _STEPS_PER_DEGREE,
            np.where(people > 0, people, np.nan),
        )
