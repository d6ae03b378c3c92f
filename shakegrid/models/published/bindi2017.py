"""Bindi, Cotton, Kotha, Bosse, Stromeyer & Grünthal (2017). Journal of Seismology 21(5), 1201-1218."""

import math
from collections.abc import Sequence

import numpy as np

from shakegrid.measures import IM
from shakegrid.models.base import Model, ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients
from shakegrid.units import G_M_S2

TABLE = Coefficients.beside(__file__)

M_REF, M_HINGE, ROCK_M_S = 4.5, 6.5, 800.0


class Bindi2017(Model):
    info = ModelInfo(
        id="bindi2017",
        title="Bindi et al. (2017), moderate seismicity",
        citation="Bindi et al. (2017), Journal of Seismology 21(5), 1201-1218",
        component="geometric-mean",
        needs=("mw", "rjb_km", "vs30"),
        periods_s=(0.01, 4.0),
        ranges={"mw": (3.0, 8.0), "rjb_km": (0.0, 300.0), "vs30": (360.0, 1500.0)},
        notes="The Joyner-Boore distance form. Its site term is linear and meant for stiff ground, so it "
        "overestimates strong shaking on soft soil.",
    )

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        rjb_squared, ln_vs30_ratio = sites["rjb_km"] ** 2, np.log(sites["vs30"] * (1 / ROCK_M_S))
        below_hinge, above_hinge = min(quake.mw, M_HINGE) - M_REF, max(quake.mw - M_HINGE, 0.0)

        predictions = {}
        for im in ims:
            c = TABLE[im]
            source = c.e1 + c.b1 * below_hinge + c.b2 * below_hinge**2 + c.b3 * above_hinge  # Eq. 4
            r_km = np.sqrt(rjb_squared + c.h**2)
            path = (c.c1 + c.c2 * (quake.mw - M_REF)) * np.log(r_km) + c.c3 * (r_km - 1)  # Eqs. 2 and 3
            site = c.sa * ln_vs30_ratio  # Eq. 5
            predictions[im] = Prediction(source - math.log(G_M_S2) + path + site, c.tau, c.phi)
        return predictions
