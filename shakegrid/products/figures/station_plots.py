"""Records against predictions: one to one, with distance, and as residuals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from shakegrid.arrays import Array
from shakegrid.measures import IM
from shakegrid.products.figures import canvas

_RECORD_COLOUR = "#5f7f99"
_NEAREST_KM = 0.5  # a station on the rupture still needs a place on a log axis
_FEWEST_PER_BIN = 5
_PANEL = 0.94  # of its square; the rest is the gap


@dataclass(frozen=True)
class Sample:
    """The used records of one measure."""

    name: str
    im: IM
    columns: dict[str, Array]  # of residuals.csv
    metrics: dict[str, dict[str, Any]]  # by model id, and "composite"
    finite: bool

    def __getitem__(self, column: str) -> Array:
        return self.columns[column]

    @property
    def models(self) -> dict[str, str]:
        """The colour of each model that has predictions."""
        names = [name for name in self.metrics if name in self.columns and (self[name] > 0).any()]
        return {name: canvas.SERIES[index % len(canvas.SERIES)] for index, name in enumerate(names)}

    @property
    def distance(self) -> tuple[Array, str]:
        column, label = ("rrup_km", "Rupture") if self.finite else ("repi_km", "Epicentral")
        return np.maximum(self[column], _NEAREST_KM), f"{label} distance (km)"

    def heading(self, figure: Figure, subject: str) -> None:
        count = len(self["observed"])
        title = f"{subject}: {canvas.shortened(self.name, 26)}, {count:,} record{'s' * (count != 1)}"
        figure.text(0.02, 1 - 0.22 / figure.get_figheight(), title, size=9.5, weight="bold")


def observed_predicted(sample: Sample) -> Figure:
    """A panel for each model, for their composite, and for the conditioned map with each station left out."""
    panels = [(name, sample[name], colour) for name, colour in sample.models.items()]
    if len(panels) != 1:
        panels.append(("Composite", sample["predicted"], canvas.INK))
    if "loo_predicted" in sample.columns and np.isfinite(sample["loo_predicted"]).any():
        panels.append(("Station left out", sample["loo_predicted"], canvas.INK))
    columns = {1: 1, 2: 2, 3: 3, 4: 2, 5: 3, 6: 3, 9: 3}.get(len(panels), 4)
    rows = -(-len(panels) // columns)
    side = min(5.6 / columns, 3.4)
    limits = _log_limits(np.concatenate([sample["observed"], *(values for _, values, _ in panels)]))
    ticks = np.array(canvas.log_ticks(*limits, most=round(2.6 * side)))

    def along(values: Array) -> Array:
        return _PANEL * np.log(values / limits[0]) / np.log(limits[1] / limits[0])

    with canvas.drawing(6.5, rows * side + 0.95, layout=None) as figure:
        sample.heading(figure, f"Observed and predicted {sample.im}")
        # The panels are unit squares on one pair of axes, which draws several times faster than a pair each.
        axes = _axes(figure, 0.75 + (5.6 - columns * side) / 2, 0.55, columns * side, rows * side)
        axes.set(xlim=(0, columns), ylim=(0, rows), frame_on=False)
        for index, (name, predicted, colour) in enumerate(panels):
            x, y = index % columns, rows - 1 - index // columns
            _dots(axes, x + along(predicted), y + along(sample["observed"]), colour)
            axes.add_artist(Rectangle((x, y), _PANEL, _PANEL, fill=False, lw=0.6, clip_on=False))
            axes.plot([x, x + _PANEL], [y, y + _PANEL], color=canvas.FAINT_INK, lw=0.7, ls="--")
            error = np.sqrt(np.nanmean(np.log(sample["observed"] / predicted) ** 2))
            axes.text(x + 0.04, y + _PANEL - 0.04, canvas.shortened(name, round(13 * side)), size=7, va="top")
            axes.text(x + _PANEL - 0.04, y + 0.04, f"ln RMSE {error:.2f}", size=7, ha="right")
        in_last_row = len(panels) - (rows - 1) * columns
        for axis, count, word in ((axes.xaxis, in_last_row, "Predicted"), (axes.yaxis, rows, "Observed")):
            places = (np.arange(count)[:, None] + along(ticks)).ravel()
            axis.set_ticks(places, [f"{tick:g}" for tick in ticks] * count, size=6.5)
            axis.set_label_text(f"{word} {sample.im} ({sample.im.unit})")
    return figure


def attenuation(sample: Sample) -> Figure:
    """The records with distance, and the running median of each model's predictions at the same stations."""
    distance_km, distance_label = sample.distance
    x = np.log(distance_km)
    with canvas.drawing(6.5, 4.3, layout=None) as figure:
        sample.heading(figure, f"Attenuation of {sample.im}")
        axes = _axes(figure, 0.75, 0.55, 5.6, 3.35)
        _dots(axes, x, np.log(sample["observed"]), _RECORD_COLOUR, label="Records")
        single = "o" if np.ptp(x) == 0 else ""
        for name, colour in sample.models.items():
            trend = _running(x, np.log(sample[name]))
            axes.plot(*trend, color=colour, lw=1, marker=single, label=canvas.shortened(name, 30))
        nodes, median = _running(x, np.log(sample["predicted"]))
        axes.plot(nodes, median, color=canvas.INK, lw=1.8, marker=single, label="Composite")
        if "sigma" in sample.columns:
            sigma = _running(x, sample["sigma"])[1]
            axes.fill_between(nodes, median - sigma, median + sigma, fc="#00000014", label="± 1 sigma")
        _log_axis(axes, "x", distance_km, distance_label)
        shown = np.concatenate([sample["observed"], np.exp(median - 0.7), np.exp(median + 0.7)])
        _log_axis(axes, "y", shown, f"{sample.im} ({sample.im.unit})")
        axes.grid()
        title = "Lines: trend of the predictions at the stations"
        axes.legend(loc="lower left", title=title, title_fontsize=7, alignment="left")
    return figure


