"""Between- and within-event parts of residuals: Abrahamson & Youngs (1992), BSSA 82(1), 505-510."""

from typing import NamedTuple

import numpy as np

from shakegrid.arrays import Array

#: tau / phi is searched up to this.
_MAX_RATIO = 30.0


class Partition(NamedTuple):
    """residual = bias + event term + within. Both arrays have one value per record."""

    bias: float
    tau: float
    phi: float
    event_terms: Array
    within: Array


def abrahamson_youngs(residual: Array, event_index: Array) -> Partition:
    """Maximum-likelihood bias, tau and phi, and the event terms that go with them.

    NaN residuals are left out. tau and phi are NaN where the data cannot tell them apart: with a single
    earthquake (tau only), or with one record of each.
    """
    from scipy.optimize import minimize_scalar

    known = np.isfinite(residual)
    values = residual[known]
    event = np.unique(event_index[known], return_inverse=True)[1]
    counts = np.bincount(event)
    terms = np.where(known, 0.0, np.nan)
    if len(counts) < 2 or counts.max() < 2:
        bias = float(values.mean()) if len(values) else np.nan
        phi = float(values.std()) if len(counts) == 1 and len(values) > 1 else np.nan
        return Partition(bias, np.nan, phi, terms, residual - bias)

    means = np.bincount(event, values) / counts
    scatter = float(((values - means[event]) ** 2).sum())

    def given(ratio: float) -> tuple[float, float, float]:
        """-2 ln likelihood, bias and phi² at this tau / phi, for which the last two have closed forms."""
        inflation = 1 + counts * ratio**2
        bias = float(np.average(means, weights=counts / inflation))
        variance = max(float(scatter + (counts / inflation) @ (means - bias) ** 2) / len(values), 1e-24)
        return len(values) * np.log(variance) + np.log(inflation).sum(), bias, variance

    ratio = minimize_scalar(lambda r: given(r)[0], bounds=(0, _MAX_RATIO), method="bounded").x
    ratio = ratio if ratio > 1e-4 else 0.0  # the search stops just short of its bound
    _, bias, variance = given(ratio)
    terms[known] = (counts * ratio**2 / (1 + counts * ratio**2) * (means - bias))[event]
    return Partition(bias, float(ratio * variance**0.5), float(variance**0.5), terms, residual - bias - terms)
