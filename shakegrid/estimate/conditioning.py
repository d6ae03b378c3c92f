"""Conditioning one measure on the records: what the prior leaves open, and what the records then say."""

from collections.abc import Mapping, Sequence

import numpy as np

from shakegrid.arrays import Array, per_site
from shakegrid.estimate.composite import Estimate
from shakegrid.estimate.covariance import Evidence, Places, Structure
from shakegrid.estimate.covariance_fit import fit_structure
from shakegrid.estimate.kriging import Kriging
from shakegrid.geo import Points
from shakegrid.measures import IM
from shakegrid.models.base import Prediction

#: With fewer stations nothing is fitted but the event term, and the method is ShakeMap's.
MIN_STATIONS_TO_ADAPT = 5


def uncertain_places(
    points: Points,
    estimate: Estimate,
    predictions: Mapping[str, Prediction],
    weights: Mapping[str, float],
    trends: Sequence[Array] = (),
) -> Places:
    """Splits the prior's variance at each point into event-wide modes and a local part, keeping its total.

    The modes are the event term, each model's departure from the others, and `trends`, which are given in
    units of the local part and take their share from phi.
    """
    like = estimate.ln_median
    phi = per_site(estimate.phi, like)
    if trends:
        phi = phi / np.sqrt(1 + sum(shape * shape for shape in trends))
    medians = [(weight, predictions[name].ln_median) for name, weight in weights.items() if weight > 0]
    modes = [per_site(estimate.tau, like), *(phi * shape for shape in trends)]
    if len(medians) > 1:
        mean = sum(weight * median for weight, median in medians)
        modes += [weight**0.5 * (median - mean) for weight, median in medians]
    east_km, north_km = points.east_km.astype(float), points.north_km.astype(float)
    return Places(east_km, north_km, phi.astype(float), np.stack(modes, axis=1, dtype=float))


def condition(im: IM, evidence: Evidence) -> Kriging:
    """Solves for the records, with a spatial structure fitted to them where there are enough."""
    structure = Structure.published(im)
    if len(evidence) >= MIN_STATIONS_TO_ADAPT:
        structure = fit_structure(evidence, structure)
    return Kriging(evidence, structure)
