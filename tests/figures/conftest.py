import numpy as np
import pytest

from shakegrid import notices
from shakegrid.pipeline.prepare import prepare
from shakegrid.products import exposure
from shakegrid.products.catalogue import make_maps
from shakegrid.products.figures import png
from shakegrid.products.report import page
from shakegrid.scenario.loading import load_scenario


@pytest.fixture(scope="session")
def maps_of(tmp_path_factory):
    """`maps_of(lon, lat, grid={...}, output={...})`: the rasters of a quick Mw 7 run, in a new folder."""

    def make(lon, lat, *, event=None, **tables):
        defaults = {"models": {"use": ["bssa14"]}, "site": {"vs30": 400}, "output": {"ims": ["PGA", "MMI"]}}
        origin = {"lon": lon, "lat": lat, "mw": 7.0, "depth_km": 10, "tectonic": "crustal", **(event or {})}
        with notices.collect() as warnings:
            run = prepare(load_scenario(None, event=origin, **defaults | tables))
            maps = make_maps(run, tmp_path_factory.mktemp("maps"))
        maps.summary["warnings"] = warnings
        return maps

    return make


@pytest.fixture(scope="session")
def awkward(maps_of, tmp_path_factory):
    """A real event with a fault, stations and towns, all with awkward names, and its products."""
    folder = tmp_path_factory.mktemp("inputs")
    random = np.random.default_rng(1)
    lon, lat = 130.75 + random.uniform(-0.5, 0.5, 30), 32.8 + random.uniform(-0.4, 0.4, 30)
    lon[0], lat[0] = 131.0, 32.55
    gal = 5000 / (10 + 100 * np.hypot(lon - 130.75, lat - 32.8)) * random.lognormal(0, 0.4, 30)
    names = ["益城 <i>$1$", *(f"S{number}" for number in range(1, 30))]
    rows = [",".join(map(str, row)) for row in zip(names, lon, lat, gal, strict=True)]
    (folder / "stations.csv").write_text("\n".join(["station,lon,lat,PGA (gal)", *rows]), encoding="utf-8")
    (folder / "towns.csv").write_text(
        "name,lon,lat,population\n熊本市,130.69,32.81,738000\n</script><b>A&B $x$,131.1,33.0,9000\n"
        "=1+1,130.6,32.5,\n海原县,130.5,33.1,20000\nFar away,140,36,100000\n",
        encoding="utf-8",
    )
    maps = maps_of(
        130.75,
        32.8,
        event={"kind": "actual"},
        name="くまもと <b>& $5 $6",
        rupture={"strike": 235, "dip": 70},
        grid={"radius_km": 60, "cell_km": 2},
        models={"use": ["bssa14", "cy14"]},
        stations={"file": str(folder / "stations.csv"), "component": "rotd50"},
        output={
            "ims": ["PGA", "MMI"],
            "units": "gal",
            "exceed": {"PGA": ["0.2 g"]},
            "towns": str(folder / "towns.csv"),
        },
    )
    for product in (exposure, png, page):
        product.write(maps, maps.raster_folder)
    return maps
