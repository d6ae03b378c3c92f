"""Strips from what users give: a strike and dip, lines on a map, or rings of vertices."""

import math
from collections.abc import Sequence

import numpy as np

from shakegrid.arrays import Array
from shakegrid.errors import InputError
from shakegrid.source.event import Event
from shakegrid.source.strips import Strip


def plane(
    event: Event, strike: float, dip: float, length_km: float, width_km: float, ztor_km: float
) -> Strip:
    """A rectangle through the hypocentre, with the epicentre half way along it.

    Where the hypocentre is above or below the rectangle, the nearer edge passes under the epicentre.
    """
    along = np.array([*heading_of(strike), 0.0])
    down = _down_dip(along, dip)
    hypocentre_km = min(max((event.depth_km - ztor_km) / down[2], 0.0), width_km)
    middle = np.array([*(-hypocentre_km * down[:2]), ztor_km])
    top = np.array([middle - along * length_km / 2, middle + along * length_km / 2])
    return Strip(np.array([top, top + width_km * down]))


def hang(line: Array, heading: Array, dip: float, width_km: float, ztor_km: float) -> Strip:
    """The surface below a top edge on the map, dipping to the right of `heading` throughout.

    One direction of dip for the whole line leaves no gap or overlap at its bends.
    """
    top = np.column_stack([line[:, :2], np.full(len(line), ztor_km)])
    return Strip(np.array([top, top + width_km * _down_dip(heading, dip)]))


def heading_of(azimuth_deg: float) -> Array:
    """The unit vector, east and north."""
    return np.array([math.sin(math.radians(azimuth_deg)), math.cos(math.radians(azimuth_deg))])


def chord(line: Array) -> Array:
    """From the first vertex to the last, east and north."""
    return line[-1, :2] - line[0, :2]


def _down_dip(heading: Array, dip: float) -> Array:
    east, north = heading[:2] / np.linalg.norm(heading[:2])
    spread = math.cos(math.radians(dip))
    return np.array([north * spread, -east * spread, math.sin(math.radians(dip))])


def ring_edges(ring: Array, where: str) -> Sequence[Array]:
    """The top and bottom edges of a ring with depths, wherever it starts and whichever way it runs."""
    if len(ring) > 1 and np.array_equal(ring[0], ring[-1]):
        ring = ring[:-1]
    if len(ring) < 4:
        raise InputError(
            f"{where} has {len(ring)} vertices; it needs two on the top edge and two on the bottom."
        )
    depths = ring[:, 2]
    if np.ptp(depths) == 0:
        raise InputError(
            f"{where} has every vertex at a depth of {depths[0]:g} km, so it has no top and bottom edge. "
            "Give each vertex its depth, or give the top edge as a line, with a dip."
        )

    # ShakeMap's layout: n vertices along the top, then n back along the bottom.
    half, odd = divmod(len(ring), 2)
    if not odd:
        running = np.concatenate([[0.0], np.tile(depths, 2).cumsum()])
        shallowest = int((running[half : 3 * half] - running[: 2 * half]).argmin())
        for start in (0, half, shallowest):
            turned = np.roll(ring, -start, axis=0)
            top, bottom = turned[:half], turned[half:][::-1]
            if (top[:, 2] < bottom[:, 2]).all():
                return top, bottom

    shallow = depths < (depths.min() + depths.max()) / 2
    starts = np.flatnonzero(shallow & ~np.roll(shallow, 1))
    count = int(shallow.sum())
    if len(starts) != 1 or not 2 <= count <= len(ring) - 2:
        raise InputError(
            f"{where} does not divide into a top and a bottom edge. List the vertices along the top edge, "
            "then back along the bottom, with the same number on each."
        )
    turned = np.roll(ring, -starts[0], axis=0)
    return turned[:count], turned[count:][::-1]
