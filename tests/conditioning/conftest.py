import itertools

import numpy as np
import pytest

from shakegrid.files.tables import write_csv
from shakegrid.pipeline.prepare import prepare
from shakegrid.scenario.loading import load_scenario

QUAKE = {
    "event": {"lon": 37.0, "lat": 37.2, "mw": 6.5, "depth_km": 10, "rake": 0},
    "rupture": {"strike": 30, "dip": 90},
    "site": {"vs30": 400},
    "models": {"use": ["bssa14", "cy14"]},
    "grid": {"radius_km": 40},
    "output": {"ims": ["PGA", "PGV"]},
}


@pytest.fixture
def make_run(tmp_path):
    """`make_run(columns, **tables)`: a prepared M 6.5 run, with those columns as its station file."""
    numbers = itertools.count()

    def make(columns=None, **tables):
        tables = QUAKE | tables
        if columns is not None:
            path = tmp_path / f"stations{next(numbers)}.csv"
            write_csv(path, columns)
            tables["stations"] = {"file": str(path), "component": "rotd50", **tables.get("stations", {})}
        return prepare(load_scenario(None, **tables))

    return make


@pytest.fixture
def recorded(make_run):
    """`recorded(east_km, north_km, pga=0.3)`: station columns whose ln residuals are those given."""
    plain = make_run()

    def columns(east_km, north_km, vs30=None, **residuals):
        points = plain.event.frame.points_at(east_km, north_km)
        given = {} if vs30 is None else {"vs30": np.array(vs30, float)}
        medians = plain.at(points, given).values
        headers = {"pga": "PGA (g)", "pgv": "PGV (cm/s)"}
        values = {headers[name]: medians[name] * np.exp(residual) for name, residual in residuals.items()}
        names = np.array([f"S{number}" for number in range(len(points))])
        return {"station": names, "lon": points.lon, "lat": points.lat, **given, **values}

    return columns
