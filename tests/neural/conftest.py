import numpy as np
import pytest

from shakegrid.files.tables import write_csv
from shakegrid.geo import Frame
from shakegrid.records.flatfile_reader import read_flatfiles


@pytest.fixture(scope="session")
def true_ln_pga():
    """The law behind the made-up flatfile."""

    def law(mw, distance_km, vs30):
        size, ln_distance = mw - 6, np.log(np.hypot(distance_km, 6))
        return (
            0.9
            + 0.5 * size
            + (-1.15 + 0.12 * size) * ln_distance
            - 0.003 * distance_km
            - 0.5 * np.log(vs30 / 500)
        )

    return law


@pytest.fixture(scope="session")
def made_up_file(tmp_path_factory, true_ln_pga):
    """30 earthquakes at 60 stations across 180 degrees: tau 0.3, station terms 0.4, and 0.3 left over."""
    random = np.random.default_rng(0)
    frame = Frame(179.8, -17.0)
    stations = frame.points_at(*random.uniform(-90, 90, (2, 60)))
    vs30, elevation_m = random.uniform(200, 1000, 60).round(), random.uniform(0, 1500, 60).round()
    station_terms = random.normal(0, 0.4, 60)
    tables = []
    for event, mw in enumerate(random.permutation(np.linspace(3.5, 7.4, 30))):
        origin, depth_km = frame.points_at(*random.uniform(-70, 70, (2, 1))), random.uniform(5, 15)
        at = random.permutation(60)[:25]
        repi_km = Frame(origin.lon[0], origin.lat[0]).points(stations.lon[at], stations.lat[at]).repi_km
        rrup_km = np.hypot(repi_km, 2)
        ln_pga = (
            true_ln_pga(mw, rrup_km, vs30[at])
            + random.normal(0, 0.3)
            + station_terms[at]
            + random.normal(0, 0.3, 25)
        )
        table = {
            "event": f"E{event}",
            "station": [f"S{index}" for index in at],
            "mw": mw,
            "rake": random.choice([-90.0, 0.0, 90.0]),
            "depth_km": depth_km,
            "ztor_km": 2.0,
            "event_lon": (origin.lon[0] + 180) % 360 - 180,
            "event_lat": origin.lat[0],
            "lon": (stations.lon[at] + 180) % 360 - 180,
            "lat": stations.lat[at],
            "vs30": vs30[at],
            "elevation_m": elevation_m[at],
            "repi_km": repi_km,
            "rjb_km": repi_km,
            "rrup_km": rrup_km,
            "PGA": np.exp(ln_pga),
            "SA(1.0)": np.exp(ln_pga - 0.5 + 0.4 * (mw - 6)),
        }
        tables.append({name: np.broadcast_to(values, 25) for name, values in table.items()})
    path = tmp_path_factory.mktemp("neural") / "made-up.csv"
    write_csv(path, {name: np.concatenate([table[name] for table in tables]).tolist() for name in tables[0]})
    return path


@pytest.fixture(scope="session")
def made_up(made_up_file):
    return read_flatfiles([made_up_file])
