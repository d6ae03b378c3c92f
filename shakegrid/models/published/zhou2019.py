"""Zhou (2019): Huo & Hu's soil equation, adjusted to western China. Eq. 4 of Yang et al. (2026)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from shakegrid.measures import IM, PGA
from shakegrid.models.base import Model, ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients
from shakegrid.models.published import huohu1992, netp
from shakegrid.models.terms import lg

TABLE = Coefficients.beside(__file__)

MISBEHAVIOUR = "Its adjustment raises PGA fourfold near 250 km, and makes it collapse beyond 500 km."
TRUSTED_TO_KM = 300.0


class Zhou2019(Model):
    info = ModelInfo(
        id="zhou2019",
        title="Zhou (2019), western China",
        citation=f"Zhou (2019), Institute of Geophysics, China Earthquake Administration, "
        f"{netp.AS_IN_YANG}, Eq. 4",
        component=netp.COMPONENT,
        needs=("mw", "repi_km"),
        ranges={"mw": netp.MAGNITUDES, "repi_km": (0.0, TRUSTED_TO_KM)},
        notes="The soil equation is used everywhere, as in Yang et al.'s tables; rock=huohu uses Huo & Hu "
        "above Vs30 760 m/s, as in their text. "
        f"{MISBEHAVIOUR} {netp.NOTES}",
    )
    options: ClassVar = {"rock": ("soil", "huohu")}

    def __init__(self, rock: str = "soil") -> None:
        self.huohu_on_rock = rock == "huohu"
        if self.huohu_on_rock:
            self.info = replace(self.info, needs=(*self.info.needs, "ms", "rhypo_km", "vs30"))

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        c, mw, repi_km = TABLE[PGA], quake.mw, netp.at_least_1_km(sites["repi_km"])
        spreading = c.c4 * lg(repi_km + c.c5 * math.exp(c.c6 * mw))
        lg_pga = c.c1 + c.c2 * mw + c.c3 * mw**2 + spreading + (c.c7 * repi_km + c.c8) * repi_km
        if self.huohu_on_rock:
            lg_pga = huohu1992.with_rock(lg_pga, quake, sites)
        return {PGA: netp.from_lg_gal(lg_pga)}

    def cautions(self, quake: Quake) -> list[str]:
        return [f"{self.info.id} decays oddly with distance. {MISBEHAVIOUR}"]
