"""Conditioning one measure on the records: what the prior leaves open, and what the records then say."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from shakegrid.arrays import Array, per_site
from shakegrid.estimate.composite import Estimate
from shakegrid.estimate.covariance import Evidence, Places, Structure
from shakegrid.estimate.covariance_fit import fit_structure
from shakegrid.estimate.kriging import Kriging
from shakegrid.estimate.trends import MIN_STATIONS_TO_ADAPT, Trends
from shakegrid.geo import Points
from shakegrid.measures import IM

#: The fit is shrunk toward the published structure with its long range stretched by this factor. Residuals of
#: whole maps stay correlated well past 70 km, and sparse networks are predicted better for expecting that.
_LONG_RANGE_FACTOR = 2.0


def uncertain_places(
    points: Points, inputs: Mapping[str, Array], estimate: Estimate, trends: Trends | None = None
) -> Places:
    """Splits the prior's variance into the event term, the models' disagreement and a local part.

    The disagreement is a mode of its own. Joined to the event term, it would multiply that term wherever
    the models part, however well they agree at the stations. The trends are added to the models' variance:
    taking them from phi leaves sparse networks too sure of themselves.
    """
    phi, *modes = (
        per_site(part, estimate.ln_median) for part in (estimate.phi, estimate.tau, estimate.spread2**0.5)
    )
    if trends is not None:
        modes += [*(phi * shape for shape in trends.shapes(points, inputs)), *trends.decays(inputs)]
    east_km, north_km = points.east_km.astype(float), points.north_km.astype(float)
    return Places(east_km, north_km, phi.astype(float), np.stack(modes, axis=1, dtype=float))


def condition(im: IM, evidence: Evidence) -> Kriging:
    """Solves for the records, with a spatial structure fitted to them where there are enough."""
    structure = Structure.published(im)
    if len(evidence) >= MIN_STATIONS_TO_ADAPT:
        short_km, long_km, nugget_km = structure.ranges_km
        expected = replace(structure, ranges_km=(short_km, _LONG_RANGE_FACTOR * long_km, nugget_km))
        structure = fit_structure(evidence, expected)
    return Kriging(evidence, structure)
