"""How a result shows itself in a notebook: without scripts, so that it survives saving and sharing."""

from shakegrid.products import captions
from shakegrid.products.exposure import class_table
from shakegrid.products.maps import Maps
from shakegrid.products.report.headline import headline, leading_measure
from shakegrid.products.report.pictures import map_picture
from shakegrid.products.report.templates import render
from shakegrid.products.towns import town_table


def snippet(maps: Maps) -> str:
    return render(
        "notebook.html",
        maps=maps,
        origin=captions.run_origin(maps),
        headline=headline(maps, town_table(maps), class_table(maps)),
        picture=map_picture(maps, leading_measure(maps).slug),
    )
