"""Wang et al. (2023): PGA in north-eastern Tibet, with a nonlinear site term. Eq. 5 of Yang et al. (2026)."""

from collections.abc import Sequence

import numpy as np

from shakegrid.measures import IM, PGA
from shakegrid.models.base import Model, ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients
from shakegrid.models.published import netp
from shakegrid.models.terms import style_of_faulting

TABLE = Coefficients.beside(__file__)


class Wang2023(Model):
    info = ModelInfo(
        id="wang2023",
        title="Wang et al. (2023), north-eastern Tibet",
        citation=f"Wang et al. (2023), J. Xian Univ. Archit. Technol. 55, 301-309, {netp.AS_IN_YANG}, Eq. 5",
        component=netp.COMPONENT,
        needs=("mw", "rhypo_km", "vs30"),
        optional=("rake",),
        ranges={"mw": netp.MAGNITUDES, "rhypo_km": netp.DISTANCES_KM},
        notes="The hanging-wall term is left out, as in Yang et al. The term for reverse faults above Mw 6.5 "
        f"is kept, as in their text; their program omits it. {netp.NOTES}",
    )

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        c, mw, vs30 = TABLE[PGA], quake.mw, sites["vs30"]
        rhypo_km = netp.at_least_1_km(sites["rhypo_km"])
        f_flt = c.f_reverse if mw > 6.5 and style_of_faulting(quake.rake) == "reverse" else 0.0
        source = c.c1 + c.c2 * mw + c.c3 * (8.5 - mw) ** 2 + f_flt
        ln_rock = source + (c.c4 + c.c5 * mw) / 2 * np.log(rhypo_km * rhypo_km + c.c6**2)
        linear = c.c7 * np.log(vs30 / 760)
        nonlinear = c.c8 * np.exp(c.c9 * (vs30 - 360)) * np.log((np.exp(ln_rock) + c.c10) / c.c10)
        return {PGA: Prediction.from_sigma(ln_rock + linear + nonlinear, netp.ASSUMED_SIGMA)}
