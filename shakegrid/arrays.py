"""Array type names."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: A NumPy array of any element type. Maps are computed in float32, tables in float64.
Array: TypeAlias = NDArray[Any]

#: One value per site, or a single value that holds for every site.
PerSite: TypeAlias = Array | float


def per_site(values: PerSite, like: Array) -> Array:
    """`values` with the shape and precision of `like`. A single value is broadcast, not copied."""
    return np.broadcast_to(np.asarray(values, dtype=like.dtype), like.shape)
