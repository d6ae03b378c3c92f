"""Who is affected: towns.csv, and exposure.csv with the area and the people in each intensity class."""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from shakegrid import notices
from shakegrid.arrays import Array
from shakegrid.files.tables import write_csv
from shakegrid.measures import IM
from shakegrid.products.basemap import water_mask
from shakegrid.products.bilinear import stretch
from shakegrid.products.maps import Maps
from shakegrid.products.projection import Projection
from shakegrid.products.styles import measure_style
from shakegrid.products.towns import town_table
from shakegrid.site.grid import Tile

_MASKED, _OFF_MAP = 254, 255  # in a raster of class numbers

_STRIP_ROWS = 512
_AREA_NODES = 33


def write(maps: Maps, folder: Path) -> None:
    """Write both tables, and add the second to the summary."""
    # A column is in g or cm/s unless its header says otherwise.
    headers = {name: f"{name} ({layer.unit})" for name, layer in maps.layers.items() if layer.scale != 1}
    write_csv(
        folder / "towns.csv", {headers.get(name, name): each for name, each in town_table(maps).items()}
    )
    exposure = maps.summary["exposure"] = class_table(maps)
    if rows := [{"scale": scale, **row} for scale, table in exposure.items() for row in table]:
        write_csv(folder / "exposure.csv", {column: [row[column] for row in rows] for column in rows[0]})


def class_table(maps: Maps) -> dict[str, list[dict[str, Any]]]:
    """For each intensity scale of the run, a row for each class that occurs, the strongest first."""
    scales, population = [im for im in maps.ims if im.is_intensity], maps.options.get("population")
    if not scales:
        if population:
            notices.warn("People are counted by intensity class, and this run has none. Add --im MMI.")
        return {}
    projection = Projection(maps.grid)
    rasters = [_class_raster(maps, im) for im in scales]
    area_km2, land_km2 = _areas(projection, rasters)
    if population:
        people = _people(maps, projection, rasters)
    table: dict[str, list[dict[str, Any]]] = {}
    for index, im in enumerate(scales):
        table[im.name] = [
            {
                "class": each.label,
                "shaking": each.shaking,
                "area_km2": round(float(area_km2[index, number]), 3),
                "land_km2": round(float(land_km2[index, number]), 3),
                **({"population": round(float(people[index, number]))} if population else {}),
            }
            for number, each in enumerate(measure_style(im).classes)
            if area_km2[index, number] > 0
        ][::-1]
    return table


def misses_people(maps: Maps) -> bool:
    """Whether `class_table` found that it could not count everyone on the map."""
    return bool(maps.cache.get("misses_people"))


def _people(maps: Maps, projection: Projection, rasters: list[Array]) -> Array:
    from shakegrid.products.population import people_by_class

    people, covers = people_by_class(Path(maps.options["population"]), projection, rasters)
    if masked := round(people[0, _MASKED]):
        notices.warn(
            f"{masked:,} people live in cells that are masked as water, and are in no class. To count them, "
            "run without --mask-water."
        )
    maps.cache["misses_people"] = not covers or masked > 0.01 * people[0, :_OFF_MAP].sum()
    return people


def _class_raster(maps: Maps, im: IM) -> Array:
    style, grid = measure_style(im), maps.grid
    classes = np.zeros((grid.height, grid.width), dtype=np.uint8)
    for top in range(0, grid.height, _STRIP_ROWS):
        strip = classes[top : top + _STRIP_ROWS]
        with rasterio.open(maps.path(im.slug)) as raster:  # reopening frees GDAL's cache of tiles
            values = raster.read(1, window=((top, top + len(strip)), (0, grid.width)))
            for edge in style.levels:
                strip += values >= edge
            blank = values == raster.nodata
        strip[blank] = _OFF_MAP
        if maps.options.get("mask_water"):
            inside = grid.points(Tile(slice(top, top + len(strip)), slice(0, grid.width)))[1]
            strip[blank if inside is None else blank & inside] = _MASKED
    return classes


def _areas(projection: Projection, rasters: list[Array]) -> Array:
    """Square kilometres on the ellipsoid, in all and on land, by raster and class number."""
    grid = projection.grid
    totals = np.zeros((2, len(rasters), _OFF_MAP + 1))
    for top in range(0, grid.height, _STRIP_ROWS):
        rows = range(top, min(top + _STRIP_ROWS, grid.height))
        cell_km2 = stretch(_cell_areas(projection, rows), (len(rows), grid.width))
        on_land = ~water_mask(grid, rows, by_centre=True)
        for index, classes in enumerate(rasters):
            both = classes[top : rows.stop].astype(np.uint16) * 2 + on_land
            sums = np.bincount(both.ravel(), cell_km2.ravel(), minlength=2 * (_OFF_MAP + 1)).reshape(-1, 2)
            totals[:, index] += sums.sum(axis=1), sums[:, 1]
    return totals


def _cell_areas(projection: Projection, rows: range) -> Array:
    """The true area of a lattice of cells that spans these rows, from the diagonals of each."""
    grid = projection.grid
    x, y = np.meshgrid(
        np.linspace(grid.x[0], grid.x[-1], _AREA_NODES),
        np.linspace(grid.y[rows[0]], grid.y[rows[-1]], _AREA_NODES),
    )
    half = grid.cell / 2
    first, second = (
        _in_space_km(*projection.inverse(x + half, y + up))
        - _in_space_km(*projection.inverse(x - half, y - up))
        for up in (half, -half)
    )
    return np.nan_to_num(np.linalg.norm(np.cross(first, second), axis=-1) / 2)


def _in_space_km(lon_deg: Array, lat_deg: Array) -> Array:
    """Earth-centred coordinates on WGS84."""
    lon, lat, eccentricity2 = np.radians(lon_deg), np.radians(lat_deg), 0.00669437999
    radius = 6378.137 / np.sqrt(1 - eccentricity2 * np.sin(lat) ** 2)
    ring = radius * np.cos(lat)
    return np.stack(
        [ring * np.cos(lon), ring * np.sin(lon), radius * (1 - eccentricity2) * np.sin(lat)], axis=-1
    )
