"""Model weights: given, or from log-likelihoods (Yang et al. 2026, Eqs. 12-14)."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from shakegrid.arrays import Array


class Weight(NamedTuple):
    weight: float
    llh: float | None = None
    dsi: float | None = None  # data support index, in percent above or below an equal share


def normalised(weights: Mapping[str, float]) -> dict[str, float]:
    total = sum(weights.values())
    return {model: weight / total for model, weight in weights.items()}


def information_llh(ln_medians: Array) -> float:
    """Eq. 12, whose samples are a model's own predictions over the map, and mu and sigma fitted to them.

    No observation enters: the flatter a model's field, the lower (better) its value.
    """
    sigma = max(float(np.std(ln_medians, dtype=np.float64)), 1e-6)
    return math.log2(sigma * math.sqrt(2 * math.pi * math.e))


def llh_weights(llh: Mapping[str, float], *, exclude: bool = True) -> dict[str, Weight]:
    """Eqs. 13 and 14. With `exclude`, only models with a positive DSI keep a weight, unless all tie."""
    best = min(llh.values())
    shares = normalised({model: 2.0 ** (best - value) for model, value in llh.items()})
    dsi = {model: 100 * (share * len(shares) - 1) for model, share in shares.items()}
    if exclude and max(dsi.values()) > 1e-9:
        shares = normalised({model: share if dsi[model] > 0 else 0.0 for model, share in shares.items()})
    return {model: Weight(shares[model], llh[model], dsi[model]) for model in llh}
