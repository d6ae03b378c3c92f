"""Geometry in longitude and latitude as GIS formats want it: valid, and cut at 180 degrees."""

import math

import numpy as np
import shapely

from shakegrid.arrays import Array

DECIMALS = 6  # 0.1 m


def multi_line(lines: Array) -> shapely.MultiLineString:
    """One feature from lines whose longitudes are continuous, and so may pass 180."""
    pieces = _of_kind(_cut(_rounded(lines)), shapely.GeometryType.LINESTRING)
    return shapely.MultiLineString(list(pieces[shapely.length(pieces) > 0]))


def multi_polygon(polygons: Array) -> shapely.MultiPolygon:
    """One feature from polygons that do not overlap. Outer rings run anticlockwise, as GeoJSON asks."""
    whole = _valid(_rounded(polygons))
    west, _, east, _ = whole.bounds
    if west < -180 or east > 180:
        whole = _valid(_cut(shapely.get_parts(whole)))
    return shapely.reverse(shapely.normalize(whole))


def _valid(polygons: Array) -> shapely.MultiPolygon:
    """Rounding can pinch a sliver, and the two ends of a map around a pole meet."""
    polygons = _of_kind(polygons, shapely.GeometryType.POLYGON)
    whole = shapely.MultiPolygon(list(polygons))
    if whole.is_valid:
        return whole
    broken = ~shapely.is_valid(polygons)
    polygons[broken] = shapely.make_valid(polygons[broken])
    polygons = _of_kind(polygons, shapely.GeometryType.POLYGON)
    whole = shapely.MultiPolygon(list(polygons))
    return whole if whole.is_valid else shapely.multipolygons(shapely.get_parts(shapely.union_all(polygons)))


def _cut(shapes: Array) -> Array:
    if not len(shapes):
        return shapes
    west, _, east, _ = shapely.bounds(shapes).T
    pieces = []
    for turn in range(math.floor((west.min() + 180) / 360), math.floor((east.max() + 180) / 360) + 1):
        left, right = 360.0 * turn - 180, 360.0 * turn + 180
        within = (west >= left) & (west < right) & (east <= right)
        crossing = ~within & (west < right) & (east > left)
        cut = shapely.intersection(shapes[crossing], shapely.box(left, -91, right, 91))
        shift = np.array([-360.0 * turn, 0.0])
        pieces.append(shapely.transform(np.concatenate([shapes[within], cut]), shift.__add__))
    return _rounded(np.concatenate(pieces))


def _rounded(shapes: Array) -> Array:
    return shapely.transform(shapes, lambda points: points.round(DECIMALS))


def _of_kind(shapes: Array, kind: int) -> Array:
    parts = shapely.get_parts(shapely.get_parts(shapes))  # a collection may hold multi-part shapes
    return parts[(shapely.get_type_id(parts) == kind) & ~shapely.is_empty(parts)]
