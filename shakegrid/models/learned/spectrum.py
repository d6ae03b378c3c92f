"""The measures that a model was trained on, and SA at the periods between them."""

import math
from collections.abc import Sequence

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM, parse_im


class Spectrum:
    """The trained measures, in the order of a model's outputs."""

    def __init__(self, names: Sequence[str]) -> None:
        self.ims = [parse_im(name) for name in names]
        if not self.ims or any(im.is_intensity for im in self.ims):
            raise ValueError("it names no measure of ground motion")
        self._spectral = sorted(im for im in self.ims if im.kind == "SA")

    @property
    def peaks(self) -> tuple[str, ...]:
        return tuple(im.kind for im in self.ims if im.kind != "SA")

    @property
    def periods_s(self) -> tuple[float, float] | None:
        return (self._spectral[0].period_s, self._spectral[-1].period_s) if self._spectral else None

    def shares(self, im: IM) -> Array:
        """The weight of each output in `im`: one output alone, or two that are linear in log period."""
        shares = np.zeros(len(self.ims))
        if im in self.ims:
            shares[self.ims.index(im)] = 1.0
            return shares
        for below, above in zip(self._spectral, self._spectral[1:], strict=False):
            if below < im < above:
                share = math.log(im.period_s / below.period_s) / math.log(above.period_s / below.period_s)
                shares[[self.ims.index(below), self.ims.index(above)]] = 1 - share, share
                return shares
        raise ValueError(f"The model does not give {im}")
