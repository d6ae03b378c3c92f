"""Boore, Stewart, Seyhan & Atkinson (2014). Earthquake Spectra 30(3), doi:10.1193/070113EQS184M. RotD50."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM, PGA
from shakegrid.models.base import ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients, Row
from shakegrid.models.published.ngawest2 import NgaWest2, z1pt0_excess_m
from shakegrid.models.terms import at_least, at_most, ramp, ramps, style_of_faulting

TABLE = Coefficients.beside(__file__)
BASIN_TERM_FROM_S = 0.65


class Bssa14(NgaWest2):
    info = ModelInfo(
        id="bssa14",
        title="Boore, Stewart, Seyhan & Atkinson (2014), NGA-West2",
        citation="Boore et al. (2014), Earthquake Spectra 30(3), doi:10.1193/070113EQS184M",
        component="rotd50",
        needs=("mw", "rjb_km", "vs30"),
        optional=("rake", "z1pt0_m"),
        peaks=("PGA", "PGV"),
        periods_s=(0.01, 10.0),
        ranges={"mw": (3.0, 8.5), "rjb_km": (0.0, 400.0), "vs30": (150.0, 1500.0), "z1pt0_m": (0.0, 3000.0)},
        notes="Regional attenuation for China and Turkey, and for Italy and Japan; Japan's own mean basin "
        "depth. An unknown mechanism takes the paper's 'unspecified' term.",
    )
    largest_mw: ClassVar = {"normal": 7.0}

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        quake = self.resolve(quake)
        rjb_km, vs30 = sites["rjb_km"], sites["vs30"]
        rjb_squared, ln_rjb, ln_vs30 = rjb_km * rjb_km, np.log(at_least(rjb_km, 1.0)), np.log(vs30)
        z1pt0_excess = z1pt0_excess_m(sites, quake.region)
        ln_pga_rock = _ln_rock(TABLE[PGA], quake, rjb_squared)
        pga_rock = np.exp(ln_pga_rock)

        predictions = {}
        for im in ims:
            c = TABLE[im]
            ln_rock = ln_pga_rock if im == PGA else _ln_rock(c, quake, rjb_squared)
            ln_median = ln_rock + _site(c, vs30, ln_vs30, pga_rock)  # Eq. 1
            if z1pt0_excess is not None and im.period_s >= BASIN_TERM_FROM_S:
                ln_median += at_most(c.f6 / 1000 * z1pt0_excess, c.f7)  # Eq. 9
            predictions[im] = Prediction(ln_median, *_tau_and_phi(c, quake.mw, ln_rjb, ln_vs30))
        return predictions


def _ln_rock(c: Row, quake: Quake, rjb_squared: Array) -> Array:
    """The source and path terms: the motion at Vs30 760 m/s."""
    # Eq. 2
    by_style = {None: c.e0, "strike-slip": c.e1, "normal": c.e2, "reverse": c.e3}
    dm = quake.mw - c.mh
    source = by_style[style_of_faulting(quake.rake)] + (c.e4 * dm + c.e5 * dm**2 if dm <= 0 else c.e6 * dm)
    # Eqs. 3 and 4, whose reference distance is 1 km
    r_km = np.sqrt(rjb_squared + c.h**2)
    anelastic = c.c3 + _delta_c3(c, quake.region)
    return source - anelastic * c.rref + (c.c1 + c.c2 * (quake.mw - c.mref)) * np.log(r_km) + anelastic * r_km


def _delta_c3(c: Row, region: str) -> float:
    if region in ("china", "turkey"):
        return c.dc3_china_turkey
    return c.dc3_italy_japan if region in ("italy", "japan") else c.dc3_global


def _site(c: Row, vs30: Array, ln_vs30: Array, pga_rock: Array) -> Array:
    """Eqs. 6 to 8: linear and nonlinear amplification. f1 is zero."""
    linear = c.c * (at_most(ln_vs30, math.log(c.vc)) - math.log(c.vref))
    f2 = c.f4 * (np.exp(c.f5 * (at_most(vs30, 760.0) - 360)) - math.exp(c.f5 * (760 - 360)))
    return linear + f2 * np.log(1 + pga_rock * (1 / c.f3))


def _tau_and_phi(c: Row, mw: float, ln_rjb: Array, ln_vs30: Array) -> tuple[float, Array]:
    """Eqs. 14 to 17."""
    large = ramp(mw, 4.5, 5.5)
    far = ramps(ln_rjb, math.log(c.r1), math.log(c.r2))
    soft = ramps(ln_vs30, math.log(c.v2), math.log(c.v1))
    return c.tau1 + (c.tau2 - c.tau1) * large, c.phi1 + (
        c.phi2 - c.phi1
    ) * large + c.dphir * far - c.dphiv * soft
