"""What the five models of the north-eastern Tibetan Plateau share.

They are written as Yang, Ismail-Zadeh & Wu (2026, doi:10.1038/s44304-026-00196-6) give and apply them, and
the equation numbers in their files are that paper's.
"""

from shakegrid.arrays import Array
from shakegrid.measures import PGA, Component
from shakegrid.models.base import Prediction
from shakegrid.models.terms import LN_10, at_least, ln_from_cgs

AS_IN_YANG = "as given by Yang, Ismail-Zadeh & Wu (2026), doi:10.1038/s44304-026-00196-6"

#: Yang et al. name no component, and combine the five without conversion.
COMPONENT: Component = "rotd50"

#: Yang et al. give no sigma. See `NOTES` for the ground of this one.
ASSUMED_SIGMA = 0.85

NOTES = (
    f"Yang et al. give no sigma, component or range. Sigma is assumed to be {ASSUMED_SIGMA}, about the "
    "median RMS ln residual of these five models on the Menyuan 2022 and Jishishan 2023 records. "
    "The component is taken to be RotD50. "
    "The ranges are the magnitudes and distances that the set is meant for, not those of its data."
)

MAGNITUDES = (4.5, 8.5)
DISTANCES_KM = (0.0, 750.0)


def at_least_1_km(distance_km: Array) -> Array:
    return at_least(distance_km, 1.0)


def from_lg_gal(lg_pga: Array) -> Prediction:
    """The prediction whose median is `lg_pga`, the base-10 log of cm/s2."""
    return Prediction.from_sigma(ln_from_cgs(LN_10 * lg_pga, PGA), ASSUMED_SIGMA)
