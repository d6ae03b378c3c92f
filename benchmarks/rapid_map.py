"""Kumamoto with its 697 stations, to GeoTIFF and PNG, against the time OpenQuake hazardlib takes to import.

python benchmarks/rapid_map.py --data DIR --peer-python PATH

DIR holds events/. PATH is a Python that has OpenQuake, such as the one that models_vs_openquake.py sets up.
"""

import argparse
import tempfile
from pathlib import Path

from process import SHAKEGRID, compare


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--peer-python", type=Path, required=True)
    options = parser.parse_args()
    stations = options.data / "events/2016-kumamoto/Stations_NIED.csv"
    with tempfile.TemporaryDirectory() as scratch:
        commands = {
            "map": (*SHAKEGRID, "run", "kumamoto-2016", "--stations", stations, "-o", scratch),
            "import": (options.peer_python, "-c", "import openquake.hazardlib"),
            "help": (*SHAKEGRID, "--help"),
        }
        seconds = {name: cost.seconds for name, cost in compare(commands, 3).items()}
    print(
        f"map: {seconds['map']:.2f} s; importing hazardlib: {seconds['import']:.2f} s; "
        f"ratio {seconds['map'] / seconds['import']:.2f} (target under 1)"
    )
    print(f"shakegrid --help: {seconds['help']:.2f} s")


if __name__ == "__main__":
    main()
