"""Morikawa & Fujiwara (2013). Journal of Disaster Research 8(5), 878-888. The quadratic magnitude form."""

import math
from collections.abc import Sequence

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM
from shakegrid.models.base import Model, ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients
from shakegrid.models.published.ngawest2 import ln_mean_z2pt5_km, mean_z1pt0_m
from shakegrid.models.terms import LN_10, at_least, at_most, given_or, ln_from_cgs

TABLE = Coefficients.beside(__file__)

MW0, MW1, E, D0_M = 8.2, 16.0, 0.5, 300.0


class Mf2013(Model):
    info = ModelInfo(
        id="mf2013",
        title="Morikawa & Fujiwara (2013), Japan",
        citation="Morikawa & Fujiwara (2013), Journal of Disaster Research 8(5), 878-888",
        component="rotd100",
        needs=("mw", "tectonic", "rrup_km", "vs30"),
        optional=("d1400_m",),
        peaks=("PGA", "PGV"),
        periods_s=(0.05, 10.0),
        tectonics=("crustal", "interface", "slab"),
        ranges={"mw": (5.5, 9.1), "rrup_km": (0.0, 200.0)},
        notes="The quadratic form, without the terms for anomalous intensity and the Philippine Sea plate. "
        "The component is taken to be the peak of the horizontal vector (RotD100); OpenQuake labels it the "
        "geometric mean. Only a total sigma is published. Without D1400, that depth is interpolated between "
        "Japan's mean depths to 1.0 and 2.5 km/s at the site's Vs30.",
    )

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        mw, rrup_km, ln_vs30 = min(quake.mw, MW0), sites["rrup_km"], np.log(sites["vs30"])
        d1400_m = given_or(sites.get("d1400_m"), mean_d1400_m(sites["vs30"]))
        ln_d1400 = np.log(at_least(d1400_m, 1.0))

        predictions = {}
        for im in ims:
            # The paper's equation is in base 10. Times ln 10, each of its logs becomes a natural one.
            c = TABLE[im]
            b, constant = getattr(c, f"b_{quake.tectonic}"), getattr(c, f"c_{quake.tectonic}")
            source = LN_10 * (c.a * (mw - MW1) ** 2 + constant)
            path = LN_10 * b * rrup_km - np.log(rrup_km + c.d * 10 ** (E * mw))
            g_d = c.pd * (at_least(ln_d1400, math.log(c.dlmin)) - math.log(D0_M))
            g_s = c.ps * (at_most(ln_vs30, math.log(c.vsmax)) - math.log(c.v0))
            predictions[im] = Prediction.from_sigma(
                ln_from_cgs(source + path + g_d + g_s, im), LN_10 * c.sigma
            )
        return predictions


def mean_d1400_m(vs30: Array) -> Array:
    """The depth to 1.4 km/s, where velocity is a power of depth between Japan's mean Z1.0 and Z2.5."""
    share = math.log(1.4) / math.log(2.5)
    ln_z2pt5_m = ln_mean_z2pt5_km(np.log(vs30), japan=True) + math.log(1000)
    return np.exp((1 - share) * np.log(mean_z1pt0_m(vs30, "japan")) + share * ln_z2pt5_m)
