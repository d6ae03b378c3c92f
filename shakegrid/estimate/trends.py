"""The corrections that an earthquake's records may make to the models' slopes with distance and Vs30."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from shakegrid.arrays import Array


@dataclass(frozen=True)
class Trends:
    nearest_km: float
    farthest_km: float

    NEEDS = ("rrup_km", "vs30")

    @classmethod
    def spanning(cls, inputs: Mapping[str, Array]) -> "Trends":
        return cls(float(inputs["rrup_km"].min()), float(inputs["rrup_km"].max()))

    def shapes(self, inputs: Mapping[str, Array], east_km: Array, north_km: Array) -> list[Array]:
        rrup_km = np.clip(inputs["rrup_km"], self.nearest_km, self.farthest_km)
        return [
            0.35 * np.log(np.hypot(rrup_km, 10.0) / 50),
            0.5 * np.log(np.clip(inputs["vs30"], 150, 1200) / 450),
        ]
