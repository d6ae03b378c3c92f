"""Lanzano et al. (2019), ITA18. Bulletin of the Seismological Society of America 109(2), 525-540. RotD50."""

import math
from collections.abc import Sequence

import numpy as np

from shakegrid.measures import IM
from shakegrid.models.base import Model, ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients
from shakegrid.models.terms import LN_10, at_most, lg, ln_from_cgs, style_of_faulting

TABLE = Coefficients.beside(__file__)


class Ita18(Model):
    info = ModelInfo(
        id="ita18",
        title="Lanzano et al. (2019), Italy",
        citation="Lanzano et al. (2019), Bulletin of the Seismological Society of America 109(2), 525-540",
        component="rotd50",
        needs=("mw", "rjb_km", "vs30"),
        optional=("rake",),
        peaks=("PGA", "PGV"),
        periods_s=(0.01, 10.0),
        ranges={"mw": (3.5, 8.0), "rjb_km": (0.0, 200.0)},
        notes="The Joyner-Boore distance form, with constant sigma. An unknown mechanism takes the mean of "
        "the three styles of faulting.",
    )

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        rjb_squared, lg_vs30_ratio = sites["rjb_km"] ** 2, lg(at_most(sites["vs30"], 1500.0) * (1 / 800))

        predictions = {}
        for im in ims:
            c = TABLE[im]  # Eq. 1: magnitude, style of faulting, distance and site
            f_m = (c.b1 if quake.mw <= c.mh else c.b2) * (quake.mw - c.mh)
            by_style = {"normal": 0.0, "strike-slip": c.f1, "reverse": c.f2, None: (c.f1 + c.f2) / 3}
            r_km = np.sqrt(rjb_squared + c.h**2)
            f_d = (c.c1 * (quake.mw - c.mref) + c.c2) * lg(r_km) + c.c3 * r_km
            lg_median = c.a + f_m + by_style[style_of_faulting(quake.rake)] + f_d + c.k * lg_vs30_ratio
            phi = math.hypot(c.phi_s2s, c.phi_0)
            predictions[im] = Prediction(ln_from_cgs(LN_10 * lg_median, im), LN_10 * c.tau, LN_10 * phi)
        return predictions
