"""An earthquake's origin and size."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from shakegrid.geo import Frame

Tectonic = Literal["crustal", "interface", "slab"]
Mechanism = Literal["strike-slip", "reverse", "normal"]

#: Assumed for a crustal hypocentre whose depth is not given.
DEFAULT_DEPTH_KM = 10.0

MECHANISM_RAKES: dict[Mechanism, float] = {"strike-slip": 0.0, "reverse": 90.0, "normal": -90.0}


@dataclass(frozen=True)
class Event:
    """A resolved origin: both magnitudes, the setting and the region are filled in."""

    lon: float
    lat: float
    depth_km: float
    mw: float
    ms: float
    rake: float | None = None  # None: the mechanism is unknown
    tectonic: Tectonic = "crustal"
    region: str = "global"
    time: datetime | None = None

    @property
    def frame(self) -> Frame:
        return Frame(self.lon, self.lat)

    @property
    def mechanism(self) -> Mechanism | None:
        """The nearest pure style of faulting. Models apply their own papers' rake limits instead."""
        if self.rake is None:
            return None
        if 45 < abs(self.rake) < 135:
            return "reverse" if self.rake > 0 else "normal"
        return "strike-slip"
