"""Smooth quantities, computed exactly on a coarse lattice and interpolated between its nodes."""

import numpy as np

from shakegrid.arrays import Array


def stretch(nodes: Array, shape: tuple[int, int]) -> Array:
    """Bilinear interpolation to `shape`, whose corner cells take the corner nodes."""
    down, across = (
        np.maximum(1 - np.abs(np.linspace(0, count - 1, size)[:, None] - np.arange(count)), 0)
        for size, count in zip(shape, nodes.shape, strict=True)
    )
    return down @ nodes @ across.T
