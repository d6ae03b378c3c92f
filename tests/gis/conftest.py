import re
from functools import cache
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import rasterio

import shakegrid

NAME = '=熊本 <b>&amp; "$x$" grid_data'
STATIONS = ["=益城<i>&$1", "汶川 & 'A'", "C"]
FIJI = {"lon": 179.9, "lat": -16.8}

CASES = {
    "plain": {"event": {"lon": 130.75, "lat": 32.79}},
    "across-180": {"event": FIJI, "output": {"units": "gal", "vectors": ["geojson", "shapefile"]}},
    "degrees-across-180": {"event": {"lon": -179.95, "lat": -16.8}, "grid": {"crs": "EPSG:4326"}},
    "mercator-masked": {"event": FIJI, "grid": {"crs": "EPSG:3832"}, "output": {"mask_water": True}},
    "tonga-mercator": {"event": {"lon": -175.2, "lat": -21.1}, "grid": {"crs": "EPSG:3832"}},
    "feet": {"event": {"lon": -118.2, "lat": 34.0}, "grid": {"crs": "EPSG:2229"}},
    "pole": {"event": {"lon": 40.0, "lat": -89.9}, "grid": {"cell_km": 6}},
}


@pytest.fixture(scope="session")
def run_into():
    """`run_into(folder, **tables)`: a small run, with these tables merged into its own."""

    def run(folder, **tables):
        base = {
            "event": {"lon": 130.75, "lat": 32.79, "depth_km": 8, "mw": 6.5, "tectonic": "crustal"},
            "grid": {"radius_km": 40, "cell_km": 2},
            "models": {"use": ["bssa14"]},
            "output": {"products": ["geotiff"]},
        }
        merged = {name: base.get(name, {}) | tables.get(name, {}) for name in {*base, *tables}}
        result = shakegrid.run(shakegrid.load_scenario(None, name=NAME, **merged))
        result.write(folder)
        return result

    return run


@pytest.fixture(scope="session")
def made(run_into, tmp_path_factory):
    """`made(case)`: the folder and result of one of `CASES`, with stations, a rupture and all GIS files."""

    @cache
    def make(case):
        tables, scratch = CASES[case], tmp_path_factory.mktemp("gis")
        lon, lat = tables["event"]["lon"], tables["event"]["lat"]
        rows = [
            f"{name},{(lon + east + 180) % 360 - 180},{lat + north},{pga}"
            for name, east, north, pga in zip(
                STATIONS, (0.2, -0.15, 0), (0, 0.05, 0.2), (0.2, 0.3, 0.1), strict=True
            )
        ]
        (scratch / "stations.csv").write_text("\n".join(["station,lon,lat,PGA (g)", *rows]), encoding="utf-8")
        output = {"products": ["geotiff", "netcdf", "contours", "kmz", "gridxml"], **tables.get("output", {})}
        extras = {"stations": {"file": str(scratch / "stations.csv")}, "rupture": {"strike": 80, "dip": 50}}
        result = run_into(scratch / "out", **tables | extras | {"output": output})
        return SimpleNamespace(folder=scratch / "out", result=result, name=NAME, stations=STATIONS)

    return make


@pytest.fixture(params=CASES)
def each_case(request, made):
    return made(request.param)


@pytest.fixture(scope="session")
def sample():
    """`sample(path, lon, lat)`: the values of the raster's cells at these places, NaN off the map."""

    def at(path, lon, lat):
        with rasterio.open(path) as raster:
            x, y = pyproj.Transformer.from_crs(4326, raster.crs.to_wkt(), always_xy=True).transform(lon, lat)
            if raster.crs.is_geographic:
                x = (x - raster.bounds.left) % 360 + raster.bounds.left
            rows, cols = rasterio.transform.rowcol(raster.transform, x, y)
            values = np.pad(raster.read(1, masked=True).filled(np.nan), 1, constant_values=np.nan)
            return values[np.clip(rows, -1, raster.height) + 1, np.clip(cols, -1, raster.width) + 1]

    return at


@pytest.fixture(scope="session")
def read_grid_xml():
    """A plain reader, apart from the one that `compare` uses."""

    def read(path):
        root = ElementTree.parse(path).getroot()
        elements = {re.sub(r"{.*}", "", element.tag): element for element in root}
        fields = {e.get("name"): e.get("units") for e in root if e.tag.endswith("grid_field")}
        table = np.loadtxt(elements["grid_data"].text.splitlines())
        return SimpleNamespace(
            root=root,
            event=elements["event"].attrib,
            spec={key: float(value) for key, value in elements["grid_specification"].attrib.items()},
            units=fields,
            columns=dict(zip(fields, table.T, strict=True)),
        )

    return read
