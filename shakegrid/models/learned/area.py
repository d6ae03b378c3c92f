"""Whether an earthquake lies in the part of the world that a model was trained on."""

import math

from shakegrid.geo import Frame
from shakegrid.models.base import Model, Quake
from shakegrid.models.learned.loading import card_of

MAX_GAP_KM = 1000.0


def area_cautions(model: Model, quake: Quake) -> list[str]:
    """A warning if the card places every training earthquake, and all of them far from this one."""
    try:
        places = [(float(one["lon"]), float(one["lat"])) for one in card_of(model)["earthquakes"]]
    except (KeyError, TypeError, ValueError):  # a flatfile need not give positions
        return []
    if not places or math.isnan(quake.event_lon + quake.event_lat):
        return []
    gap_km = Frame(quake.event_lon, quake.event_lat).points(*zip(*places, strict=True)).repi_km.min()
    if not gap_km > MAX_GAP_KM:
        return []
    return [
        f"{model.info.id} was trained on no earthquake within {gap_km:,.0f} km of this one, and ground "
        "motion differs between regions. Compare it with a published model."
    ]
