"""Si & Midorikawa (1999): PGA on soil, from Japanese records. Eq. 2 of Yang et al. (2026)."""

from collections.abc import Sequence

from shakegrid.measures import IM, PGA
from shakegrid.models.base import Model, ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients
from shakegrid.models.published import netp
from shakegrid.models.terms import lg

TABLE = Coefficients.beside(__file__)


class Si1999(Model):
    info = ModelInfo(
        id="si1999",
        title="Si & Midorikawa (1999), as used in China",
        citation=f"Si & Midorikawa (1999), J. Struct. Constr. Eng. AIJ 64, 63-70, {netp.AS_IN_YANG}, Eq. 2",
        component=netp.COMPONENT,
        needs=("mw", "depth_km", "repi_km"),
        ranges={"mw": netp.MAGNITUDES, "repi_km": netp.DISTANCES_KM},
        notes=f"On epicentral distance, with no site term. {netp.NOTES}",
    )

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        c, mw, repi_km = TABLE[PGA], quake.mw, netp.at_least_1_km(sites["repi_km"])
        source = 0.5 * mw + c.c1 * quake.depth_km + c.c4  # the depth is in km, though the text says m
        return {PGA: netp.from_lg_gal(source - lg(repi_km + c.c2 * 10 ** (0.5 * mw)) - c.c3 * repi_km)}
