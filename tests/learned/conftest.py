import numpy as np
import pytest

from shakegrid.files.tables import write_csv
from shakegrid.measures import PGA, sa
from shakegrid.models.evaluation import predict_rows
from shakegrid.models.registry import load_model


@pytest.fixture(scope="session")
def synthetic_records():
    """Writes a flatfile: records of mf2013 plus `extra(columns)`, tau 0.3, phi 0.4."""

    def write(path, *, events=24, stations=25, extra=lambda columns: 0.0, seed=1, **more):
        random = np.random.default_rng(seed)
        event, count = np.repeat(np.arange(events), stations), events * stations
        columns = {
            "event": [f"quake {number}" for number in event],
            "year": 1990.0 + event,
            "event_lon": random.uniform(20, 30, events)[event],
            "event_lat": random.uniform(-10, 10, events)[event],
            "mw": random.uniform(5, 7, events).round(2)[event],
            "depth_km": random.uniform(6, 16, events).round(1)[event],
            "rrup_km": np.exp(random.uniform(np.log(3), np.log(150), count)),
            "vs30": np.exp(random.uniform(np.log(200), np.log(900), count)),
            **{name: make(random, count) for name, make in more.items()},
        }
        for im, found in predict_rows(load_model("mf2013"), columns, [PGA, sa(1.0)]).items():
            noise = random.normal(0, 0.3, events)[event] + random.normal(0, 0.4, count)
            to_rotd50 = -0.176 if im == PGA else -0.216
            columns[im.name] = np.exp(found.ln_median + to_rotd50 + extra(columns) + noise)
        write_csv(path, columns)
        return path

    return write
