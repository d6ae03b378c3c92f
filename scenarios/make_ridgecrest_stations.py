"""Make ridgecrest-2019-stations.csv from the table of records in the USGS package gmprocess (CC0).

pip download --no-deps gmprocess==2.8.0
python scenarios/make_ridgecrest_stations.py gmprocess-2.8.0-py3-none-any.whl
"""

import argparse
import csv
import io
import zipfile
from pathlib import Path

TABLE = "gmprocess/data/lme/SA_rotd50.0_2020.03.31.csv"
MAINSHOCK = "ci38457511"
OUTPUT = Path(__file__).with_name("ridgecrest-2019-stations.csv")

# The table's SA at 0.1 s and below is inflated, so it is left out.
MEASURES = {
    "PGA": "PGA RotD50 (%g)",
    "PGV": "PGV RotD50 (cm/s)",
    "SA(0.300)": "SA(0.3) RotD50 (%g)",
    "SA(1.000)": "SA(1.0) RotD50 (%g)",
    "SA(3.000)": "SA(3.0) RotD50 (%g)",
}
CREDIT = """\
# The Mw 7.1 Ridgecrest earthquake of 6 July 2019 (USGS event ci38457511).
# Recorded by the networks whose codes begin the station names; processed by the U.S. Geological Survey.
# From the package gmprocess (CC0 1.0) by make_ridgecrest_stations.py.
# Vs30 is measured where the table has a measurement and otherwise from its map of California.
"""


def vs30(record: dict[str, str]) -> str:
    for column in ("Measured_VS30", "Vs30_mps_CA_map"):
        if float(record[column] or "nan") > 0:
            return f"{float(record[column]):.0f}"
    return ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("wheel", type=Path, help="the wheel of gmprocess")
    with zipfile.ZipFile(parser.parse_args().wheel) as wheel:
        table = csv.DictReader(io.StringIO(wheel.read(TABLE).decode()))
    rows = sorted(
        [
            f"{record['Network']}.{record['StationCode']}",
            f"{float(record['StationLongitude']):.5f}",
            f"{float(record['StationLatitude']):.5f}",
            vs30(record),
            *(f"{float(record[measure]):.4g}" for measure in MEASURES),
        ]
        for record in table
        if record["EarthquakeId"] == MAINSHOCK
    )
    with OUTPUT.open("w", newline="") as stream:
        stream.write(CREDIT)
        header = ["station", "lon", "lat", "vs30", *MEASURES.values()]
        csv.writer(stream, lineterminator="\n").writerows([header, *rows])
    print(f"{OUTPUT}: {len(rows)} stations")


if __name__ == "__main__":
    main()
