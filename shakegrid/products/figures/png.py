"""The `png` product: a map of each measure and of each exceedance layer, and the station plots."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from shakegrid import progress
from shakegrid.products import captions
from shakegrid.products.figures import canvas, residuals
from shakegrid.products.figures.backdrop import Backdrop
from shakegrid.products.figures.field_map import MAX_SIDE, draw_field, named_subtitle
from shakegrid.products.maps import Maps
from shakegrid.products.stations import stations_on


def write(maps: Maps, folder: Path) -> None:
    backdrop = _backdrop(maps)
    names = [name for name, layer in maps.layers.items() if layer.kind in ("median", "exceedance")]
    for name in progress.track(names, "Drawing maps"):
        canvas.save(map_figure(maps, name, backdrop), folder / f"{name}.png")
    residuals.write(station_figures(maps), folder)


def station_figures(maps: Maps) -> Iterator[tuple[str, Figure]]:
    """The plots of a run's records, each with its file name. None without records."""
    if maps.residuals is not None:
        yield from residuals.figures(
            maps.residuals,
            maps.summary.get("metrics", {}),
            name=maps.name,
            event=maps.event,
            given=maps.run.scenario.event,
            rupture=maps.rupture,
            towns_file=maps.options.get("towns"),
        )


def map_figure(maps: Maps, layer_name: str, backdrop: Backdrop | None = None) -> Figure:
    """The map of any layer of a run."""
    layer, backdrop = maps.layers[layer_name], backdrop or _backdrop(maps)
    stations = stations_on(maps, layer)
    vs30 = captions.vs30_sources(maps)
    footer = [
        captions.models(maps, layer),
        stations.caution,
        f"Vs30: {vs30}." if vs30 else "",
        f"Contours are smoothed. {backdrop.credit}",
    ]
    return draw_field(
        backdrop,
        maps.read(layer_name, MAX_SIDE),
        maps.style(layer),
        title=captions.title(layer),
        subtitle=named_subtitle(f"{captions.kind(maps)}: {maps.name}", captions.run_origin(maps)),
        scale_label=captions.short_name(layer),
        footer="\n".join(filter(None, footer)),
        caution=captions.caution(maps, layer),
        stations=stations,
    )


def _backdrop(maps: Maps) -> Backdrop:
    return Backdrop(maps.grid, maps.event, maps.rupture, maps.options.get("towns"))
