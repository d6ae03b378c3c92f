"""The tau and phi that `glassbox` declares, from its residuals in earthquakes that it had not seen."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM
from shakegrid.models.learned.glassbox import SIGMA_MW
from shakegrid.training.glassbox_fit import Records, partition
from shakegrid.training.hazbin import HazBin

#: A class of earthquakes with fewer than this has no deviations of its own.
MIN_EARTHQUAKES = 20


def deviations(
    residuals: Array, records: Records, mw: Array, flagged: Array, loss: HazBin, ims: Sequence[IM]
) -> tuple[dict[str, Array], list[dict[str, Any]]]:
    """tau and phi as (small and large earthquakes, measures), and their table.

    Only records of `flagged` regions count, since the model adds the scatter between regions elsewhere.
    """

    def if_enough(rows: Array, otherwise: Array) -> Array:
        recorded = (records.events[rows & np.isfinite(column)] for column in residuals.T)
        return rows if min(len(np.unique(events)) for events in recorded) >= MIN_EARTHQUAKES else otherwise

    usable, split_mw = if_enough(flagged, np.ones_like(flagged)), sum(SIGMA_MW) / 2
    classes = {f"Mw < {split_mw:g}": mw < split_mw, f"Mw >= {split_mw:g}": mw >= split_mw}
    table = []
    for name, own in classes.items():
        rows = if_enough(usable & own, usable)
        for im, found in zip(ims, partition(residuals[rows], records.take(rows), loss), strict=True):
            # An error shared by a region, or by all records, shifts a new earthquake's whole map.
            tau = float(np.linalg.norm([found.tau, found.region_sd, found.bias]))
            table.append({"im": im.name, "for": name, "tau": tau, "phi": found.phi, "nu": found.nu})
    return {key: np.reshape([row[key] for row in table], (2, -1)) for key in ("tau", "phi")}, table
