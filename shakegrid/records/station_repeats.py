"""Merging the records that one place has more than once. Ids are no guide: they repeat, and they differ."""

from dataclasses import replace
from itertools import product
from math import dist

import numpy as np

from shakegrid.arrays import Array
from shakegrid.records.station_records import REPEAT, Records

#: Wide enough for one station whose position two agencies round to four decimals differently.
SAME_PLACE_M = 20.0

_EARTH_RADIUS_M = 6_371_000.0


def merge_repeats(records: Records) -> Records:
    """A copy with one usable entry for each place and measure; the others get the reason `repeat`.

    The entry that stays has the median, in logs, of the distinct values, and their scatter is added to its
    `ln_sigma`. The order of the rows makes no difference.
    """
    usable = np.flatnonzero(records.usable)
    places = place_numbers(records.lon[usable], records.lat[usable])
    groups: dict[tuple[object, ...], list[int]] = {}
    for index, *group in zip(
        usable.tolist(), places.tolist(), records.im[usable], records.component[usable], strict=True
    ):
        groups.setdefault(tuple(group), []).append(index)
    value, ln_sigma, vs30, reason = (
        a.copy() for a in (records.value, records.ln_sigma, records.vs30, records.reason)
    )
    for members in groups.values():
        if len(members) == 1:
            continue
        kept = min(members, key=lambda i: (records.station[i], records.lon[i], records.lat[i]))
        reason[members], reason[kept] = REPEAT, ""
        ln_sigma[kept] = records.ln_sigma[members].min()
        # A row copied ten times is still one measurement.
        distinct = np.log(sorted(set(records.value[members].tolist())))
        if len(distinct) > 1:
            value[kept] = np.exp(np.median(distinct))
            ln_sigma[kept] = np.hypot(ln_sigma[kept], distinct.std(ddof=1) / np.sqrt(len(distinct)))
        if own := {speed for speed in records.vs30[members].tolist() if speed > 0}:
            vs30[kept] = np.median(list(own))
    return replace(records, value=value, ln_sigma=ln_sigma, vs30=vs30, reason=reason)


def place_numbers(lon: Array, lat: Array) -> Array:
    """A number for each position, shared by those within `SAME_PLACE_M` of the same first one.

    Measuring from a first position keeps a dense line of sensors from chaining into one place.
    """
    distinct, inverse = np.unique(np.radians(lon) + 1j * np.radians(lat), return_inverse=True)
    east, north = distinct.real, distinct.imag
    directions = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    points = directions * (_EARTH_RADIUS_M / SAME_PLACE_M)
    # With cubes two units wide, everything within one unit of a point lies in the eight around it.
    corners, homes = (np.floor(p / 2).astype(int).tolist() for p in (points - 1, points))
    firsts: dict[tuple[int, ...], list[int]] = {}
    numbers, coordinates = [], points.tolist()
    for index, ((x, y, z), point) in enumerate(zip(corners, coordinates, strict=True)):
        near = (
            first for cube in product((x, x + 1), (y, y + 1), (z, z + 1)) for first in firsts.get(cube, ())
        )
        numbers.append(next((first for first in near if dist(point, coordinates[first]) <= 1), index))
        if numbers[-1] == index:
            firsts.setdefault(tuple(homes[index]), []).append(index)
    return np.array(numbers, dtype=int)[inverse]
