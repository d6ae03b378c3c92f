"""Rasters packed for the browser: rounded to the digits that the page shows, differenced and deflated."""

import base64
import zlib
from typing import Any

import numpy as np

from shakegrid.arrays import Array
from shakegrid.pipeline.layers import Layer
from shakegrid.products.styles import style_for

#: Values of a log scale keep three significant digits, from 1e-9 up; others keep two decimals.
_LOWEST_POWER, _CODES_PER_POWER = -9, 900


def pack(layer: Layer, values: Array) -> dict[str, Any]:
    """What `unpack` in layers.js reads. Code 0 is nodata."""
    style = style_for(layer)
    known = np.isfinite(values)
    codes = np.zeros(values.shape, dtype=np.int16)
    exact = values[known].astype(np.float64)
    if style.log:
        exact = np.maximum(exact, 10.0**_LOWEST_POWER)
        power = np.floor(np.log10(exact)).astype(np.intp) - _LOWEST_POWER
        digits = np.rint(exact * (10.0 ** (2 - _LOWEST_POWER - np.arange(power.max(initial=0) + 1)))[power])
        codes[known] = 1 + power * _CODES_PER_POWER + digits - 100
    else:
        hundredths = np.rint(exact * 100)
        for edge in style.levels if style.classes else ():
            hundredths -= (hundredths == edge * 100) & (exact < edge)  # rounding must not raise the class
        codes[known] = 1 + hundredths
    steps = np.diff(codes.ravel(), prepend=np.int16(0))
    # Small steps of either sign become small numbers, whose high bytes are nearly all zero.
    folded = ((steps << 1) ^ (steps >> 15)).astype("<u2")
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    data = packer.compress(folded.view(np.uint8).reshape(-1, 2).T.tobytes()) + packer.flush()
    return {
        "height": values.shape[0],
        "width": values.shape[1],
        "lowestPower": _LOWEST_POWER if style.log else None,
        "data": base64.b64encode(data).decode(),
    }
