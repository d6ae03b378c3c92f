"""The radar chart of Yang et al. (2026, doi:10.1038/s44304-026-00196-6): four error measures per model."""

import numpy as np
from matplotlib.figure import Figure

from shakegrid.measures import PGV
from shakegrid.products.figures import canvas
from shakegrid.products.figures.station_plots import Sample

_SPOKES = np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (0, 1)])
_ALIGNMENTS = (("center", "bottom"), ("left", "center"), ("center", "top"), ("right", "center"))


def radar(sample: Sample) -> Figure:
    """Each spoke runs from zero to the worst model's value, so nearer the centre is better."""
    looks = sample.models
    if len(looks) != 1 and "composite" in sample.metrics:
        looks["composite"] = {"color": canvas.INK, "marker": "s"}
    errors = np.array(
        [[sample.metrics[name][key] for key in ("rmse", "mae", "bias", "r2")] for name in looks],
        dtype=float,
    )
    errors[:, 2], errors[:, 3] = np.abs(errors[:, 2]), 1 - errors[:, 3]
    worst = np.fmax.reduce(errors, axis=0)
    unit = " m/s" if sample.im == PGV else " m/s²"
    names = (("RMSE", unit), ("MAE", unit), ("|bias|", unit), ("1 − R²", ""))
    with canvas.drawing(6.5, 4.3, layout=None) as figure:
        sample.heading(figure, f"Errors in {sample.im}")
        axes = figure.add_axes((0.02, 0.04, 0.68, 0.86), xlim=(-1.55, 1.55), ylim=(-1.3, 1.3))
        axes.set_axis_off()
        for share in (0.25, 0.5, 0.75, 1):
            axes.plot(*(_SPOKES * share).T, color="#d5d5d5", lw=0.6)
        axes.plot([0, 0, np.nan, -1, 1], [-1, 1, np.nan, 0, 0], color="#d5d5d5", lw=0.6)
        for (x, y), (name, suffix), value, (ha, va) in zip(_SPOKES, names, worst, _ALIGNMENTS, strict=False):
            end = f"{value:.3g}{suffix}" if np.isfinite(value) else "undefined"
            axes.text(1.05 * x, 1.05 * y, f"{name}\n{end}", ha=ha, va=va, ma="center")
        for (name, look), row in zip(looks.items(), errors / np.maximum(worst, 1e-30), strict=True):
            corners = _SPOKES * np.append(row, row[0])[:, None]
            axes.plot(*corners.T, ms=3.5, label=canvas.shortened(name, 24), **look)
        figure.legend(loc="center left", bbox_to_anchor=(0.72, 0.5), fontsize=8)
        note = "Each spoke ends at the worst value. Nearer the centre is better."
        figure.text(0.02, 0.02, note, size=7, color=canvas.FAINT_INK)
    return figure
