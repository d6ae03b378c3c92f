"""Yu, Li & Xiao (2013): the elliptical laws behind China's fifth zoning map.

Each axis has its own law, ln Y = A + B Ms + C ln(R + D exp(E Ms)). A site's motion is the Y whose ellipse,
with those two distances as its semi-axes, passes through it.
"""

import math
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM
from shakegrid.models.base import Model, ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients
from shakegrid.models.terms import given_or, ln_from_cgs

TABLE = Coefficients.beside(__file__)

SIGMA = {"PGA": 0.5428, "PGV": 0.6233}
ZONES = ("tibet", "active", "eastern", "stable")
#: The two laws differ by less than 1.5 in ln Y, so this leaves an error under 0.02 %.
HALVINGS = 12


class Yu2013(Model):
    info = ModelInfo(
        id="yu2013",
        title="Yu, Li & Xiao (2013), China, elliptical",
        citation="Yu, Li & Xiao (2013), as tabulated in OpenQuake 3.26.2",
        component="geometric-mean",
        needs=("ms", "repi_km", "azimuth_deg"),
        optional=("event_lon", "event_lat"),
        peaks=("PGA", "PGV"),
        ranges={"ms": (4.5, 8.5), "repi_km": (0.0, 400.0)},
        notes="The long axis follows the strike. With no strike it gives the motion at 45 degrees, close to "
        "the mean over all directions, and the spread between directions joins phi. No site term: it is for "
        "rock. The zones are tibet, active (Xinjiang), eastern (North China and the south-east coast) and "
        "stable (moderate seismicity); the one chosen from the epicentre follows rough outlines, not the "
        "official ones. Only a total sigma is published.",
    )
    options: ClassVar = {"zone": ("auto", *ZONES)}

    def __init__(self, zone: str = "auto") -> None:
        self.zone = zone

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        zone, repi_km = self._zone(quake), sites["repi_km"]
        unknown = np.isnan(sites["azimuth_deg"])
        azimuth = given_or(sites["azimuth_deg"], 45.0) * (math.pi / 180)
        along_km, across_km = repi_km * np.cos(azimuth), repi_km * np.sin(azimuth)

        predictions = {}
        for im in ims:
            long, short = (_Axis.of(f"{zone} {im.kind} {axis}", quake.ms) for axis in ("long", "short"))
            on_long, on_short = long.ln_motion(repi_km), short.ln_motion(repi_km)
            # The laws differ a little at the epicentre, and no ellipse exists above the lower of the two.
            highest = np.minimum(np.maximum(on_long, on_short), min(long.ln_peak, short.ln_peak))
            ln_y = _on_ellipse(long, short, along_km, across_km, np.minimum(on_long, on_short), highest)
            ln_median, tau, phi = Prediction.from_sigma(ln_from_cgs(ln_y, im), SIGMA[im.kind])
            if unknown.any():  # around a circle, ln Y is nearly a sinusoid between its values on the axes
                phi = np.sqrt(phi**2 + (on_long - on_short) ** 2 / 8 * unknown)
            predictions[im] = Prediction(ln_median, tau, phi)
        return predictions

    def cautions(self, quake: Quake) -> list[str]:
        cautions = []
        if self.zone == "auto":
            located = zone_of(quake.event_lon, quake.event_lat) is not None
            why = "going by rough outlines" if located else "as no epicentre in China is given"
            cautions.append(
                f"yu2013 uses its '{self._zone(quake)}' zone, {why}. "
                f"To choose, write yu2013:zone=NAME with one of {', '.join(ZONES)}."
            )
        if not quake.finite:
            cautions.append(f"{self.info.id} needs a strike for its ellipse. Without one it gives circles.")
        return cautions

    def _zone(self, quake: Quake) -> str:
        return self.zone if self.zone != "auto" else zone_of(quake.event_lon, quake.event_lat) or "tibet"


def zone_of(lon: float, lat: float) -> str | None:
    """The zone of an epicentre, by rough outlines. None when it is unknown or far from China."""
    if not (73 <= lon <= 135 and 18 <= lat <= 54):
        return None
    # The plateau's northern edge: the western Kunlun, Altyn Tagh and Qilian ranges, down to the Liupan Shan.
    if lon <= 106.5 and lat <= np.interp(lon, (73, 77, 82, 96, 100, 106.5), (39.5, 38, 37, 40.7, 40, 37.3)):
        sichuan_basin_and_south = lon > np.interp(lat, (22, 29.5, 32.5, 33), (104.5, 104, 106, 106.5))
        return "stable" if sichuan_basin_and_south else "tibet"
    if lon < 100:
        return "active"
    north_china, south_east_coast = 33 <= lat <= 42 and lon <= 126, lon >= 108 and lat <= 23 + (lon - 108) / 3
    return "eastern" if north_china or south_east_coast else "stable"


class _Axis(NamedTuple):
    """One axis's law at one magnitude: ln Y = level + slope ln(R + near_km)."""

    level: float
    slope: float
    near_km: float

    @classmethod
    def of(cls, row: str, ms: float) -> "_Axis":
        c = TABLE.rows[row]
        return cls(c.a1 + c.b1 * ms if ms <= 6.5 else c.a2 + c.b2 * ms, c.c, c.d * math.exp(c.e * ms))

    @property
    def ln_peak(self) -> float:
        return self.level + self.slope * math.log(self.near_km)

    def ln_motion(self, distance_km: Array) -> Array:
        return self.level + self.slope * np.log(distance_km + self.near_km)

    def distance_km(self, ln_motion: Array) -> Array:
        return np.exp((ln_motion - self.level) * (1 / self.slope)) - self.near_km


def _on_ellipse(
    long: _Axis, short: _Axis, along_km: Array, across_km: Array, low: Array, high: Array
) -> Array:
    """The ln Y between `low` and `high` whose ellipse passes through each site, by bisection."""
    ln_y, step = (low + high) / 2, (high - low) / 4
    for _ in range(HALVINGS):
        a_km, b_km = long.distance_km(ln_y), short.distance_km(ln_y)
        inside = (a_km * b_km) ** 2 - (along_km * b_km) ** 2 - (across_km * a_km) ** 2
        ln_y += np.copysign(step, inside)
        step *= 0.5
    return ln_y
