"""Where a model is used outside what it was calibrated on."""

import numpy as np

from shakegrid.models.base import Model, Quake, Sites, site_count


def outside(model: Model, quake: Quake, sites: Sites) -> dict[str, int]:
    """How many sites lie outside the range of each input, for the inputs where any do.

    An input of the earthquake counts every site. One that is absent or NaN counts none.
    """
    counts = {}
    for name, (low, high) in model.info.ranges.items():
        if name in sites:
            count = int(np.count_nonzero(sites[name] < low) + np.count_nonzero(sites[name] > high))
        else:
            value = getattr(quake, name, None)
            count = site_count(sites) if value is not None and (value < low or value > high) else 0
        if count:
            counts[name] = count
    return counts
