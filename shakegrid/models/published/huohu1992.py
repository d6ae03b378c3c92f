"""Huo & Hu (1992): PGA in China, from converted intensity data. Eq. 1 of Yang et al. (2026)."""

import math
from collections.abc import Sequence

from shakegrid.arrays import Array
from shakegrid.measures import IM, PGA
from shakegrid.models.base import Model, ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients
from shakegrid.models.published import netp
from shakegrid.models.terms import lg

TABLE = Coefficients.beside(__file__)
ROCK_ABOVE_M_S = 760.0


class HuoHu1992(Model):
    info = ModelInfo(
        id="huohu1992",
        title="Huo & Hu (1992), China",
        citation=f"Huo & Hu (1992), Earthq. Eng. Eng. Dyn. 12, 1-11, {netp.AS_IN_YANG}, Eq. 1",
        component=netp.COMPONENT,
        needs=("ms", "rhypo_km", "vs30"),
        ranges={"ms": netp.MAGNITUDES, "rhypo_km": netp.DISTANCES_KM},
        notes=f"Rock is Vs30 above 760 m/s, and the rest is soil. {netp.NOTES}",
    )

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        return {PGA: netp.from_lg_gal(with_rock(lg_pga("soil", quake, sites), quake, sites))}


def lg_pga(site: str, quake: Quake, sites: Sites) -> Array:
    """Eq. 1, on "rock" or "soil"."""
    c, ms, rhypo_km = TABLE.rows[site], quake.ms, netp.at_least_1_km(sites["rhypo_km"])
    return c.c1 + c.c2 * ms + c.c3 * ms**2 + c.c4 * lg(rhypo_km + c.c5 * math.exp(c.c6 * ms))


def with_rock(lg_soil: Array, quake: Quake, sites: Sites) -> Array:
    """`lg_soil`, with this model's rock equation in its place on rock."""
    return lg_soil + (sites["vs30"] > ROCK_ABOVE_M_S) * (lg_pga("rock", quake, sites) - lg_soil)
