"""Vs30 from topographic slope.

Wald, D. J. & Allen, T. I. (2007), BSSA 97(5), 1379-1395: stable continental regions.
Allen, T. I. & Wald, D. J. (2009), BSSA 99(2A), 935-943: active tectonic regions.
"""

import numpy as np

from shakegrid.arrays import Array

#: The tables hold for slope measured between cells of this size. Finer cells give steeper slopes.
CELL_DEG = 30 / 3600

TABLE_VS30 = (180, 240, 300, 360, 490, 620, 760)
TABLE_SLOPES = {  # m/m
    "active": (3e-4, 3.5e-3, 0.010, 0.018, 0.05, 0.10, 0.14),
    "stable": (2e-5, 2e-3, 4e-3, 7.2e-3, 0.013, 0.018, 0.025),
}
LOWEST_VS30, HIGHEST_VS30 = 180.0, 900.0

_METRES_PER_DEGREE = 111_195.0


def vs30_from_slope(slope: Array, setting: str) -> Array:
    """The table interpolated log-log, its last segment carried on to 900 m/s."""
    ln_slopes, ln_vs30 = np.log(TABLE_SLOPES[setting]), np.log(TABLE_VS30)
    last_gradient = (ln_vs30[-1] - ln_vs30[-2]) / (ln_slopes[-1] - ln_slopes[-2])
    ln_slope = np.log(np.maximum(slope, 1e-9))
    ln_value = np.interp(ln_slope, ln_slopes, ln_vs30)
    ln_value += last_gradient * np.maximum(ln_slope - ln_slopes[-1], 0)
    return np.exp(ln_value).clip(LOWEST_VS30, HIGHEST_VS30).astype(np.float32)


def slope_of(elevation_m: Array, lat: Array, cell_deg: float = CELL_DEG) -> Array:
    """The steepest slope (m/m) of a longitude-latitude grid whose rows lie at `lat`. NaN cells stay NaN."""
    cell_m = cell_deg * _METRES_PER_DEGREE
    north = _rise_per_cell(elevation_m) / cell_m
    east = _rise_per_cell(elevation_m.T).T / (cell_m * np.cos(np.radians(lat))[:, None])
    return np.where(np.isnan(elevation_m), np.nan, np.hypot(east, north)).astype(np.float32)


def _rise_per_cell(elevation_m: Array) -> Array:
    """Central differences down the rows; one-sided beside an edge or a gap, so that coasts keep a value."""
    steps = np.diff(elevation_m, axis=0, prepend=np.float32("nan"), append=np.float32("nan"))
    known = np.isfinite(steps)
    steps[~known] = 0
    return (steps[:-1] + steps[1:]) / np.maximum(known[:-1].astype(np.float32) + known[1:], 1)
