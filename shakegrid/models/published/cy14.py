"""Chiou & Youngs (2014). Earthquake Spectra 30(3), doi:10.1193/072813EQS219M. RotD50."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM, PGA
from shakegrid.models.base import ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients, Row
from shakegrid.models.published.ngawest2 import NgaWest2, has_hanging_wall, mean_ztor_km, z1pt0_excess_m
from shakegrid.models.terms import at_most, ramp

TABLE = Coefficients.beside(__file__)
ROCK_M_S = 1130.0
NOT_BELOW_PGA_TO_S = 0.3


class Cy14(NgaWest2):
    info = ModelInfo(
        id="cy14",
        title="Chiou & Youngs (2014), NGA-West2",
        citation="Chiou & Youngs (2014), Earthquake Spectra 30(3), doi:10.1193/072813EQS219M",
        component="rotd50",
        needs=("mw", "rrup_km", "rjb_km", "rx_km", "vs30"),
        optional=("rake", "dip", "ztor_km", "z1pt0_m"),
        peaks=("PGA", "PGV"),
        periods_s=(0.01, 10.0),
        ranges={"mw": (3.5, 8.5), "rrup_km": (0.0, 300.0), "vs30": (180.0, 1500.0), "ztor_km": (0.0, 20.0)},
        notes="No directivity; the sigma is for inferred Vs30. Regional attenuation for China (from the "
        "Wenchuan earthquake), and for Italy and Japan between Mw 6.0 and 6.9; Japan's own site and basin "
        "terms. An unknown mechanism is taken as strike-slip.",
    )
    largest_mw: ClassVar = {"reverse": 8.0, "normal": 8.0}

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        floored = [im for im in ims if im.kind == "SA" and im.period_s <= NOT_BELOW_PGA_TO_S]
        predictions = self._predict(self.resolve(quake), sites, {*ims, PGA} if floored else {*ims})
        for im in floored:
            ln_median = np.maximum(predictions[im].ln_median, predictions[PGA].ln_median)
            predictions[im] = predictions[im]._replace(ln_median=ln_median)
        return {im: predictions[im] for im in ims}

    def _predict(self, quake: Quake, sites: Sites, ims: set[IM]) -> dict[IM, Prediction]:
        japan, rrup_km = quake.region == "japan", sites["rrup_km"]
        ln_far_squared = np.log(rrup_km * rrup_km + 50.0**2)  # c_RB is 50 km at every period
        taper = _hanging_wall_taper(quake, sites) if has_hanging_wall(quake) else None
        vs30 = at_most(sites["vs30"], ROCK_M_S)
        ln_vs30_ratio, above_360 = np.log(vs30 * (1 / ROCK_M_S)), vs30 - 360
        z1pt0_excess = z1pt0_excess_m(sites, quake.region)

        predictions = {}
        for im in ims:
            c = TABLE[im]
            # Eq. 11: the motion on reference rock
            near_km = c.c5 * math.cosh(c.c6 * max(quake.mw - c.chm, 0))
            ln_rock = _source(c, quake) + c.c4 * np.log(rrup_km + near_km)
            ln_rock += (c.c4a - c.c4) / 2 * ln_far_squared + _gamma(c, quake) * rrup_km
            if taper is not None:
                ln_rock += taper * (c.c9 * c.c9a + c.c9 * (1 - c.c9a) * np.tanh(sites["rx_km"] * (1 / c.c9b)))

            # Eq. 12: the site
            phi1, phi5, phi6 = (
                (c.phi1_japan, c.phi5_japan, c.phi6_japan) if japan else (c.phi1, c.phi5, c.phi6)
            )
            softness = c.phi2 * (np.exp(c.phi3 * above_360) - math.exp(c.phi3 * (ROCK_M_S - 360)))
            strength = np.exp(ln_rock) * (1 / c.phi4)
            ln_median = ln_rock + phi1 * ln_vs30_ratio + softness * np.log(1 + strength)
            if z1pt0_excess is not None and phi5:
                ln_median += phi5 * (1 - np.exp(z1pt0_excess * (-1 / phi6)))

            # Eq. 13
            gain = 1 + softness * strength / (1 + strength)  # 1 + NL0
            large = ramp(quake.mw, 5, 6.5)
            tau = c.tau1 + (c.tau2 - c.tau1) * large
            sigma = c.sigma1 + ((c.sigma2_japan if japan else c.sigma2) - c.sigma1) * large
            predictions[im] = Prediction(
                ln_median, tau * np.abs(gain), sigma * np.sqrt(c.sigma3 + gain * gain)
            )
        return predictions


def _source(c: Row, quake: Quake) -> float:
    """The terms of Eq. 11 in style of faulting, depth, dip and magnitude."""
    mw, rake = quake.mw, math.remainder(quake.rake or 0.0, 360)
    reverse, normal = 30 <= rake <= 150, -120 <= rake <= -60
    small = 1 / math.cosh(2 * max(mw - 4.5, 0))
    style = (c.c1a + c.c1c * small) * reverse + (c.c1b + c.c1d * small) * normal
    depth = (c.c7 + c.c7b * small) * (quake.ztor_km - mean_ztor_km(mw, reverse=reverse))
    dip = (c.c11 + c.c11b * small) * math.cos(math.radians(quake.dip)) ** 2
    magnitude = c.c2 * (mw - 6) + (c.c2 - c.c3) / c.cn * math.log1p(math.exp(c.cn * (c.cm - mw)))
    return c.c1 + style + depth + dip + magnitude


def _gamma(c: Row, quake: Quake) -> float:
    """The anelastic slope of Eq. 11, with its regional factor."""
    gamma = c.cgamma1 + c.cgamma2 / math.cosh(max(quake.mw - c.cgamma3, 0))
    if quake.region in ("italy", "japan") and 6 < quake.mw < 6.9:
        return gamma * c.gamma_italy_japan
    return gamma * c.gamma_china if quake.region == "china" else gamma


def _hanging_wall_taper(quake: Quake, sites: Sites) -> Array:
    """The factors of Eq. 11's hanging-wall term that hold for every measure. It is zero on the footwall."""
    rjb_km = sites["rjb_km"]
    nearness = 1 - np.sqrt(rjb_km * rjb_km + quake.ztor_km**2) / (sites["rrup_km"] + 1)
    return math.cos(math.radians(quake.dip)) * nearness * (sites["rx_km"] >= 0)
