"""Abrahamson, Silva & Kamai (2014). Earthquake Spectra 30(3), doi:10.1193/070913EQS198M. RotD50."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from shakegrid.arrays import Array, PerSite
from shakegrid.measures import IM
from shakegrid.models.base import ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients, Row
from shakegrid.models.published.ngawest2 import NgaWest2, has_hanging_wall, zero_where_unknown
from shakegrid.models.terms import at_least, at_most, ramp, ramps, style_of_faulting

TABLE = Coefficients.beside(__file__)

M2, N = 5.0, 1.5
ROCK_M_S = 1180.0
PHI_AMP = 0.4
#: The centres of the Vs30 bins, between which the basin slope and Japan's site term are interpolated.
BASIN_BINS_M_S = (150.0, 250.0, 400.0, 700.0)
JAPAN_BINS_M_S = (150.0, 250.0, 350.0, 450.0, 600.0, 850.0, 1150.0)


class Ask14(NgaWest2):
    info = ModelInfo(
        id="ask14",
        title="Abrahamson, Silva & Kamai (2014), NGA-West2",
        citation="Abrahamson, Silva & Kamai (2014), Earthquake Spectra 30(3), doi:10.1193/070913EQS198M",
        component="rotd50",
        needs=("mw", "rrup_km", "rx_km", "ry0_km", "vs30"),
        optional=("rake", "dip", "ztor_km", "width_km", "z1pt0_m"),
        peaks=("PGA", "PGV"),
        periods_s=(0.01, 10.0),
        ranges={"mw": (3.0, 8.5), "rrup_km": (0.0, 300.0), "vs30": (180.0, 1500.0)},
        notes="Main shocks, with the sigma for inferred Vs30. Regional terms for China, Japan and Taiwan. "
        "An unknown mechanism is taken as strike-slip.",
    )

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        quake = self.resolve(quake)
        rrup_km, vs30 = sites["rrup_km"], sites["vs30"]
        c4m = 4.5 - 3.5 * ramp(quake.mw, 5, 4)  # Eq. 4; c4 is 4.5 at every period
        ln_r, ln_vs30 = 0.5 * np.log(rrup_km * rrup_km + c4m**2), np.log(vs30)  # Eq. 3
        tapers = _hanging_wall_tapers(quake, sites) if has_hanging_wall(quake) else None
        japan_bins = _bin_shares(vs30, JAPAN_BINS_M_S) if quake.region == "japan" else []
        ln_depth_ratio = _ln_depth_ratio(sites, quake.region) if "z1pt0_m" in sites else None
        basin_bins = [] if ln_depth_ratio is None else _bin_shares(vs30, BASIN_BINS_M_S)

        predictions = {}
        for im in ims:
            c = TABLE[im]
            # Eq. 1, first without the terms that depend on the site
            spreading = c.a2 + c.a3 * (max(quake.mw, M2) - c.m1)
            ln_median = _source(c, quake) + spreading * ln_r + _anelastic(c, quake.region) * rrup_km
            if tapers is not None:
                ln_median += c.a13 * tapers  # Eq. 10
            site, slope = _site(c, im, quake.region, ln_median, ln_vs30)
            ln_median += site
            if japan_bins:
                ln_median += _between_bins((c.a36, c.a37, c.a38, c.a39, c.a40, c.a41, c.a42), japan_bins)
            if ln_depth_ratio is not None:
                ln_median += (
                    _between_bins((c.a43, c.a44, c.a45, c.a46), basin_bins) * ln_depth_ratio
                )  # Eq. 17
            predictions[im] = Prediction(ln_median, *_tau_and_phi(c, quake, rrup_km, slope))
        return predictions


def _source(c: Row, quake: Quake) -> float:
    """The magnitude part of Eq. 2, the style of faulting (Eqs. 5 and 6) and the depth (Eq. 16)."""
    mw, hinged = quake.mw, max(quake.mw, M2)
    f1 = c.a1 + (c.a5 if mw > c.m1 else c.a4) * (hinged - c.m1) + c.a8 * (8.5 - hinged) ** 2
    if mw < M2:
        f1 += c.a6 * (mw - M2) + c.a7 * (mw - M2) ** 2
    style = style_of_faulting(quake.rake)
    f7_f8 = (c.a11 if style == "reverse" else c.a12 if style == "normal" else 0.0) * ramp(mw, 4, 5)
    return f1 + f7_f8 + c.a15 * ramp(quake.ztor_km, 0, 20)


def _anelastic(c: Row, region: str) -> float:
    """The slope on Rrup: that of Eq. 2 and the region's, of Eq. 21."""
    return c.a17 + {"taiwan": c.a25, "china": c.a28, "japan": c.a29}.get(region, 0.0)


