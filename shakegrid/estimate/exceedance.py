"""The probability that shaking passes a threshold."""

import math

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import IM


def exceedance(im: IM, median: Array, sigma: Array, threshold: float) -> Array:
    """Motion is taken as lognormal, and intensity as normal."""
    from scipy.special import ndtr

    margin = median - threshold if im.is_intensity else np.log(median) - math.log(threshold)
    return ndtr(margin / np.maximum(sigma, 1e-6))
