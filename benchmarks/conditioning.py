"""Time and memory of conditioned runs, as whole processes.

    python benchmarks/conditioning.py --data DIR [--skip-large]

DIR holds events/. Tohoku is mapped on a million cells.
The 10,000 stations are synthetic: the models' values with random scatter.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
from process import SHAKEGRID, compare, measure

from shakegrid.files.tables import write_csv
from shakegrid.pipeline.prepare import prepare
from shakegrid.scenario.loading import load_scenario

GEOTIFFS = ("--im", "PGA", "--im", "PGV", "--products", "geotiff")


def kumamoto(events: Path, out: Path) -> None:
    plain = (*SHAKEGRID, "run", "kumamoto-2016", "--radius-km", 200, *GEOTIFFS, "-o", out)
    stations = events / "2016-kumamoto" / "Stations_NIED.csv"
    costs = compare({"plain": plain, "conditioned": (*plain, "--stations", stations)}, repeats=5)
    seconds, base = costs["conditioned"].seconds, costs["plain"].seconds
    print(f"Kumamoto, 697 stations: {seconds:.2f} s, {seconds / base:.1f} times {base:.2f} s (target 4)")


def tohoku(events: Path, out: Path) -> None:
    stations = events / "2011-tohoku" / "stationlist.json.gz"
    cost = measure(
        *SHAKEGRID, "run", "tohoku-2011", "--radius-km", 565, "--stations", stations, *GEOTIFFS, "-o", out
    )
    print(f"Tohoku, 1,179 stations: {cost.seconds:.1f} s, {cost.peak_mb:.0f} MB (targets 30 s, 1,500 MB)")


def ten_thousand(out: Path) -> None:
    run = prepare(load_scenario("kumamoto-2016", output={"ims": ["PGA"]}))
    generator = np.random.default_rng(1)
    points = run.event.frame.points_at(*generator.normal(0, 90, (2, 10_000)))
    scatter = 0.3 * np.sin(points.east_km / 25) * np.cos(points.north_km / 40) + generator.normal(
        0, 0.4, len(points)
    )
    stations = out / "stations.csv"
    write_csv(
        stations,
        {"lon": points.lon, "lat": points.lat, "PGA (g)": run.at(points).values["pga"] * np.exp(scatter)},
    )
    options = ("--radius-km", 200, "--im", "PGA", "--products", "geotiff", "--stations", stations)
    cost = measure(*SHAKEGRID, "run", "kumamoto-2016", *options, "-o", out / "large")
    print(f"10,000 stations, PGA: {cost.seconds:.0f} s, {cost.peak_mb:.0f} MB (target: it completes)")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, required=True, metavar="DIR")
    parser.add_argument("--skip-large", action="store_true", help="leave out the 10,000 stations")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        kumamoto(arguments.data / "events", Path(folder, "kumamoto"))
        tohoku(arguments.data / "events", Path(folder, "tohoku"))
        if not arguments.skip_large:
            ten_thousand(Path(folder))


if __name__ == "__main__":
    main()
