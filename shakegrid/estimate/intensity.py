"""Intensity scales from ground motion.

All three are taken from the larger horizontal component. Their values are linear, and so are their sigmas.
"""

import math
from collections.abc import Collection, Mapping

import numpy as np

from shakegrid.arrays import Array, PerSite
from shakegrid.measures import CSIS, IM, JMA, MMI, PGA, PGV
from shakegrid.units import G_CM_S2, G_M_S2

#: ln of a motion in g or cm/s, and its sigma.
Motion = tuple[Array, PerSite]

_LG_PER_LN = 1 / math.log(10)

#: Worden et al. (2012), BSSA 102(1): (intercept, slope) on lg of cm/s2 or cm/s for the weakest motion
#: (ShakeMap's extension below MMI 2), the paper's lower and upper lines; then the sigma of MMI.
_WORDEN = {
    PGA: ((1.71, 2.08), (1.78, 1.55), (-1.60, 3.70), 0.66),
    PGV: ((4.62, 2.17), (3.78, 1.47), (2.89, 3.16), 0.63),
}

#: Assumed: the scatter of the JMA conversion, and the correlation of ln PGA with ln PGV.
_JMA_SIGMA = 0.35
_PGA_PGV_CORRELATION = 0.7


def motions_for(scale: IM, available: Collection[IM]) -> list[IM]:
    """Which of the `available` measures a scale is computed from. Empty if it cannot be."""
    usable = [im for im in ((PGV,) if scale == JMA else (PGV, PGA)) if im in available]
    return usable if scale == CSIS else usable[:1]


def intensity(scale: IM, motions: Mapping[IM, Motion]) -> tuple[Array, Array]:
    """The intensity and its sigma, which holds the scatter of the motion and that of the conversion."""
    if scale == MMI:
        im = motions_for(scale, motions)[0]
        return _mmi(im, *motions[im])
    return _csis(motions) if scale == CSIS else _jma(*motions[PGV])


def _mmi(im: IM, ln_motion: Array, ln_sigma: PerSite) -> tuple[Array, Array]:
    weakest, lower, upper, sigma = _WORDEN[im]
    lg = ln_motion * _LG_PER_LN + (math.log10(G_CM_S2) if im == PGA else 0.0)
    on_weakest, on_lower, on_upper = (intercept + slope * lg for intercept, slope in (weakest, lower, upper))
    mmi = np.maximum(np.minimum(on_weakest, on_lower), on_upper)
    # The slope over one sigma of motion each way, so that the sigma map has no step at the lines' join.
    lg_sigma = ln_sigma * _LG_PER_LN
    join = (lower[0] - upper[0]) / (upper[1] - lower[1])
    upper_share = np.clip(0.5 + (lg - join) / (2 * lg_sigma + 1e-6), 0.0, 1.0)
    carried = (lower[1] + (upper[1] - lower[1]) * upper_share) * lg_sigma
    return np.clip(mmi, 1.0, 10.0), np.sqrt(carried * carried + sigma**2)


def _csis(motions: Mapping[IM, Motion]) -> tuple[Array, Array]:
    """GB/T 17742-2020, Annex A. The formulas define instrumental intensity, so they add no scatter."""
    lines = {PGA: (3.17, 6.59, G_M_S2), PGV: (3.00, 9.77, 0.01)}  # on lg of m/s2 and m/s
    values, sigmas = {}, {}
    for im in motions_for(CSIS, motions):
        (slope, intercept, to_si), (ln_motion, ln_sigma) = lines[im], motions[im]
        values[im] = slope * (ln_motion * _LG_PER_LN + math.log10(to_si)) + intercept
        sigmas[im] = np.zeros_like(ln_motion) + slope * _LG_PER_LN * ln_sigma
    if len(values) == 1:
        (value,), (sigma,) = values.values(), sigmas.values()
    else:
        strong = (values[PGA] >= 6) & (values[PGV] >= 6)
        value = np.where(strong, values[PGV], (values[PGA] + values[PGV]) / 2)
        covariance = _PGA_PGV_CORRELATION * sigmas[PGA] * sigmas[PGV]
        sigma = np.where(
            strong, sigmas[PGV], np.sqrt(sigmas[PGA] ** 2 + sigmas[PGV] ** 2 + 2 * covariance) / 2
        )
    return np.clip(value, 1.0, 12.0), sigma


def _jma(ln_pgv: Array, ln_sigma: PerSite) -> tuple[Array, Array]:
    """Fujimoto & Midorikawa (2005): a line below intensity 4, a parabola from there up."""
    lg = ln_pgv * _LG_PER_LN
    line = 2.165 + 2.262 * lg
    # The branches never meet; holding the parabola at 4 bridges the step without a dip.
    strong = line >= 4
    value = np.where(strong, np.maximum(2.002 + 2.603 * lg - 0.213 * lg * lg, 4.0), line)
    carried = np.where(strong, 2.603 - 0.426 * lg, 2.262) * (ln_sigma * _LG_PER_LN)
    return np.maximum(value, 0.0), np.sqrt(carried * carried + _JMA_SIGMA**2)
