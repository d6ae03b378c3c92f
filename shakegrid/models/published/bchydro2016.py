"""Abrahamson, Gregor & Addo (2016), BC Hydro. Earthquake Spectra 32(1), doi:10.1193/051712EQS188MR."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM, PGA
from shakegrid.models.base import Model, ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients, Row
from shakegrid.models.terms import at_least, at_most

TABLE = Coefficients.beside(__file__)
INTERFACE_BREAK = Coefficients(Path(__file__).with_name("bchydro2016_dc1.csv"))

# The coefficients that hold for every period
N, C, C1, C4 = 1.18, 1.88, 7.8, 10.0
THETA3, THETA4, THETA5, THETA9 = 0.1, 0.9, 0.0, 0.4
SLAB_DC1, DEEPEST_KM, ROCK_M_S = -0.3, 120.0, 1000.0


class BcHydro2016(Model):
    info = ModelInfo(
        id="bchydro2016",
        title="Abrahamson, Gregor & Addo (2016), subduction",
        citation="Abrahamson, Gregor & Addo (2016), Earthquake Spectra 32(1), doi:10.1193/051712EQS188MR",
        component="geometric-mean",
        needs=("mw", "tectonic", "depth_km", "rrup_km", "rhypo_km", "vs30"),
        periods_s=(0.02, 10.0),
        tectonics=("interface", "slab"),
        ranges={"mw": (5.0, 9.1), "depth_km": (0.0, DEEPEST_KM), "rrup_km": (0.0, 300.0)},
        notes="The central branch. Interface earthquakes use the rupture distance and slab earthquakes the "
        "hypocentral one; a crustal earthquake is treated as interface. Every site is in the forearc, or "
        "with arc=backarc in the backarc.",
    )
    options: ClassVar = {"arc": ("forearc", "backarc")}

    def __init__(self, arc: str = "forearc") -> None:
        self.backarc = arc == "backarc"

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        r_km = sites["rhypo_km" if quake.tectonic == "slab" else "rrup_km"]
        ln_r = np.log(r_km + C4 * math.exp(THETA9 * (quake.mw - 6)))
        ln_vs30 = np.log(at_most(sites["vs30"], ROCK_M_S))
        pga = TABLE[PGA]
        at_rock = (pga.theta12 + pga.b * N) * math.log(ROCK_M_S / pga.vlin)
        pga_1000 = np.exp(self._source_and_path(PGA, quake, r_km, ln_r) + at_rock)

        predictions = {}
        for im in ims:
            c = TABLE[im]
            ln_median = self._source_and_path(im, quake, r_km, ln_r) + _site(
                c, sites["vs30"], ln_vs30, pga_1000
            )
            predictions[im] = Prediction(ln_median, c.tau, c.phi)
        return predictions

    def _source_and_path(self, im: IM, quake: Quake, r_km: Array, ln_r: Array) -> Array:
        """Eq. 1 without its site term: f_mag is Eq. 2, f_depth Eq. 3 and the backarc term Eq. 4."""
        c, mw, slab = TABLE[im], quake.mw, quake.tectonic == "slab"
        dc1 = SLAB_DC1 if slab else INTERFACE_BREAK[im].dc1
        f_mag = (THETA4 if mw <= C1 + dc1 else THETA5) * (mw - C1 - dc1) + c.theta13 * (10 - mw) ** 2
        source, spreading = c.theta1 + THETA4 * dc1 + f_mag, c.theta2 + THETA3 * (mw - C1)
        if slab:
            source += c.theta10 + c.theta11 * (min(quake.depth_km, DEEPEST_KM) - 60)
            spreading += c.theta14
        total = source + spreading * ln_r + c.theta6 * r_km
        if self.backarc:
            constant, slope, nearest_km = (
                (c.theta7, c.theta8, 85.0) if slab else (c.theta15, c.theta16, 100.0)
            )
            total += constant + slope * np.log(at_least(r_km, nearest_km) / 40)
        return total


def _site(c: Row, vs30: Array, ln_capped_vs30: Array, pga_1000: Array) -> Array:
    """Eq. 5. The branch goes by the true Vs30, and its value by Vs30 capped at 1000 m/s."""
    ln_ratio = ln_capped_vs30 - math.log(c.vlin)
    nonlinear = np.log((pga_1000 + C * np.exp(N * ln_ratio)) / (pga_1000 + C)) - N * ln_ratio
    return (c.theta12 + c.b * N) * ln_ratio + c.b * nonlinear * (vs30 < c.vlin)
