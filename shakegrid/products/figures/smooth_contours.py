"""Labelled contours of a field, smoothed so that they show its shape and not each cell's soil."""

import contourpy
import numpy as np
from matplotlib.axes import Axes

from shakegrid.arrays import Array
from shakegrid.products.figures.backdrop import Backdrop, joined, stroke
from shakegrid.products.figures.labels import Labels
from shakegrid.products.styles import Style

_MAX_SIDE = 260
_SMOOTH_FROM_SIDE = 60
_SHORTEST_PT = 30
_SHORTEST_LABELLED_PT = 60
_LABELS_PER_LEVEL = 2


def draw_contours(axes: Axes, backdrop: Backdrop, values: Array, style: Style) -> None:
    with np.errstate(divide="ignore", invalid="ignore"):
        field, step = _smoothed(np.log(values) if style.log else values)
    if min(field.shape) < 2 or not np.isfinite(field).any():
        return
    x = (np.arange(field.shape[1]) + 0.5) * step * backdrop.width / values.shape[1]
    y = backdrop.height - (np.arange(field.shape[0]) + 0.5) * step * backdrop.height / values.shape[0]
    tracer = contourpy.contour_generator(x, y, field, line_type="Separate")
    labels = Labels(backdrop.width, backdrop.height, backdrop.labels.taken)
    drawn: list[Array] = []
    for level in reversed(style.levels):
        lines = [np.asarray(line) for line in tracer.lines(np.log(level) if style.log else level)]
        lines = sorted((line for line in lines if _length(line) > _SHORTEST_PT), key=_length, reverse=True)
        drawn += lines
        for line in lines[:_LABELS_PER_LEVEL]:
            if _length(line) > _SHORTEST_LABELLED_PT:
                _label(labels, line, f"{level:g}")
    stroke(axes, joined(drawn), (0.1, 0.1, 0.1, 0.7), 0.45, zorder=6)
    labels.draw(axes, "#3a3a3a", halo=1.5)


def _smoothed(field: Array) -> tuple[Array, int]:
    """Means over blocks and then over neighbours, and the side of a block in cells."""
    step = -(-max(field.shape) // _MAX_SIDE)
    rows, columns = (side // step for side in field.shape)
    field = field[: rows * step, : columns * step]
    known = np.isfinite(field)
    sums = np.stack([np.where(known, field, 0), known], dtype=np.float32)
    sums = sums.reshape(2, rows, step, columns * step).sum(axis=2).reshape(2, rows, columns, step).sum(axis=3)
    covered = sums[1] > 0
    for _ in range(3 if max(rows, columns) >= _SMOOTH_FROM_SIDE else 0):
        padded = np.pad(sums, ((0, 0), (1, 1), (1, 1)))
        padded = padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]
        sums = padded[:, :, :-2] + 2 * padded[:, :, 1:-1] + padded[:, :, 2:]
    return np.where(covered, sums[0] / sums[1], np.nan), step


def _length(line: Array) -> float:
    return float(np.hypot(*np.diff(line, axis=0).T).sum())


def _label(labels: Labels, line: Array, text: str) -> None:
    """On the straightest and most level stretch that has room."""
    reach = max(1, round(9 * len(line) / _length(line)))
    chords = line[2 * reach :] - line[: -2 * reach]
    best_first = np.argsort(-np.hypot(*chords.T) - 0.4 * np.abs(chords[:, 0]))
    for index in best_first[:: max(1, len(chords) // 60)][:30]:
        east, north = chords[index]
        angle = (np.arctan2(north, east) + np.pi / 2) % np.pi - np.pi / 2
        x, y = line[index + reach]
        if labels.centre_on(text, x, y, size=5.5, angle=angle):
            return
