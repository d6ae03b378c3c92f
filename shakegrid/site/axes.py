"""Axes that GDAL takes on trust: its x is netCDF's last dimension, or a text grid's first column."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.transform import Affine

from shakegrid.arrays import Array
from shakegrid.errors import InputError

#: How far a netCDF coordinate may be from the centre of its cell, in cells.
MAX_DRIFT_CELLS = 0.5


def checked_transform(dataset: Any, path: Path, name: str, quantity: str) -> Affine:
    """The dataset's transform, with x and y exchanged where the file has latitude in place of x."""
    transform, swapped = dataset.transform, False
    if dataset.driver == "XYZ":
        swapped = _latitude_column_first(path, name, quantity)
    elif dataset.driver == "netCDF" and not transform.is_identity:
        swapped = _latitude_dimension_last(dataset, path, name)
    return Affine(*transform[3:6], *transform[:3]) if swapped else transform


def _latitude_column_first(path: Path, name: str, quantity: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        header = re.split(r"[\s,;]+", file.readline(1000).decode("latin-1").lower().replace('"', "").strip())
    if any(re.fullmatch("z|alt.*|height", word) for word in header):  # then GDAL goes by the names
        return False
    if quantity and any(quantity in word for word in header[3:]) and quantity not in header[2]:
        raise InputError(
            f"{name}: the values of a text grid must be its third column, which is '{header[2]}'. "
            "Keep only longitude, latitude and the values."
        )
    return bool(re.fullmatch("y|lat.*|north.*", header[0]))


def _latitude_dimension_last(dataset: Any, path: Path, name: str) -> bool:
    transform = dataset.transform
    x = transform.c + transform.a * (np.arange(dataset.width) + 0.5)
    y = transform.f + transform.e * (np.arange(dataset.height) + 0.5)
    lon, lat = _coordinate(dataset, path, "lon", "east"), _coordinate(dataset, path, "lat", "north")
    if lon is None or lat is None or (dataset.crs and dataset.crs.is_projected):
        return False
    if _agree(lon, x, transform.a) and _agree(lat, y, transform.e):
        return False
    if _agree(lat, x, transform.a) and _agree(lon, y, transform.e):
        return True
    raise InputError(
        f"{name}: its longitudes or latitudes are not evenly spaced, so its cells would be misplaced. "
        "Resample it to an even grid."
    )


def _coordinate(dataset: Any, path: Path, short: str, towards: str) -> Array | None:
    """The values of the one-dimensional variable that holds longitudes, or latitudes."""
    for tag, text in dataset.tags().items():
        variable, _, attribute = tag.partition("#")
        named = attribute and variable.lower() in (short, "longitude" if short == "lon" else "latitude")
        if named or (attribute == "units" and text.endswith(towards)):
            try:
                with rasterio.open(f'netcdf:"{path.absolute()}":{variable}') as axis:
                    return axis.read(1).ravel() if min(axis.shape) == 1 else None
            except RasterioError:
                return None
    return None


def _agree(stated: Array, centres: Array, cell: float) -> bool:
    """In either order, since GDAL turns a grid north up, and give or take a turn of the Earth."""
    return len(stated) == len(centres) and any(
        np.abs((values - centres + 180) % 360 - 180).max() <= MAX_DRIFT_CELLS * abs(cell)
        for values in (stated, stated[::-1])
    )
