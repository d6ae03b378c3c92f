"""The smooth corrections that an earthquake's records may make to the models: their slopes, and directivity.

Each is a fixed shape with a normally distributed amplitude, so few records move it little. Every shape is
bounded: those of distance are held beyond the stations, so that a slope is never carried on to the fault.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from shakegrid.arrays import Array
from shakegrid.geo import Points

#: The site inputs that the shapes are made from.
TREND_INPUTS = ("rrup_km", "vs30")

# Prior standard deviations of the amplitudes, in units of the local within-event scatter.
_PER_LN_DISTANCE = 0.25
_PER_LN_VS30 = 0.5
_ONE_LOBE = 0.2
_TWO_LOBES = 0.15

#: Anelastic decay differs between regions by about this much in ln motion per km, and shows past the distance.
_DECAY_PER_KM, _DECAY_FROM_KM = 0.0025, 80.0


@dataclass(frozen=True)
class Trends:
    nearest_km: float  # the stations' range of rupture distance
    farthest_km: float

    @classmethod
    def spanning(cls, rrup_km: Array) -> "Trends":
        return cls(float(rrup_km.min()), float(rrup_km.max()))

    def shapes(self, points: Points, inputs: Mapping[str, Array]) -> list[Array]:
        """Geometric spreading, site response, and the first two harmonics of the azimuth from the epicentre."""
        rrup_km = np.clip(inputs["rrup_km"], self.nearest_km, self.farthest_km)
        # The harmonics fade out within about 10 km, as the epicentre has no azimuth.
        reach_km = np.sqrt(points.repi_km**2 + 10.0**2)
        east, north = points.east_km / reach_km, points.north_km / reach_km
        return [
            _PER_LN_DISTANCE * 0.5 * np.log((rrup_km**2 + 10.0**2) / 20.0**2),
            _PER_LN_VS30 * np.log(np.clip(inputs["vs30"], 150.0, 1200.0) / 450.0),
            _ONE_LOBE * east,
            _ONE_LOBE * north,
            _TWO_LOBES * 2 * east * north,
            _TWO_LOBES * (north * north - east * east),
        ]

    def decay(self, inputs: Mapping[str, Array]) -> Array:
        """In ln motion. It lets distant records be far off the models without dragging the near field along."""
        beyond_km = np.minimum(inputs["rrup_km"], self.farthest_km) - _DECAY_FROM_KM
        return _DECAY_PER_KM * np.maximum(beyond_km, 0.0)