def residual_trends(sample: Sample) -> Figure:
    """The composite's residuals against distance and against Vs30, with their means in bins."""
    residual = sample["residual"]
    reach = max(1.0, float(np.abs(residual).max()) * 1.08)
    with canvas.drawing(6.5, 3.3, layout=None) as figure:
        sample.heading(figure, f"Residuals of {sample.im}")
        for column, (values, label) in enumerate((sample.distance, (sample["vs30"], "Vs30 (m/s)"))):
            axes = _axes(figure, 0.75 + column * 2.85, 0.55, 2.75, 2.35)
            _dots(axes, np.log(values), residual, _RECORD_COLOUR)
            axes.axhline(0, color=canvas.INK, lw=0.7)
            x, mean, sd = _binned(np.log(values), residual)
            if len(x):
                axes.errorbar(x, mean, sd, fmt="s", ms=3.5, lw=1, color=canvas.SERIES[1], label="Mean ± 1 sd")
            _log_axis(axes, "x", values, label, most=7)
            axes.set_ylim(-reach, reach)
            if column:
                axes.set_yticks([])
            else:
                axes.set_ylabel("ln(observed / predicted)")
                if len(x):
                    axes.legend(loc="lower left")
    return figure


def _axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Placed in inches."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def _dots(axes: Axes, x: Array, y: Array, colour: str, label: str | None = None) -> None:
    size = float(np.clip(45 / np.sqrt(len(x)), 1.6, 4.5))
    axes.plot(x, y, "o", ms=size, mew=0, color=colour, alpha=0.6, label=label)


def _log_limits(values: Array) -> tuple[float, float]:
    positive = values[values > 0]
    return (float(positive.min()) / 1.3, float(positive.max()) * 1.3) if len(positive) else (100.0, 1000.0)


def _log_axis(axes: Axes, which: str, values: Array, label: str, most: int = 10) -> None:
    """For logarithms drawn on plain axes, which spares matplotlib the many minor ticks of its log scale."""
    limits = _log_limits(values)
    ticks = canvas.log_ticks(*limits, most)
    getattr(axes, f"{which}axis").set_ticks(np.log(ticks), [f"{tick:g}" for tick in ticks])
    axes.set(**{f"{which}lim": np.log(limits), f"{which}label": label})


def _running(x: Array, y: Array) -> tuple[Array, Array]:
    """A local straight-line fit, which keeps the slope at the ends where a running mean would flatten it."""
    nodes = np.linspace(x.min(), x.max(), 40)
    known = np.isfinite(y)
    offset, y = x[known] - nodes[:, None], y[known]
    # The kernel widens where records are sparse, to hold a few at least.
    few = min(_FEWEST_PER_BIN, len(y)) - 1
    width = np.maximum(np.partition(np.abs(offset), few, axis=1)[:, [few]], 0.3)
    weight = np.exp(-0.5 * (offset / width) ** 2)
    weight /= weight.sum(axis=1, keepdims=True)
    centre = (weight * offset).sum(axis=1)
    spread = offset - centre[:, None]
    slope = (weight * spread * y).sum(axis=1) / ((weight * spread**2).sum(axis=1) + 1e-6)
    return nodes, (weight * y).sum(axis=1) - slope * centre


def _binned(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """Mean x, mean y and the sd of y, in those of eight equal bins that hold enough records."""
    x, y = x[np.isfinite(x)], y[np.isfinite(x)]
    bins = np.digitize(x, np.histogram_bin_edges(x, 8)[1:-1])
    groups = [bins == each for each in range(8) if (bins == each).sum() >= _FEWEST_PER_BIN]
    stats = np.array([(x[group].mean(), y[group].mean(), y[group].std(ddof=1)) for group in groups]).reshape(
        -1, 3
    )
    return stats[:, 0], stats[:, 1], stats[:, 2]
