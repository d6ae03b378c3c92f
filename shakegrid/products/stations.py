"""The stations that a map used, with what each recorded in the terms of one measure."""

from dataclasses import dataclass

import numpy as np

from shakegrid.arrays import Array
from shakegrid.estimate.intensity import intensity, motions_for
from shakegrid.measures import IM, PGA, PGV


@dataclass(frozen=True)
class Stations:
    """One entry per place. `value` is NaN where the station has no record of the measure."""

    name: Array
    lon: Array
    lat: Array
    value: Array


def used_stations(residuals: dict[str, Array] | None, im: IM | None, scale: float = 1.0) -> Stations:
    """The same stations in the same order for any `im`, with values in g or cm/s times `scale`.

    An intensity is converted from the station's PGV or PGA.
    """
    if residuals is None or not np.any(residuals["used"]):
        return Stations(np.array([], dtype=str), np.empty(0), np.empty(0), np.empty(0))
    used = np.flatnonzero(residuals["used"])
    lon, lat = residuals["lon"][used], residuals["lat"][used]
    _, first, place = np.unique(lon + 1j * lat, return_index=True, return_inverse=True)

    def ln_mean(measure: IM, values: Array) -> Array:
        rows = np.asarray(residuals["im"])[used] == measure.name
        total = np.bincount(place[rows], np.log(values[used][rows]), minlength=len(first))
        with np.errstate(invalid="ignore"):
            return total / np.bincount(place[rows], minlength=len(first))

    value = np.full(len(first), np.nan)
    if im is not None and not im.is_intensity:
        value = np.exp(ln_mean(im, residuals["observed"])) * scale
    elif im is not None:
        peaks = residuals["observed"]
        if "recorded" in residuals:  # the scales are defined on the larger component, which most files give
            larger = np.asarray(residuals["recorded_component"]) == "larger-horizontal"
            peaks = np.where(larger, residuals["recorded"], peaks)
        motions = {measure: (ln_mean(measure, peaks), 0.0) for measure in (PGA, PGV)}
        for recorded in ((PGV, PGA), (PGV,), (PGA,)):
            if motions_for(im, recorded):
                converted = intensity(im, {measure: motions[measure] for measure in recorded})[0]
                value = np.where(np.isnan(value), converted, value)
    return Stations(np.asarray(residuals["station"])[used][first], lon[first], lat[first], value)