def _hanging_wall_tapers(quake: Quake, sites: Sites) -> Array:
    """The product of T1 to T5, Eqs. 11 to 15. It is zero on the footwall."""
    rx_km, dm = sites["rx_km"], quake.mw - 6.5
    t1 = min(90 - quake.dip, 60) / 45
    t2 = 0.0 if quake.mw <= 5.5 else 1 + 0.2 * dm - 0.8 * min(dm, 0.0) ** 2
    r1_km = max(quake.width_km * math.cos(math.radians(quake.dip)), 1e-3)
    above = ramps(rx_km, 0, r1_km)
    t3 = (0.25 + (1.5 - 0.75 * above) * above) * ramps(rx_km, 3 * r1_km, r1_km)
    t4 = max(1 - quake.ztor_km**2 / 100, 0.0)
    t5 = ramps(sites["ry0_km"] - math.tan(math.radians(20)) * rx_km, 5, 0)
    return t1 * t2 * t4 * t3 * t5 * (rx_km > 0)


def _site(c: Row, im: IM, region: str, ln_motion: Array, ln_vs30: Array) -> tuple[Array, PerSite]:
    """The site term (Eqs. 7 to 9, and Taiwan's, Eq. 22), and its slope on ln rock motion (Eq. 30)."""
    v1 = 800.0 if im.period_s >= 3 else 1500 * (max(im.period_s, 0.5) / 0.5) ** -0.35
    ln_ratio = at_most(ln_vs30, math.log(v1)) - math.log(c.vlin)
    a10 = c.a10 + (c.a31 if region == "taiwan" else 0.0)
    if c.b == 0:
        return a10 * ln_ratio, 0.0
    at_rock = (a10 + c.b * N) * math.log(min(ROCK_M_S, v1) / c.vlin) + (c.a42 if region == "japan" else 0.0)
    sa_1180 = np.exp(ln_motion + at_rock)
    # From Vlin up the two sums are equal, and only the linear branch is left.
    soft, stiff = sa_1180 + c.c * np.exp(N * at_most(ln_ratio, 0.0)), sa_1180 + c.c
    f5 = a10 * ln_ratio + c.b * np.log(soft / stiff) + c.b * N * at_least(ln_ratio, 0.0)
    return f5, c.b * (sa_1180 / soft - sa_1180 / stiff)


def _ln_depth_ratio(sites: Sites, region: str) -> Array:
    """The log in Eq. 17, with the reference depths of Eqs. 18 and 19."""
    squared = sites["vs30"] * sites["vs30"]
    if region == "japan":
        ln_reference_m = -5.23 / 2 * np.log((squared + 412.0**2) / (1360.0**2 + 412.0**2))
    else:
        ln_reference_m = -7.67 / 4 * np.log((squared * squared + 610.0**4) / (1360.0**4 + 610.0**4))
    return zero_where_unknown(np.log((sites["z1pt0_m"] + 10) / (np.exp(ln_reference_m) + 10)))


def _bin_shares(vs30: Array, centres: Sequence[float]) -> list[Array]:
    return [ramps(vs30, low, high) for low, high in pairwise(centres)]


def _between_bins(values: Sequence[float], shares: Sequence[Array]) -> PerSite:
    """Piecewise-linear interpolation of the bins' `values`. The shares serve every measure."""
    return sum(
        ((high - low) * share for (low, high), share in zip(pairwise(values), shares, strict=True)), values[0]
    )


def _tau_and_phi(c: Row, quake: Quake, rrup_km: Array, slope: PerSite) -> tuple[PerSite, PerSite]:
    """Eqs. 24 to 29. Soft soil damps the variability of the rock motion, not that of the amplification."""
    tau = c.s3 + (c.s4 - c.s3) * ramp(quake.mw, 5, 7)
    phi: PerSite
    rock_variance: PerSite
    if quake.region == "japan":
        phi = c.s5 + (c.s6 - c.s5) * ramps(rrup_km, 30, 80)
        rock_variance = at_least(phi * phi - PHI_AMP**2, 0.0)
    else:
        phi = c.s1e + (c.s2e - c.s1e) * ramp(quake.mw, 4, 6)
        rock_variance = max(phi * phi - PHI_AMP**2, 0.0)
    return tau * abs(1 + slope), (phi * phi + rock_variance * slope * (2 + slope)) ** 0.5
