"""Pieces that the equations of many papers share. Scalars stay Python floats, so float32 stays float32."""

import math

import numpy as np

from shakegrid.arrays import Array, PerSite
from shakegrid.measures import IM
from shakegrid.source.event import Mechanism
from shakegrid.units import G_CM_S2

LN_10 = math.log(10)
_LN_G_CM_S2 = math.log(G_CM_S2)


def at_least(values: Array, low: float) -> Array:
    return values.clip(low, math.inf)  # against a single number, twice as fast as np.maximum


def at_most(values: Array, high: float) -> Array:
    return values.clip(-math.inf, high)


def ramp(value: float, start: float, end: float) -> float:
    """0 at `start` and 1 at `end`: linear between them, constant beyond."""
    return min(max((value - start) / (end - start), 0.0), 1.0)


def ramps(values: Array, start: float, end: float) -> Array:
    """`ramp`, for each site."""
    return ((values - start) * (1 / (end - start))).clip(0.0, 1.0)


def given_or(given: Array | None, default: PerSite) -> Array:
    """`given`, with `default` where it is NaN, or everywhere when it is None."""
    return np.asarray(default) if given is None else np.where(np.isnan(given), default, given)


def lg(values: Array) -> Array:
    """The base-10 logarithm, by way of NumPy's faster natural one."""
    return np.log(values) * (1 / LN_10)


def ln_from_cgs(ln_value: Array, im: IM) -> Array:
    """From ln of cm/s2 (or cm/s) to ln of g (or cm/s)."""
    return ln_value if im.kind == "PGV" else ln_value - _LN_G_CM_S2


def style_of_faulting(rake: float | None) -> Mechanism | None:
    """The usual classes: strike-slip within 30 degrees of horizontal slip, else reverse or normal."""
    if rake is None:
        return None
    rake = math.remainder(rake, 360)
    if 30 < abs(rake) < 150:
        return "reverse" if rake > 0 else "normal"
    return "strike-slip"
