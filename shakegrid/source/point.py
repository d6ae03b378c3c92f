"""A source of unknown geometry: rupture distances averaged over the ruptures it could have had.

Thompson & Worden (2018), BSSA 108(1), 371-379, doi:10.1785/0120170174, in the form for one event of known
magnitude and depth that USGS ShakeMap uses (the package ps2ff).
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shakegrid.arrays import Array
from shakegrid.geo import Points
from shakegrid.source import scaling
from shakegrid.source.event import Event
from shakegrid.source.rupture import Rupture
from shakegrid.source.scaling import Law
from shakegrid.source.tectonics import is_stable

_ACTIVE_DIPS = {"strike-slip": (75.0, 90.0), "reverse": (35.0, 50.0), "normal": (40.0, 60.0)}
_STABLE_DIPS = {"strike-slip": (60.0, 90.0), "reverse": (30.0, 60.0), "normal": (40.0, 60.0)}
_ANY_DIP = (10.0, 90.0)
_INTERFACE_DIPS = (10.0, 25.0)

# Moments are tabulated at distances evenly spaced in ln(1 + Repi), so that a look-up needs no search.
_NODE_STEP = 0.16
_NODES_KM = np.expm1(_NODE_STEP * np.arange(63))  # to the antipode

# Four-point Gauss-Legendre rule on [-1, 1].
_GAUSS_POINTS = np.array([-0.8611363116, -0.3399810436, 0.3399810436, 0.8611363116])
_GAUSS_WEIGHTS = np.array([0.3478548451, 0.6521451549, 0.6521451549, 0.3478548451])
_AREA_TRUNCATION = 2.0  # standard deviations
_PLACEMENTS = 233  # of the epicentre on the rupture and of the site around it


class Population(NamedTuple):
    """The ruptures that an event could have had."""

    area_km2: Law
    aspect: float
    dips: tuple[float, float]


def population_for(event: Event) -> Population:
    """ShakeMap's choices for crustal events, and Strasser et al.'s areas in subduction zones."""
    usual_area = scaling.scaling_for(event).area_km2
    if event.tectonic == "interface":
        return Population(usual_area, 1.7, _INTERFACE_DIPS)
    if event.tectonic == "slab":
        return Population(usual_area, 1.0, _ANY_DIP)
    if is_stable(event.lon, event.lat):  # Somerville 2014
        return Population(Law(-4.25, 1.0, 0.3), 1.0, _STABLE_DIPS.get(event.mechanism or "", _ANY_DIP))
    if event.mechanism is None:
        return Population(usual_area, 1.7, _ANY_DIP)
    hanks_bakun = Law(-0.75 * 3.07, 0.75, 0.236) if event.mw > 6.71 else Law(-3.98, 1.0, 0.159)
    return Population(hanks_bakun, 1.7, _ACTIVE_DIPS[event.mechanism])


class PointSource(Rupture):
    finite = False
    strike = None
    reach_km = 0.0

    def __init__(self, event: Event, rake: float | None = None) -> None:
        self.event = event
        self.rake = rake
        self.dip = scaling.scaling_for(event).dip
        self.width_km = scaling.expected_width_km(event, self.dip)
        self.length_km = scaling.expected_length_km(event, self.width_km)
        self.ztor_km = scaling.expected_ztor_km(event, self.dip, self.width_km)
        self.description = "point source, with expected rupture distances (Thompson & Worden 2018)"

    def distance_sd_km(self, repi_km: Array) -> dict[str, Array]:
        interval = _interval(repi_km)
        return {name: self._curves[f"{name}_sd"].at(interval, repi_km) for name in ("rjb_km", "rrup_km")}

    def _fault_distances(self, points: Points, wanted: set[str]) -> dict[str, Array]:
        found = {name: np.zeros_like(points.east_km) for name in wanted & {"rx_km", "ry0_km"}}
        if averaged := wanted & {"rjb_km", "rrup_km"}:
            interval = _interval(points.repi_km)
            found |= {name: self._curves[name].at(interval, points.repi_km) for name in averaged}
        return found

    @cached_property
    def _curves(self) -> dict[str, "_Curve"]:
        moments = _moments(population_for(self.event), self.event.mw, max(self.event.depth_km, 0.0))
        return {name: _Curve(values) for name, values in moments.items()}


class _Curve:
    """Straight lines between values at `_NODES_KM`."""

    def __init__(self, values: Array) -> None:
        slopes = np.diff(values) / np.diff(_NODES_KM)
        self._slopes = slopes.astype(np.float32)
        self._intercepts = (values[:-1] - slopes * _NODES_KM[:-1]).astype(np.float32)

    def at(self, interval: Array, repi_km: Array) -> Array:
        values = self._slopes.take(interval, mode="clip") * repi_km
        values += self._intercepts.take(interval, mode="clip")
        return np.abs(values, out=values)  # rounding can take a zero just below


def _interval(repi_km: Array) -> Array:
    return (np.log(repi_km + 1.0) * (1 / _NODE_STEP)).astype(np.intp)


def _moments(population: Population, mw: float, depth_km: float) -> dict[str, Array]:
    """Mean and standard deviation of Rjb and Rrup at `_NODES_KM`. Axes: node, rupture, placement."""
    epsilon = _AREA_TRUNCATION * _GAUSS_POINTS
    weights = np.outer(_GAUSS_WEIGHTS * np.exp(-0.5 * epsilon**2), _GAUSS_WEIGHTS).ravel()
    weights /= weights.sum()
    law, (low, high) = population.area_km2, np.radians(population.dips)
    area = np.repeat(law.median(mw) * 10 ** (law.sigma * epsilon), 4)[:, None]
    dip = np.tile(low + (high - low) * (_GAUSS_POINTS + 1) / 2, 4)[:, None]
    sin, cos = np.sin(dip), np.cos(dip)

    # The rupture reaches one nominal width above and below the hypocentre, or to the surface.
    drop = np.sqrt(area / population.aspect) * sin
    ztor = np.maximum(depth_km - drop, 0.0)
    width = (depth_km + drop - ztor) / sin
    length = area / width

    # A lattice rule covers the three placement variables evenly with few points. By symmetry the site
    # need only go half way round.
    step = np.arange(_PLACEMENTS)
    across, along, turn = ((step * factor % _PLACEMENTS + 0.5) / _PLACEMENTS for factor in (1, 89, 61))
    epicentre_x = across * np.minimum(width * cos, depth_km * cos / sin)
    epicentre_y = (along - 0.5) * length
    repi, bearing = _NODES_KM[:, None, None], math.pi * turn
    ztor, width, length, sin, cos, epicentre_x, epicentre_y, site_x, site_y = (
        values.astype(np.float32)
        for values in (
            *(ztor, width, length, sin, cos, epicentre_x, epicentre_y),
            *(repi * np.cos(bearing), repi * np.sin(bearing)),
        )
    )

    rx = epicentre_x + site_x
    ry0_squared = _beyond(epicentre_y + site_y, length) ** 2
    rjb = np.sqrt(_beyond(rx - width * cos / 2, width * cos) ** 2 + ry0_squared)
    off_edge = _beyond(rx * cos - (ztor * sin + width / 2), width)
    rrup = np.sqrt(off_edge**2 + (rx * sin + ztor * cos) ** 2 + ry0_squared)

    moments = {}
    for name, distance in (("rjb_km", rjb), ("rrup_km", rrup)):
        mean = distance.mean(axis=2) @ weights
        distance -= mean.astype(np.float32)[:, None, None]
        moments[name] = np.maximum.accumulate(mean)
        moments[f"{name}_sd"] = np.sqrt((distance * distance).mean(axis=2) @ weights)
    return moments


def _beyond(offset: Array, extent: Array) -> Array:
    """How far `offset` lies outside a span of `extent` centred on zero."""
    return np.maximum(np.abs(offset) - extent / 2, 0.0)
