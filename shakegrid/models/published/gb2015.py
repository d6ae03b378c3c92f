"""GB 18306-2015, China's zoning map: Eq. 3 of Yang et al. (2026), and the standard's site factors."""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import ClassVar

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM, PGA
from shakegrid.models.base import Model, ModelInfo, Prediction, Quake, Sites
from shakegrid.models.coefficients import Coefficients
from shakegrid.models.published import netp
from shakegrid.models.terms import at_most, lg

TABLE = Coefficients.beside(__file__)
FA_TABLE = Coefficients(Path(__file__).with_name("gb2015_fa.csv"))

SITE_CLASSES = ("iv", "iii", "ii", "i1", "i0")
CLASS_EDGES_M_S = (170.0, 260.0, 640.0, 1140.0)


class Gb2015(Model):
    info = ModelInfo(
        id="gb2015",
        title="GB 18306-2015, China's zoning map",
        citation=f"GB 18306-2015, {netp.AS_IN_YANG}, Eq. 3; site factors from Table E.1 of the standard",
        component=netp.COMPONENT,
        needs=("ms", "repi_km", "vs30"),
        ranges={"ms": netp.MAGNITUDES, "repi_km": netp.DISTANCES_KM},
        notes="Site classes IV, III, II, I1 and I0 split at Vs30 170, 260, 640 and 1140 m/s. The site factor "
        "is read in steps, as Yang et al. do, which leaves faint rings on a map; fa=linear interpolates it, "
        f"as the standard allows. {netp.NOTES}",
    )
    options: ClassVar = {"fa": ("steps", "linear")}

    def __init__(self, fa: str = "steps") -> None:
        self.interpolate = fa == "linear"

    def predict(self, quake: Quake, sites: Sites, ims: Sequence[IM]) -> dict[IM, Prediction]:
        ms, repi_km = quake.ms, netp.at_least_1_km(sites["repi_km"])
        c = TABLE.rows["up to 6.5" if ms <= 6.5 else "above 6.5"]
        class_ii = netp.from_lg_gal(c.c1 + c.c2 * ms + c.c3 * lg(repi_km + c.c4 * math.exp(c.c5 * ms)))
        fa = self._site_factor(np.exp(class_ii.ln_median), sites["vs30"])
        return {PGA: class_ii._replace(ln_median=class_ii.ln_median + np.log(fa))}

    def _site_factor(self, pga_g: Array, vs30: Array) -> Array:
        """Table E.1, at the first row that is not below `pga_g`, or between that row and the one before."""
        levels_g, factors = _fa_table(pga_g.dtype)
        row = _count_below(levels_g[:-1], pga_g)
        cell = row * len(SITE_CLASSES) + _count_below(CLASS_EDGES_M_S, vs30)
        fa = factors.take(cell)
        if not self.interpolate:
            return fa
        levels = np.array(levels_g, dtype=pga_g.dtype)
        slopes = np.zeros_like(factors)  # the first row holds for all weaker motion
        slopes[1:] = np.diff(factors, axis=0) / np.diff(levels)[:, None]
        return fa + slopes.take(cell) * at_most(pga_g - levels.take(row), 0.0)


@cache
def _fa_table(dtype: np.dtype) -> tuple[list[float], Array]:
    factors = [[getattr(row, name) for name in SITE_CLASSES] for row in FA_TABLE.rows.values()]
    return [float(level) for level in FA_TABLE.rows], np.array(factors, dtype=dtype)


def _count_below(edges: Sequence[float], values: Array) -> Array:
    """How many of `edges` lie below each value. For so few edges this is far quicker than a search."""
    count = np.zeros(values.shape, dtype=np.uint8)
    for edge in edges:
        count += (values > edge).view(np.uint8)
    return count
