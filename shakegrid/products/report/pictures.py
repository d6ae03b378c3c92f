"""The figures of the report as data URLs, taken from the `png` product where that has been written."""

import base64
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from PIL import Image

from shakegrid.products.figures import canvas, png, residuals
from shakegrid.products.maps import Maps

#: The plots of further measures would crowd out the map, and are in the `png` product.
MAX_PLOTTED_MEASURES = 4

_CAPTIONS = {
    "observed_predicted": "Observed against predicted",
    "attenuation": "Records and predictions with distance",
    "residuals": "Residuals against distance and Vs30",
    "radar": "Each model's errors",
    "residual_map": "Map of the residuals",
}


def map_picture(maps: Maps, name: str, folder: Path | None = None) -> str:
    source: Path | BinaryIO = BytesIO()
    if folder is not None and (folder / f"{name}.png").exists():
        source = folder / f"{name}.png"
    else:
        canvas.save(png.map_figure(maps, name), source)
    with Image.open(source) as picture:
        if maps.layers[name].im and maps.layers[name].unit == "intensity":
            return _few_colours(picture)
        stream = BytesIO()
        picture.save(stream, format="jpeg", quality=88, subsampling=0)  # a ramp would band in 256 colours
    return _url("jpeg", stream)


def station_plots(maps: Maps, folder: Path) -> dict[str, list[tuple[str, str]]]:
    """Captions and pictures, by the slug of the measure."""
    if maps.residuals is None:
        return {}
    sources: dict[str, Path | BinaryIO] = {
        path.name: path for path in (folder / residuals.FOLDER).glob("*.png")
    }
    if not sources:
        for name, figure in png.station_figures(maps):
            canvas.save(figure, sources.setdefault(name, BytesIO()))
    slugs = sorted(
        name.removesuffix("_attenuation.png") for name in sources if name.endswith("_attenuation.png")
    )
    plots: dict[str, list[tuple[str, str]]] = {slug: [] for slug in slugs[:MAX_PLOTTED_MEASURES]}
    for slug, pictures in plots.items():
        for plot, caption in _CAPTIONS.items():
            if source := sources.get(f"{slug}_{plot}.png"):
                with Image.open(source) as picture:
                    pictures.append((caption, _few_colours(picture)))
    return plots


def _few_colours(picture: Image.Image) -> str:
    reduced = picture.quantize(256, Image.Quantize.FASTOCTREE)
    # Averaging with antialiased edges would leave the paper faintly grey.
    reduced.putpalette([255 if level > 250 else level for level in reduced.getpalette() or []])
    stream = BytesIO()
    reduced.save(stream, format="png", compress_level=3)
    return _url("png", stream)


def _url(kind: str, stream: BytesIO) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(stream.getvalue()).decode()}"
