"""The `html` product: report.html, one file that needs no network and is small enough to e-mail."""

import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from shakegrid.arrays import Array
from shakegrid.measures import parse_im
from shakegrid.products import basemap, captions
from shakegrid.products.exposure import class_table
from shakegrid.products.maps import Maps
from shakegrid.products.report import pictures
from shakegrid.products.report.headline import headline, leading_measure
from shakegrid.products.report.map_data import map_data
from shakegrid.products.report.templates import render
from shakegrid.products.report.web_font import font_face
from shakegrid.products.styles import INTENSITY_CLASSES
from shakegrid.products.towns import town_table

#: For the pictures and rasters together. Coasts, towns, stations and scripts add up to a megabyte or so.
BUDGET_BYTES = 8_000_000

_HARDEST_TOWNS, _LARGEST_TOWNS = 15, 15


def write(maps: Maps, folder: Path) -> None:
    towns = town_table(maps)
    exposure = maps.summary["exposure"] if "exposure" in maps.summary else class_table(maps)
    largest = np.argsort(-np.nan_to_num(towns["population"]), kind="stable")[:_LARGEST_TOWNS]
    listed = np.union1d(np.arange(len(towns["town"]))[:_HARDEST_TOWNS], largest)
    first = maps.layers[leading_measure(maps).slug]
    picture, plots = pictures.map_picture(maps, first.name, folder), pictures.station_plots(maps, folder)
    spent = len(picture) + sum(len(url) for each in plots.values() for _, url in each)
    page = render(
        "page.html",
        maps=maps,
        summary=maps.summary,
        captions=captions,
        headline=headline(maps, towns, exposure),
        exposure=exposure,
        classes={scale: {each.label: each for each in rows} for scale, rows in INTENSITY_CLASSES.items()},
        medians=sorted((maps.layers[im.slug] for im in maps.ims), key=lambda layer: layer is not first),
        town_count=len(towns["town"]),
        towns=_rows(towns, listed),
        picture=picture,
        plots={parse_im(slug).name: each for slug, each in plots.items()},
        # Whoever gets the report has no use for the sender's folders.
        inputs=[(Path(path).name, checksum) for path, checksum in maps.summary["inputs"].items()],
        credit=basemap.COAST_CREDIT if maps.options.get("towns") else basemap.CREDIT,
        data=map_data(maps, towns, listed, max(BUDGET_BYTES - spent, BUDGET_BYTES // 4)),
        styles=[_leaflet("leaflet.css"), _own("page.css")],
        scripts=[_leaflet("leaflet.js"), _own("layers.js"), _own("map.js")],
    )
    words = "".join(re.findall(r"[^\x00-\x7f]+", page))
    page = page.replace("/* fonts */", font_face(words), 1)
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def _rows(towns: dict[str, Array], listed: Array) -> list[dict[str, Any]]:
    return [
        {"id": index, **{name: values[index] for name, values in towns.items()}} for index in listed.tolist()
    ]


def _own(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


def _leaflet(name: str) -> str:
    from xstatic.pkg import leaflet

    text = Path(leaflet.BASE_DIR, name).read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL=\S+", "", text)  # a file that the page does not carry
