"""The rupture that a scenario describes."""

from pathlib import Path
from typing import Any

from shakegrid.source.event import Event
from shakegrid.source.point import PointSource
from shakegrid.source.rupture import Rupture


def build_rupture(
    event: Event,
    *,
    file: str | Path | None = None,
    strike: float | None = None,
    dip: float | None = None,
    length_km: float | None = None,
    width_km: float | None = None,
    ztor_km: float | None = None,
    trace: Any = None,
) -> Rupture:
    if any(value is not None for value in (file, strike, dip, length_km, width_km, ztor_km, trace)):
        raise NotImplementedError("finite ruptures")
    return PointSource(event)
